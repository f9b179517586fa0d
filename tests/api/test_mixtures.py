"""Where two features meet: quotas, late answers, pauses, forks, limits and erasure."""

from pathlib import Path

import pytest

from tests.support.server import bearer
from tests.support.wire import Session, body, refusal, tickets

SURROGATE = {"kind": "surrogate"}


def release(follower):
    path = follower.session.path + "/claims"
    follower.session.http.delete(path, headers=bearer(follower.token)).raise_for_status()


def test_a_late_answer_does_not_end_a_followers_part_within_a_set(server):
    session = Session.create(server, assignment="whole_round", study={"answers_per_follower": 3})
    slow, quick = session.join(), session.join()
    (lost,) = slow.claim()
    release(slow)
    quick.play()
    slow.claim()
    assert slow.answer(lost) == "late"
    almost = slow.play(most=2)
    assert (almost["done"], almost["answers_left"]) == (False, 1)
    assert slow.play()["done"]
    assert session.get()["round"] == 2


def test_a_follower_who_is_done_holds_up_no_probe(server):
    session = Session.create(server, study={"answers_per_follower": 2})
    slow, quick = session.join(), session.join()
    (lost,) = slow.claim()
    release(slow)
    quick.play(most=1)
    first, _ = slow.claim(2)
    assert [slow.answer(lost), slow.answer(first)] == ["late", "accepted"]
    quick.play()
    assert session.get()["round"] == 1


def test_one_who_joins_at_the_end_and_answers_after_an_extension_gets_the_code(server):
    session = Session.create(server, study={"completion_code": "C0DE"})
    session.post("/finish")
    follower = session.join()
    session.post("/extend", max_rounds=5)
    assert follower.play()["completion"]["code"] == "C0DE"


def test_a_claim_keeps_its_leases_through_a_pause(server):
    session = Session.create(server, assignment="whole_round")
    holder, other = session.join(), session.join()
    holder.play(most=1)
    session.post("/pause")
    release(holder)
    assert holder.claim() == []
    session.post("/resume")
    assert other.claim() == []


@pytest.mark.parametrize("reason", ["unusable", "late"])
def test_an_answer_that_does_not_count_spoils_nobody_elses(server, reason):
    session = Session.create(server, maximize="price * log(sold)")
    first, second = session.join(), session.join()
    (probe,) = first.claim()
    release(first)
    assert second.claim()[0]["id"] == probe["id"]
    if reason == "late":
        session.post(f"/followers/{first.id}/exclude")
    assert first.answer(probe, [0]) == reason
    assert second.answer(probe) == "accepted"
    assert session.get()["pending"] == 2
    second.play()
    assert session.get()["responses"] == 15
    session.assert_verifies()


def test_two_answers_to_a_probe_and_to_its_replacement_count_once(server):
    session = Session.create(server, maximize="price * log(sold)")
    first, second = session.join(), session.join()
    (old,) = first.claim()
    release(first)
    second.claim()
    first.answer(old, [0])
    (new,) = (probe for probe in second.claim(3) if probe["x"] == old["x"])
    answers = [{"probe": probe["id"], "y": [30]} for probe in (old, new)]
    results = body(second.post("/responses", responses=answers))["results"]
    assert sorted(result["outcome"] for result in results) == ["accepted", "late"]
    assert (session.get()["responses"], session.get()["pending"]) == (1, 2)


UNPLAYABLE = [
    ({"settle": 3, "study": {"answers_per_follower": 2}}, "study.answers_per_follower"),
    (
        {"assignment": "whole_round", "study": {"answers_per_follower": 2}},
        "study.answers_per_follower",
    ),
    (
        {"replicates": 3, "distinct_followers": True, "study": {"max_followers": 2}},
        "study.max_followers",
    ),
    ({"replicates": 1000, "settle": 7}, "replicates"),
]


@pytest.mark.parametrize(("changes", "field"), UNPLAYABLE)
def test_what_cannot_be_played_is_refused_at_creation_and_in_a_fork(sqlite_server, changes, field):
    http, parent = sqlite_server.http, Session.create(sqlite_server)
    assert refusal(http.post("/v1/sessions", json=tickets(**changes)), 422).startswith(field)
    forked = http.post(parent.path + "/forks", json={"changes": changes})
    assert refusal(forked, 422).startswith(f"changes.{field}")


def test_an_extension_cannot_make_a_round_too_large(sqlite_server):
    settings = {"method": SURROGATE | {"width": 500}, "replicates": 50}
    session = Session.create(sqlite_server, **settings, stop={"max_responses": 100})
    reply = sqlite_server.http.post(session.path + "/extend", json={"max_responses": 10**6})
    assert "20,000" in refusal(reply, 422)
    assert session.get()["spec"]["stop"]["max_responses"] == 100


def test_an_idempotency_key_never_makes_two_participants_one(server):
    session = Session.create(server)
    path, headers = session.path + "/followers", {"Idempotency-Key": "same"}
    body(server.http.post(path, json={"participant": "p1"}, headers=headers))
    reply = server.http.post(path, json={"participant": "p2"}, headers=headers)
    assert refusal(reply, 422).startswith("Idempotency-Key")


@pytest.mark.parametrize("how", ["erase", "delete"])
def test_what_is_erased_leaves_sqlites_files(sqlite_server, how):
    def on_disk():
        files = Path(sqlite_server.folder).glob("test.db*")
        return any(name.encode() in file.read_bytes() for file in files)

    session, name = Session.create(sqlite_server), f"a-name-to-{how}"
    follower = session.join(participant=name)
    follower.play(most=2)
    assert on_disk()
    if how == "erase":
        session.post(f"/followers/{follower.id}/erase")
    else:
        sqlite_server.http.delete(session.path).raise_for_status()
    assert not on_disk()


@pytest.mark.parametrize(
    "y", [["1"] * 1000, {str(k): [1] for k in range(1000)}], ids=["list", "dict"]
)
def test_only_the_first_bad_number_of_an_answer_is_described(sqlite_server, y):
    follower = Session.create(sqlite_server).join()
    reply = follower.send(follower.claim()[0], y)
    assert refusal(reply, 422).count("must be a number") == 1


def test_an_external_cost_is_never_asked_about_a_mean_that_overflows(sqlite_server):
    settings = {"maximize": {"external": True}, "replicates": 2, "stop": {"max_rounds": 1}}
    session = Session.create(sqlite_server, **settings)
    session.join().play(lambda x: [1.7e308])
    assert session.get("/evaluations")["done"]
    assert session.rounds()[0]["gradient"] is None
    session.assert_verifies()


def test_a_fork_of_a_fork_keeps_no_answer_from_after_its_round(sqlite_server):
    parent = Session.create(sqlite_server)
    parent.join().play(most=8)
    child = Session(sqlite_server, parent.post("/forks"))
    assert len(child.records("observation")) == 2
    grandchild = Session(sqlite_server, child.post("/forks", round=1))
    assert (len(grandchild.records("response")), grandchild.records("observation")) == (3, [])
    grandchild.assert_verifies()
