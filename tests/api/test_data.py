"""Earlier data in, and tables out."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.compat.write_data import DATA
from tests.support.server import bearer
from tests.support.wire import Session, body, refusal
from tests.tables.build import xlsx

EXAMPLE = Path(__file__).parents[2] / "examples" / "earlier-data.csv"
TABLE = "follower,price,sold\nZoë,5,30\nZoë,5,30\nBo,12.5,15\n"


def surrogate(server, **changes):
    return Session.create(server, method={"kind": "surrogate"}, **changes)


def send(session, table, **params):
    return session.http.post(session.path + "/observations", content=table, params=params)


def download(session, name="responses", **params):
    reply = session.http.get(f"{session.path}/exports/{name}.csv", params=params)
    return reply.raise_for_status()


def table(session, name="responses"):
    return list(csv.DictReader(io.StringIO(download(session, name).text, newline="")))


def observed(session):
    return sorted((row["x"], row["y"]) for row in session.records("observation"))


def test_the_example_moves_the_recommendation_and_costs_no_budget(server):
    session = surrogate(server, stop={"max_responses": 4})
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    path = session.path + "/observations?column=sold=tickets"
    assert body(server.http.post(path, content=EXAMPLE.read_bytes(), headers=form)) == {
        "imported": 18,
        "already_imported": 0,
        "skipped": 0,
        "new_followers": 3,
        "outside_bounds": 3,
        "columns": {"price": "Price", "sold": "Tickets"},
        "follower_column": "Follower",
        "size_column": None,
        "ignored_columns": ["Week"],
        "notes": ["x is outside the leader's bounds in 3 of the rows. They are used."],
    }
    assert session.records()[-1]["type"] == "assessed"
    now = session.get()
    assert now["recommendation"]["x"] == pytest.approx([13], abs=1.5)
    assert now["responses"] == 0
    session.join().play()
    assert session.get()["responses"] == 4
    session.assert_verifies()
    restored = Session(
        server, body(server.http.post("/v1/sessions/restore", content=session.replay()))
    )
    assert body(send(restored, EXAMPLE.read_bytes(), column="sold=tickets"))["imported"] == 0


def test_the_same_table_counts_once_in_any_form_and_at_once(server):
    session = surrogate(server)
    forms = [
        TABLE,
        TABLE.encode("utf-16"),
        "Sold;Price;Who\n15;12,5;BO\n30;5;Zoë\n30,0;5;Zoë".encode("cp1252"),
        xlsx(Data=[["price", "sold", "who"], [5, 30, "Zoë"], [12.5, 15, "Bo"], [5, 30, "Zoë"]]),
    ]
    with ThreadPoolExecutor(4) as pool:
        replies = [body(reply) for reply in pool.map(lambda form: send(session, form), forms)]
    assert sorted((r["imported"], r["already_imported"]) for r in replies) == [(0, 3)] * 3 + [
        (3, 0)
    ]
    assert "imported before" in body(send(session, TABLE, follower=""))["notes"][0]
    assert body(send(session, TABLE.encode("cp1252"), encoding="cp1251"))["imported"] == 0
    assert observed(session) == [([5], [30]), ([5], [30]), ([12.5], [15])]


def test_equal_numbers_from_other_followers_count(sqlite_server):
    session = surrogate(sqlite_server)
    counts = [body(send(session, f"who,price,sold\n{name},5,30"))["imported"] for name in "abab"]
    assert counts == [1, 1, 0, 0]


def test_names_find_their_followers_and_can_be_erased(sqlite_server):
    session = surrogate(sqlite_server)
    by_label, by_id = session.join(label="zoë").id, session.join(participant="Bo").id
    assert body(send(session, TABLE + "Quentin,25,0\n,6,28"))["new_followers"] == 1
    second = body(send(session, "who,price,sold\nQuentin,1,38"))
    assert (second["new_followers"], second["outside_bounds"]) == (0, 1)
    who = [row["follower"] for row in session.records("observation")]
    assert who == [by_label, by_label, by_id, 3, None, 3]
    session.post("/followers/3/erase")
    assert "Quentin" not in session.replay() + download(session, "followers").text
    assert body(send(session, "who,price,sold\nQuentin,1,38"))["imported"] == 0


def test_a_refused_table_stores_nothing(sqlite_server):
    session = surrogate(sqlite_server)
    before = session.replay()
    assert "row 5, column C (sold): sold is -1.0" in refusal(send(session, TABLE + "Al,5,-1"), 422)
    assert "is ambiguous" in refusal(send(session, "price;sold\n5;1,500"), 422)
    assert "decimal" in refusal(send(session, TABLE, decimal=","), 422)
    assert "did you mean 'decimal'" in refusal(send(session, TABLE, decimals="comma"), 422)
    assert "16 MiB" in refusal(send(session, b" " * (2**24 + 1)), 413)
    path = session.path + "/observations"
    assert "form upload" in refusal(session.http.post(path, files={"file": b"a,b\n1,2"}), 422)
    assert session.replay() == before
    assert "gradient session cannot" in refusal(send(Session.create(sqlite_server), TABLE), 409)


def test_options_travel_in_the_query(sqlite_server):
    session = surrogate(sqlite_server)
    options = {"column": ["price=Preis", "sold=Menge"], "follower": "Kasse", "decimal": "comma"}
    assert body(send(session, "Kasse;Preis;Menge\nA;5;1,500", **options))["new_followers"] == 1
    assert observed(session) == [([5], [1.5])]


def test_only_the_leader_may_and_only_what_exists(sqlite_server):
    session, http = surrogate(sqlite_server), sqlite_server.http
    follower = bearer(session.join().token)
    refusal(http.post(session.path + "/observations", content=TABLE, headers=follower), 401)
    refusal(http.get(session.path + "/exports/followers.csv", headers=follower), 401)
    refusal(http.post("/v1/sessions/nothing/observations", content=TABLE), 404)
    refusal(http.get("/v1/sessions/nothing/exports/rounds.csv"), 404)
    assert "'rounds'" in refusal(http.get(session.path + "/exports/other.csv"), 422)


def test_the_tables_agree_with_the_history(server):
    session = Session.create(server, name='"\r\nX-Evil: 1')
    session.join(label="=1+1").play(lambda x: [40 / 3 - x[0] / 7])
    responses = [(r["seq"], *r["x"], *r["y"]) for r in session.records("response")]
    assert [
        (int(r["seq"]), float(r["price"]), float(r["sold"])) for r in table(session)
    ] == responses
    rounds = table(session, "rounds")
    assert [[float(r[c]) for c in ("price", "gradient_price", "next_price")] for r in rounds] == [
        [*r["x"], *r["gradient"], *r["next_x"]] for r in session.rounds()
    ]
    assert int(rounds[-1]["total_responses"]) == len(responses) > 0
    [follower] = table(session, "followers")
    assert (follower["label"], int(follower["answers"])) == ("'=1+1", len(responses))
    reply = download(session, "rounds", excel=True)
    assert reply.content.startswith(b"\xef\xbb\xbfsession,round,")
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    disposition = f'attachment; filename="firstmover-{session.id}-rounds.csv"'
    assert reply.headers["content-disposition"] == disposition


def test_an_export_holds_every_response_and_imports_as_the_usable_ones(sqlite_server):
    session = surrogate(sqlite_server, settle=2, maximize="price * log(sold)")
    send(session, TABLE + "Bo,19,0")
    session.post("/followers/1/exclude")
    follower = session.join()
    for y in (7, 1 / 3, 7, 0):
        follower.answer(follower.claim()[0], [y])
    rows = table(session)
    assert [(r["source"], r["outcome"], r["final"], r["usable"]) for r in rows] == [
        *[("imported", "", "", "false")] * 2,
        *[("imported", "", "", "true")] * 2,
        ("collected", "accepted", "false", "false"),
        ("collected", "accepted", "true", "true"),
        ("collected", "accepted", "false", "false"),
        ("collected", "accepted", "true", "true"),
    ]
    assert session.get()["status"] == "running"
    other = surrogate(sqlite_server)
    report = body(send(other, download(session, excel=True, decimal="comma").content))
    assert (report["imported"], report["skipped"], report["new_followers"]) == (4, 4, 2)
    assert sorted(y for _, [y] in observed(other)) == [0, 0, 1 / 3, 15]
    assert body(send(other, download(session).content))["already_imported"] == 4
    assert "exported from this session" in refusal(send(session, download(session).content), 409)


def test_an_unusable_response_is_exported_and_not_imported(sqlite_server):
    session = Session.create(sqlite_server, maximize="price * log(sold)")
    follower = session.join()
    follower.answer(follower.claim()[0], [0])
    assert [(row["outcome"], row["usable"]) for row in table(session)] == [("unusable", "false")]
    report = body(send(surrogate(sqlite_server), download(session).content))
    assert (report["imported"], report["skipped"]) == (0, 1)


def test_roles_and_awkward_names_survive_the_round_trip(sqlite_server):
    game = {
        "leader": [{"name": "Round", "start": 5, "lower": 2, "upper": 19}],
        "follower": [{"name": "follower", "role": "a"}, {"name": "=cmd", "role": "b"}],
        "maximize": "x[0] * (y[0] + y[1])",
    }
    session = surrogate(sqlite_server, **game)
    first, second = session.join("a"), session.join("b")
    probes = first.claim(count=64)
    for probe in probes:
        first.answer(probe, [-1.5])
    [probe] = second.claim()
    second.answer(probe, [2])
    rows = table(session)
    assert {"firstmover_round", "firstmover_follower", "Round", "'=cmd"} < rows[0].keys()
    parts = [(r["role"], r["follower"], r["'=cmd"]) for r in rows[-2:]]
    assert parts == [("a", "-1.5", ""), ("b", "", "2.0")]
    other = surrogate(sqlite_server, **game)
    report = body(send(other, download(session).content))
    assert (report["imported"], report["skipped"]) == (1, len(probes) - 1)
    assert observed(other) == [(probe["x"], [-1.5, 2])]


def test_long_tables_cross_pages_and_wild_rows_are_flagged(sqlite_server):
    session = surrogate(sqlite_server)
    lines = [f"p{i},{3 + i % 16},{34 - 2 * (i % 16) + i % 7 / 10}" for i in range(1_100)]
    send(session, "\n".join(["who,price,sold", *lines, "odd,10,9000"]))
    rows, followers = table(session), table(session, "followers")
    assert [row["follower"] for row in rows] == [row["follower"] for row in followers]
    assert len(rows) == 1_101
    assert [row["sold"] for row in rows if row["flagged"] == "true"] == ["9000.0"]
    assert followers[-1]["flagged"] == "1"


def test_the_same_figures_on_another_day_count(sqlite_server):
    session = surrogate(sqlite_server)
    days = ["2025-06-02", "2025-06-03", "02.06.2025", "2025-06-03"]
    counts = [body(send(session, f"day,price,sold\n{day},5,30"))["imported"] for day in days]
    assert counts == [1, 1, 0, 0]


def test_a_table_that_the_first_release_imported_is_recognised(sqlite_server):
    replay = (DATA / "schema-0001" / "surrogate-finished.jsonl").read_bytes()
    restored = body(sqlite_server.http.post("/v1/sessions/restore", content=replay))
    again = "price,sold,follower,week,size\n4,31.5,earlier,1,12\n15,10.25,earlier,2,12\n"
    assert body(send(Session(sqlite_server, restored), again))["already_imported"] == 2


def test_bad_rows_are_skipped_on_request(sqlite_server):
    session, gaps = surrogate(sqlite_server), TABLE + "Al,7,\nCy,,9\n"
    assert "2 of 5 rows cannot be used" in refusal(send(session, gaps), 422)
    report = body(send(session, gaps, incomplete="skip"))
    assert (report["imported"], report["skipped"], report["new_followers"]) == (3, 2, 2)


def test_types_sizes_and_missing_answers_survive_the_round_trip(server):
    follower = [
        *({"name": name, "type": "yes_no", "choice": "fare"} for name in ("single", "return")),
        {"name": "size", "type": "count"},
    ]
    game = {"follower": follower, "maximize": "price * single"}
    session = surrogate(server, **game)
    earlier = "price,single,return,size,n\n4,37,300,500,1200\n5,0,0,2,\n6,,,,\n7,,,3,\n"
    report = body(send(session, earlier, size="n", totals=True, incomplete="keep"))
    assert (report["imported"], report["size_column"]) == (4, "n")
    person = session.join()
    for y in ([0, 1, 4], None):
        body(person.send(person.claim()[0], y))
    shown = [[r[c] for c in ("fare", "return", "size", "firstmover_size")] for r in table(session)]
    assert shown == [
        ["", "0.25", repr(500 / 1200), "1200"],
        ["none", "0", "2", "1"],
        ["", "", "", "1"],
        ["", "", "3", "1"],
        ["return", "1", "4", "1"],
        ["", "", "", "1"],
    ]
    other = surrogate(server, **game)
    report = body(send(other, download(session, excel=True, decimal="comma").content))
    assert (report["imported"], report["skipped"]) == (6, 0)
    evidence = [
        [(r["x"], r["y"], r["size"]) for r in each.records() if "size" in r]
        for each in (session, other)
    ]
    assert evidence[0] == evidence[1]
    assert body(send(other, download(session).content))["already_imported"] == 6


def test_a_role_without_an_answer_leaves_its_part_missing(sqlite_server):
    follower = [{"name": "sold", "role": "a"}, {"name": "rival", "role": "b"}]
    session, other = (surrogate(sqlite_server, follower=follower) for _ in range(2))
    first, second = session.join("a"), session.join("b")
    for probe in first.claim(count=64):
        first.answer(probe, [3])
    [probe] = second.claim()
    body(second.send(probe, None))
    send(other, download(session).content)
    assert observed(other) == [(probe["x"], [3, None])]
