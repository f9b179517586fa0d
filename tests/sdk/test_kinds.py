"""Yes or no, choices, missing answers and sizes, from a function to the leader's tables."""

import numpy as np
import pandas as pd
import pytest

import firstmover_client as sdk
from firstmover_client import Answer, Follower, follow
from tests.support.wire import tickets

BUYS = [{"name": "sold", "type": "yes_no"}]
PLAN = [{"name": name, "type": "yes_no", "choice": "plan"} for name in ("sold", "duo")]
MIXED = [PLAN[0], {"name": "hours"}, PLAN[1]]
NAN = np.nan


def surrogate(client, follower):
    spec = tickets(follower=follower, method={}, stop={"max_responses": 9})
    return client.create(spec)


@pytest.mark.parametrize(
    ("follower", "given", "y", "size"),
    [
        (BUYS, True, [1], 1),
        (BUYS, np.array([3]) > 5, [0], 1),
        (BUYS, None, [NAN], 1),
        (BUYS, Answer(37 / 1200, size=np.int64(1200)), [37 / 1200], 1200),
        (PLAN, "duo", [0, 1], 1),
        (PLAN, np.str_("Duo"), [0, 1], 1),
        (PLAN[:1], "sold", [1], 1),
        (PLAN, "none", [0, 0], 1),
        (PLAN, [True, False], [1, 0], 1),
        (PLAN, Answer({"duo": 0.25, "sold": 0.5}, 8), [0.5, 0.25], 8),
        (MIXED, ("duo", 3.5), [0, 3.5, 1], 1),
        (MIXED, {"hours": None, "plan": "sold"}, [1, NAN, 0], 1),
        (MIXED, {"hours": 2, "plan": None}, [NAN, 2, NAN], 1),
        (MIXED, [None, 2], [NAN, 2, NAN], 1),
        (MIXED, [0, None, 1], [0, NAN, 1], 1),
    ],
)
def test_an_answer_reaches_the_leaders_table(client, follower, given, y, size):
    session = surrogate(client, follower)
    follow(session.join_url, lambda x: given, limit=1)
    with Follower(session.join_url) as other:
        other.respond({other.claim().probes[0].id: given})
    table = client.frame(session)
    names = [variable["name"] for variable in follower]
    np.testing.assert_array_equal(table[names].astype(float), [y, y])
    assert list(table["size"]) == [size, size]


@pytest.mark.parametrize(
    ("follower", "given", "words"),
    [
        (PLAN, "trio", "plan must name one of sold, duo, or be 'none'"),
        (PLAN, [1, 1], "choose one"),
        (MIXED, "duo", "number"),
        (BUYS, 0.4, "size"),
        (BUYS, Answer(37, size=1200), "share"),
        (BUYS, Answer(1, size=0), "size"),
    ],
)
def test_an_answer_of_the_wrong_kind_is_explained(client, follower, given, words):
    session = surrogate(client, follower)
    with pytest.raises(sdk.BadInput, match=words):
        follow(session.join_url, lambda x: given)
    assert client.get(session).responses == 0


def test_rounds_carry_sizes_and_missing_parts(client):
    session = surrogate(client, [{"name": "sold"}, {"name": "other"}])
    answers = iter([None, *(Answer([30 - n, None if n else 1], size=4) for n in range(8))])
    follow(session.join_url, lambda x: next(answers))
    rounds = client.rounds(session)
    given = [r for one in rounds for probe in one.probes for r in probe.responses]
    dumped = [(r.model_dump(mode="json")["y"], r.size) for r in given]
    assert all(one in dumped for one in [([None, None], 1), ([30, 1], 4), ([29, None], 4)])
    assert sum(np.isnan(r.y).sum() for r in given) == 9
    assert rounds == client.rounds(session)


@pytest.mark.parametrize(("first", "warnings"), [(None, 1), (True, 0)])
def test_a_function_that_returns_only_none_gets_one_warning(client, caplog, first, warnings):
    answers = [first]
    follow(surrogate(client, BUYS).join_url, lambda x: (answers or [None]).pop(), limit=5)
    assert caplog.text.count("lack a `return`") == warnings


@pytest.mark.parametrize(
    "data",
    [
        ([5, 6, 7], ["duo", "none", "sold"]),
        ([5, 6, 7], np.array([[False, True], [False, False], [True, False]])),
        pd.DataFrame({"price": [5, 6, 7], "plan": pd.Categorical(["duo", "none", "sold"])}),
    ],
    ids=["names", "bools", "frame"],
)
def test_choices_are_imported_from_memory(client, data):
    session = surrogate(client, PLAN)
    client.import_data(session, data)
    table = client.frame(session).sort_values("price")
    assert table[["sold", "duo"]].astype(int).to_numpy().tolist() == [[0, 1], [0, 0], [1, 0]]
    assert list(table.plan)[::2] == ["duo", "sold"]


@pytest.mark.parametrize("dtype", ["Int64", "float64"])
@pytest.mark.parametrize(("incomplete", "imported"), [("skip", 2), ("keep", 3)])
def test_totals_and_gaps_are_imported(client, dtype, incomplete, imported):
    session = surrogate(client, BUYS)
    sold = pd.array([40, None, 10], dtype)
    data = pd.DataFrame({"price": [5, 6, 7], "sold": sold, "visitors": [80, 90, 100]})
    report = client.import_data(session, data, incomplete=incomplete, size="visitors", totals=True)
    assert (report.imported, report.skipped) == (imported, 3 - imported)
    assert report.size_column == "visitors"
    table = client.frame(session).dropna(subset="sold")
    assert sorted(zip(table.sold, table["size"], strict=True)) == [(0.1, 100), (0.5, 80)]
