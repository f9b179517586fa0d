"""Quotas, whole rounds, settling, roles, and what the leader may do about a follower."""

import pytest

from tests.support.server import bearer
from tests.support.wire import Session, demand, refusal


def shifted(offset):
    return lambda x: [demand(x)[0] + offset]


def test_a_quota_ends_a_followers_part_and_only_then_reveals_the_code(server):
    session = Session.create(server, study={"answers_per_follower": 4, "completion_code": "C0DE"})
    follower = session.join()
    assert follower.play(most=3)["completion"] is None
    last = follower.play()
    assert (last["status"], last["done"], last["answers"]) == ("running", True, 4)
    assert last["completion"] == {"code": "C0DE", "url": None}


def test_the_code_is_for_those_who_joined_before_the_end(server):
    session = Session.create(server, study={"completion_code": "C0DE"})
    early = session.join()
    session.post("/finish")
    assert early.play()["completion"]["code"] == "C0DE"
    assert session.join().play()["completion"] is None


def test_a_participant_resumes_even_when_the_study_is_full(server):
    session = Session.create(server, study={"max_followers": 1})
    first = session.join(participant="p1")
    assert session.join(participant="p1").id == first.id
    assert "max_followers" in refusal(server.http.post(session.path + "/followers"), 409)
    session.post("/extend", max_followers=2)
    assert session.join().id != first.id


def test_whole_rounds_keep_offsets_out_of_the_slope(server):
    session = Session.create(server, assignment="whole_round", replicates=2)
    high, low = session.join(), session.join()
    high.claim(), low.claim()
    assert session.join().claim() == []
    high.play(shifted(9), most=3)
    low.play(shifted(-9), most=3)
    assert session.rounds()[0]["gradient"] == pytest.approx([24])


def test_a_dropouts_whole_round_starts_again_with_another_follower(server):
    session = Session.create(server, assignment="whole_round", lease_seconds=1)
    dropout, other = session.join(), session.join()
    answered, abandoned = dropout.claim(2)
    dropout.answer(answered, [99])
    for probe in other.claim(3, wait=10):
        other.answer(probe)
    assert dropout.answer(abandoned) == "late"
    assert session.rounds()[0]["gradient"] == pytest.approx([24])
    assert session.get()["responses"] == 4
    session.assert_verifies()


def test_a_dropout_never_takes_a_session_past_its_budget(server):
    stop = {"max_responses": 3}
    session = Session.create(server, assignment="whole_round", lease_seconds=1, stop=stop)
    session.join().play(most=1)
    assert session.join().claim(wait=10) == []
    view = session.get()
    assert (view["status"], view["responses"], view["x"]) == ("finished", 1, [5])
    session.assert_verifies()


def test_a_follower_whose_quota_cannot_cover_another_round_is_done(server):
    session = Session.create(server, assignment="whole_round", study={"answers_per_follower": 4})
    last = session.join().play()
    assert (last["done"], last["answers"]) == (True, 3)


def test_settling_repeats_a_probe_to_one_follower_and_uses_the_last_answer(server):
    session = Session.create(server, settle=3, stop={"max_rounds": 1})
    followers = [session.join() for _ in range(3)]
    shown = {follower: [] for follower in followers}
    for error in (50, 20, 0):
        for follower in followers:
            (probe,) = follower.claim()
            shown[follower].append(probe)
            assert follower.answer(probe, shifted(error)(probe["x"])) == "accepted"
    for probes in shown.values():
        assert (len({p["id"] for p in probes}), len({p["x"][0] for p in probes})) == (3, 1)
    (closed,) = session.rounds()
    assert closed["gradient"] == pytest.approx([24])
    assert [r["final"] for r in closed["probes"][0]["responses"]] == [False, False, True]
    session.assert_verifies()


HOUSEHOLDS = {
    "follower": [
        {"name": "a_day", "role": "a"},
        {"name": "b_day", "role": "b"},
        {"name": "a_night", "role": "a"},
    ],
    "maximize": "(price - 2) * (a_day + 2 * b_day + 3 * a_night)",
}


def test_each_role_answers_its_own_part(server):
    session = Session.create(server, **HOUSEHOLDS)
    assert session.created["invite"] is None
    a, b = session.join("a"), session.join("b")
    assert "a_day" not in server.http.get(session.path + "/brief", headers=bearer(b.token)).text
    assert "a_day" in refusal(b.send(b.claim()[0], {"a_day": 1}), 422)
    assert a.play(lambda x: [10, 10 - x[0]])["answers"] == 3
    assert session.get()["round"] == 0
    b.play(lambda x: [x[0] / 2])
    assert session.rounds()[0]["gradient"] == pytest.approx([24])
    assert "role" in refusal(server.http.post(session.path + "/followers"), 422)
    session.assert_verifies()


def test_only_the_role_at_fault_is_asked_again(server):
    spec = HOUSEHOLDS | {"maximize": "price * log(b_day) + log(a_day - 5) + a_night"}
    session = Session.create(server, **spec)
    a, b = session.join("a"), session.join("b")
    assert a.answer(a.claim()[0], [6, 0]) == "accepted"
    assert b.answer(b.claim()[0], [0]) == "unusable"
    assert b.answer(b.claim()[0], [1]) == "accepted"


def test_an_excluded_followers_answers_are_asked_again(server):
    session = Session.create(server)
    careless, careful = session.join(), session.join()
    answered, held = careless.claim(2)
    careless.answer(answered, [999])
    assert session.post(f"/followers/{careless.id}/exclude")["excluded"]
    assert careless.answer(held) == "late"
    assert careless.play()["done"]
    careful.play()
    assert session.rounds()[0]["gradient"] == pytest.approx([24])
    session.assert_verifies()


def test_an_exclusion_refits_the_surrogate_and_can_be_undone(server):
    session = Session.create(server, method={"kind": "surrogate"}, stop={"max_responses": 18})
    contrary, honest = session.join(), session.join()
    honest.play(most=9)
    contrary.play(lambda x: [60 - x[0]])
    session.post(f"/followers/{contrary.id}/exclude")
    assert session.get()["recommendation"]["x"] == pytest.approx([11], abs=0.2)
    session.post(f"/followers/{contrary.id}/include")
    without, with_both = (record["recommendation"] for record in session.records("assessed"))
    assert with_both["y"] != pytest.approx(without["y"], abs=1)
    session.assert_verifies()


def test_revoking_erasing_and_replacing_the_invite(server):
    session = Session.create(server)
    person = session.join(label="secret label", participant="secret-pid", submission="secret-sub")
    person.play(most=4)
    person.claim(3)
    assert "secret-pid" in session.replay()

    session.post(f"/followers/{person.id}/revoke")
    assert person.post("/claims").status_code == 401
    returning = server.http.post(session.path + "/followers", json={"participant": "secret-pid"})
    assert returning.status_code == 403

    assert session.post(f"/followers/{person.id}/erase")["answers"] == 4
    assert "secret" not in session.replay() + str(session.get("/followers"))

    old, session.created = session.created["invite"], session.post("/invite")
    assert server.http.post(session.path + "/followers", headers=bearer(old)).status_code == 401
    assert session.join().play()["status"] == "finished"
    session.assert_verifies()
