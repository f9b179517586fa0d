"""What a leader does to a session."""

import pytest

from tests.support.server import Server
from tests.support.wire import GRADIENT, Session, body, refusal

SURROGATE = {"kind": "surrogate"}


def test_a_paused_session_hands_out_nothing_but_takes_answers(server):
    session = Session.create(server)
    follower = session.join()
    probes = follower.claim(3)
    assert session.post("/pause")["status"] == "paused"
    assert [follower.answer(probe) for probe in probes] == ["accepted"] * 3
    assert (follower.claim(), session.get()["round"]) == ([], 1)
    session.post("/resume")
    assert follower.play()["status"] == "finished"
    session.assert_verifies()


def test_an_answer_after_the_end_is_late_and_does_not_stall_an_extension(server):
    session = Session.create(server)
    follower = session.join()
    (probe,) = follower.claim()
    session.post("/finish")
    assert follower.answer(probe) == "late"
    assert "extend" in refusal(server.http.post(session.path + "/resume"), 409)
    session.post("/extend", max_rounds=6)
    follower.play()
    assert session.get()["responses"] == 18
    session.assert_verifies()


@pytest.mark.parametrize(("method", "spent"), [(GRADIENT, [9, 12]), (SURROGATE, [11, 14])])
def test_the_budget_is_never_passed_and_can_be_extended(server, method, spent):
    session = Session.create(server, method=method, stop={"max_responses": 11})
    follower = session.join()
    assert follower.play()["answers"] == spent[0]
    lower = server.http.post(session.path + "/extend", json={"max_responses": 5})
    assert "max_responses" in refusal(lower, 422)
    for _ in ("first try", "retry"):
        assert session.post("/extend", max_responses=14)["status"] == "running"
    assert follower.play()["answers"] == spent[1] == session.get()["responses"]
    session.assert_verifies()


def test_an_extension_that_allows_no_round_names_the_limit_in_the_way(server):
    session = Session.create(server, stop={"max_rounds": 1, "max_responses": 3})
    session.join().play()
    reply = server.http.post(session.path + "/extend", json={"max_responses": 30})
    assert refusal(reply, 422).startswith("max_rounds")
    assert session.get()["spec"]["stop"]["max_responses"] == 3


def test_finishing_in_mid_round_lets_the_surrogate_use_those_answers(server):
    session = Session.create(server, method=SURROGATE | {"width": 12})
    session.join().play(most=8)
    view = session.post("/finish")
    assert view["round"] == 0
    assert view["recommendation"]["x"] == pytest.approx([11], abs=0.1)
    session.assert_verifies()


def test_a_diverging_session_fails_with_advice_and_resumes_with_a_smaller_step(server):
    session = Session.create(
        server,
        leader=[{"name": "price", "start": 5}],
        follower=[{"name": "sold"}],
        method=GRADIENT | {"step_size": 3},
        stop={"max_rounds": 60},
    )
    follower = session.join()
    assert follower.play()["status"] == "failed"
    assert "step_size" in session.get()["reason"]
    body(server.http.patch(session.path, json={"step_size": 0.2}))
    session.post("/resume")
    follower.play()
    assert session.get()["x"] == pytest.approx([11])
    assert [r["spec"]["method"]["step_size"] for r in session.records("amended")] == [0.2]
    session.assert_verifies()


def test_a_tolerance_stops_the_session(server):
    session = Session.create(server, stop={"max_rounds": 99, "tolerance": 0.01})
    assert session.join().play()["status"] == "finished"
    assert session.get()["round"] < 10


def test_sessions_are_listed_newest_first_and_deleted_whole(server):
    oldest, middle, newest = (Session.create(server) for _ in range(3))
    follower = middle.join()
    follower.play(most=4)
    page = body(server.http.get("/v1/sessions", params={"limit": 2}))
    assert [view["id"] for view in page["sessions"]] == [newest.id, middle.id]
    assert server.http.delete(middle.path).status_code == 204
    page = body(server.http.get("/v1/sessions", params={"after": page["next"]}))
    assert page["sessions"][0]["id"] == oldest.id
    assert server.http.get(middle.path).status_code == 404
    assert follower.post("/claims").status_code == 404


def test_a_restart_in_mid_round_loses_nothing(database, tmp_path):
    with Server(tmp_path, database) as server:
        session = Session.create(server)
        follower = session.join()
        answered, held = follower.claim(2)
        follower.answer(answered)
        server.kill()
        server.start()
        assert follower.claim()[0]["id"] == held["id"]
        assert follower.answer(answered) == "duplicate"
        assert follower.play()["answers"] == 15
        session.assert_verifies()
