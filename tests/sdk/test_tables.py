"""Earlier data in, and DataFrames out."""

import sys

import numpy as np
import pandas as pd
import pytest

import firstmover_client as sdk
from firstmover_client import follow
from tests.support.wire import demand, tickets

PRICES = np.array([3.125, 0.1 + 7.2, 12.5, 50 / 3])
SOLD = 40 - 2 * PRICES


@pytest.fixture
def session(client):
    return client.create(tickets(method={}, stop={"max_responses": 9}))


@pytest.mark.parametrize(
    "data",
    [
        (PRICES, SOLD),
        (PRICES[:, None], pd.DataFrame({"anything": SOLD})),
        {"sold": list(SOLD), "price": PRICES},
        pd.DataFrame({"Price": PRICES, " Sold ": SOLD, "note": 'a; "b",\nc'}).set_index("Price"),
    ],
    ids=["vectors", "matrices", "dict", "frame"],
)
def test_data_in_memory_arrives_bit_for_bit(client, session, data):
    assert client.import_data(session, data).imported == 4
    assert client.get(session).recommendation.x == pytest.approx([11], abs=0.3)
    table = client.frame(session)
    assert sorted(zip(table.price, table.sold, strict=True)) == list(zip(PRICES, SOLD, strict=True))


def test_a_file_is_imported_once_with_its_options(client, session, tmp_path):
    path = tmp_path / "sales.csv"
    path.write_text("Preis;sold;Kunde;Woche\n4,5;31;Zoë;1\n12;16;Jo;2\n", "utf-16")
    options = {"columns": {"price": "Preis"}, "follower": "Kunde"}
    report = client.import_data(session, path, **options)
    assert (report.imported, report.ignored_columns) == (2, ["Woche"])
    assert client.import_data(session, str(path), **options).already_imported == 2
    assert sorted(one.label for one in client.followers(session)) == ["Jo", "Zoë"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ((PRICES, SOLD[:2]), "from 2 to 4 rows"),
        ((np.ones((4, 2)), SOLD), r"x: must have the shape \(rows, 1\)"),
        (np.ones((4, 2)), "DataFrame"),
        ({"price": 3, "sold": 4}, "list or an array"),
        (pd.DataFrame({"price": [3, 4], "sold": [34, np.nan]}), "row 3"),
        (pd.DataFrame({"price": [3, 4], "sold": pd.array([34, None], "Int64")}), "row 3"),
    ],
)
def test_bad_data_is_explained_and_not_stored(client, session, data, words):
    with pytest.raises(sdk.BadInput, match=words):
        client.import_data(session, data)
    assert client.frame(session).empty


def test_frames_keep_floats_exact_and_text_as_text(client):
    session = client.create(tickets(follower=[{"name": "role"}], maximize="(price - 2) * role"))
    labels = ["007", "NA", "=1+1", "a;-b,'-c", "two\nlines"]
    for label in labels:
        follow(session.join_url, lambda x: demand(x)[0] / 3, label=label, limit=3, batch=3)
    rounds = client.rounds(session)
    given = [r.y[0] for one in rounds for probe in one.probes for r in probe.responses]
    responses = client.frame(session, "responses")
    assert sorted(responses.role) == sorted(given)
    assert responses["at"].min() > session.created_at
    assert list(client.frame(session, "rounds").gradient_price) == [r.gradient[0] for r in rounds]
    assert list(client.frame(session, "followers").label) == labels


def test_without_pandas_the_message_says_what_to_do(client, session, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        client.frame(session)
    saved = client.export(session, "rounds", tmp_path / "rounds.csv", excel=True, decimal="comma")
    assert saved.read_bytes().startswith(b"\xef\xbb\xbfsession;round;")
