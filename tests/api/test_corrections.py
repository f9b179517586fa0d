"""Mending responses, imports and the game, each by a new record."""

import pytest

from tests.api.test_ask_tell import ask, create, each_method, exported, refused, tell
from tests.support.wire import GRADIENT, Session, body, demand, refusal

LINE = [{"x": [price], "y": demand([price])} for price in (3, 6, 9, 12, 15, 18)]


def correct(session, **fields):
    return session.post("/corrections", corrections=[fields])["responses"][0]


def amend(session, **changes):
    return body(session.http.patch(session.path, json=changes))


def best(session):
    return session.get()["recommendation"]["x"][0]


def assert_copies_agree(session):
    session.assert_verifies()
    restored = body(session.http.post("/v1/sessions/restore", content=session.replay()))
    assert Session(session.server, restored).get("/responses") == session.get("/responses")
    for copy in restored, session.post("/forks"):
        assert copy["recommendation"]["x"][0] == pytest.approx(best(session), abs=0.3)
        Session(session.server, copy).assert_verifies()


def test_typos_are_corrected_and_retracted(sqlite_server):
    session = create(sqlite_server, budget=50)
    typos = [{**result, "y": [10 * result["y"][0]]} for result in LINE[3:]]
    *_, first, second, third = session.post("/tell", responses=LINE[:3] + typos)["results"]
    before = session.replay()
    assert best(session) != pytest.approx(11, abs=0.3)
    assert correct(session, seq=first["seq"], y={"sold": 16})["corrected"]
    correct(session, probe=second["probe"], x={"price": 16}, y=[8])
    assert correct(session, seq=third["seq"], retract=True)["retracted"]
    assert best(session) == pytest.approx(11, abs=0.3)

    correct(session, seq=third["seq"], retract=True)
    assert len(session.records("corrected")) == 3
    assert session.replay().startswith(before)
    shown = [
        [row[k] for k in ("sold", "corrected", "retracted", "usable")] for row in exported(session)
    ]
    assert shown[2:] == [
        ["22.0", "false", "false", "true"],
        ["16.0", "true", "false", "true"],
        ["8.0", "true", "false", "true"],
        ["40.0", "false", "true", "false"],
    ]
    page = session.get("/responses", limit=4)
    assert [each["y"][0] for each in page["responses"]] == [40, 8, 16, 22]
    assert len(session.get("/responses", before=page["next"])["responses"]) == 2
    assert_copies_agree(session)


def test_an_import_is_undone_and_can_come_again(server):
    session = create(server, budget=50)
    right = "price,sold\n" + "".join(f"{r['x'][0]},{r['y'][0]}\n" for r in LINE)
    wrong = "price,sold,follower\n" + "".join(f"{p},{10 * p},a{p}\n" for p in range(3, 19))
    for table in wrong, right:
        body(server.http.post(session.path + "/observations", content=table))
    first, _ = session.get("/imports")["imports"]
    for _ in range(2):
        server.http.delete(f"{session.path}/imports/{first['id']}").raise_for_status()
    listed = [(each["rows"], each["undone"]) for each in session.get("/imports")["imports"]]
    assert listed == [(16, True), (6, False)]
    assert best(session) == pytest.approx(11, abs=0.3)
    assert [row["usable"] for row in exported(session)] == ["false"] * 16 + ["true"] * 6
    assert_copies_agree(session)
    assert body(server.http.post(session.path + "/observations", content=wrong))["imported"] == 16
    assert "no import" in refusal(server.http.delete(session.path + "/imports/1"), 404)


def test_the_gradient_method_reads_corrections_to_its_open_round(sqlite_server):
    session = create(sqlite_server, GRADIENT)
    follower = session.join()
    first, second, third = follower.claim(3)
    follower.answer(first, [1000])
    follower.answer(second, [1000])
    correct(session, probe=first["id"], y=demand(first["x"]))
    correct(session, probe=second["id"], retract=True)
    assert session.get()["pending"] == 2
    shown = [{"probe": first["id"], "x": [9]}]
    assert "was shown" in refused(session, "/corrections", 422, corrections=shown)
    follower.answer(third)
    follower.play(most=1)
    assert session.rounds()[0]["gradient"] == pytest.approx([24])
    session.assert_verifies()


@each_method
def test_nothing_is_handed_out_beyond_new_limits(sqlite_server, method):
    session = create(sqlite_server, method, budget=15)
    follower = session.join()
    follower.play(most=4)
    (held,) = follower.claim()
    changed = amend(session, leader=[{"name": "price", "upper": 8}], constraints=["price >= 3"])
    assert changed["join_url"] == session.created["join_url"]
    assert follower.answer(held) == ("late" if method == GRADIENT else "accepted")
    since = session.get()["seq"]
    tell(session, ask(session)[0])
    follower.play()
    assert all(3 <= r["x"][0] <= 8 for r in session.records("response") if r["seq"] > since)
    assert best(session) == pytest.approx(8, abs=0.1)
    assert_copies_agree(session)


def test_a_new_formula_is_judged_on_the_same_answers(sqlite_server):
    formula = "(price - unit) * sold"
    session = create(sqlite_server, budget=6, maximize=formula, constants={"unit": 2})
    session.post("/tell", responses=LINE)
    assert (session.get()["status"], best(session)) == ("finished", pytest.approx(11, abs=0.3))
    for _ in range(2):
        amend(session, constants={"unit": 8})
    assert best(session) == pytest.approx(14, abs=0.3)
    amend(session, minimize="-price * sold")
    assert best(session) == pytest.approx(10, abs=0.3)
    assert len(session.records("amended")) == 2
    session.assert_verifies()


def test_a_gradient_round_goes_on_under_a_new_formula(sqlite_server):
    session = create(sqlite_server, GRADIENT)
    follower = session.join()
    follower.play(most=2)
    amend(session, maximize="price * sold")
    follower.play(most=1)
    assert session.rounds()[0]["gradient"] == pytest.approx([20])
    session.assert_verifies()


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"leader": [{"name": "prize", "upper": 8}]}, "leader[0].name"),
        ({"leader": [{"name": "price", "upper": 4}]}, "leader[0].start"),
        ({"constraints": ["cost <= 3"]}, "constraints[0]"),
        ({"maximize": "price *"}, "maximize"),
    ],
)
def test_a_change_that_cannot_be_played_is_refused(sqlite_server, changes, field):
    session = create(sqlite_server)
    assert refusal(session.http.patch(session.path, json=changes), 422).startswith(field)
    assert session.records("amended") == []


def test_an_empty_change_lists_what_can_be_changed(sqlite_server):
    session = Session.create(sqlite_server)
    detail = refusal(session.http.patch(session.path, json={"constraints": None}), 422)
    assert all(name in detail for name in ("changes nothing", "step_size", "constraints"))


def test_a_range_that_outgrows_its_buttons_gets_a_field(sqlite_server):
    session = Session.create(
        sqlite_server, follower=[{"name": "sold", "type": "count", "upper": 5}]
    )
    for upper, buttons in ((10, True), (500, False)):
        changes = {"follower": [{"name": "sold", "upper": upper}]}
        (sold,) = body(session.http.patch(session.path, json=changes))["spec"]["follower"]
        assert (sold["upper"], sold["buttons"]) == (upper, buttons)
