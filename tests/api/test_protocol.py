"""Claims, leases and responses."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.server import bearer
from tests.support.wire import GRADIENT, Session, body, demand, refusal


def test_a_session_plays_to_the_optimum_and_verifies(server):
    session = Session.create(server, stop={"max_rounds": 12})
    last = session.join().play()
    view = session.get()
    assert (last["status"], last["done"]) == ("finished", True)
    assert (view["round"], view["responses"]) == (12, 36)
    assert view["recommendation"]["x"] == pytest.approx([11])
    first = session.rounds()[0]
    assert [probe["x"] for probe in first["probes"]] == [[5], [6], [4]]
    assert first["gradient"] == pytest.approx([24])
    assert first["next_x"] == pytest.approx([9.8])
    session.assert_verifies()


def test_rounds_come_in_pages(server):
    session = Session.create(server)
    session.join().play()
    first = session.get("/rounds", limit=3)
    second = session.get("/rounds", limit=2, after=first["next"])
    assert [r["index"] for r in first["rounds"] + second["rounds"]] == [0, 1, 2, 3, 4]
    assert second["next"] is None


def test_a_claim_returns_held_probes_first_and_renews_them(server):
    follower = Session.create(server).join()
    (held,) = follower.claim()
    again = follower.claim(2)
    assert [probe["id"] == held["id"] for probe in again] == [True, False]
    assert again[0]["expires_at"] > held["expires_at"]


def test_followers_are_blind(server):
    session = Session.create(server, stop={"max_rounds": 12})
    follower, centre_places = session.join(), set()
    while probes := follower.claim(3):
        assert all(probe.keys() == {"id", "x", "expires_at"} for probe in probes)
        centre_places.add([probe["x"] for probe in probes].index(session.get()["x"]))
        follower.play(most=3)
    assert centre_places == {0, 1, 2}
    brief = server.http.get(session.path + "/brief", headers=bearer(follower.token))
    assert [variable["name"] for variable in body(brief)["leader"]] == ["price"]
    assert "* sold" not in brief.text


def test_a_retry_is_a_duplicate_and_a_changed_answer_is_refused(server):
    session = Session.create(server)
    follower = session.join()
    (probe,) = follower.claim()
    assert follower.answer(probe, [7]) == "accepted"
    assert follower.answer(probe, {"sold": 7}) == "duplicate"
    assert "responses[0].y" in refusal(follower.send(probe, [8]), 409)
    assert [record["y"] for record in session.records("response")] == [[7]]


def test_an_expired_lease_frees_its_probe_and_the_first_answer_counts(server):
    session = Session.create(server, lease_seconds=1)
    slow, quick = session.join(), session.join()
    probes = slow.claim(3)
    taken = quick.claim(3, wait=10)
    assert [probe["id"] for probe in taken] == [probe["id"] for probe in probes]
    assert [quick.answer(probes[0]), slow.answer(probes[0])] == ["accepted", "late"]
    assert [slow.answer(probes[1]), quick.answer(probes[1])] == ["accepted", "late"]
    assert session.get()["responses"] == 2
    assert len(session.records("response")) == 4


def test_a_long_poll_wakes_when_the_next_round_opens(server):
    session = Session.create(server)
    first, second = session.join(), session.join()
    probes = first.claim(3)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(second.claim, wait=30)
        time.sleep(0.1)
        for probe in probes:
            first.answer(probe)
        assert waiting.result()[0]["x"][0] > 8


def test_a_follower_who_was_just_turned_away_is_still_woken(server):
    session = Session.create(server)
    early, late, waiter = (session.join() for _ in range(3))
    (first,), others = early.claim(), late.claim(2)
    with ThreadPoolExecutor() as pool:
        waiting = [pool.submit(waiter.claim, wait=30)]
        server.wait_for_open_requests(1)
        answer = {"probe": first["id"], "y": demand(first["x"])}
        assert body(early.post("/responses", responses=[answer], next=1))["probes"] == []
        waiting.append(pool.submit(early.claim, wait=30))
        assert [late.answer(probe) for probe in others] == ["accepted"] * 2
        assert len({poll.result()[0]["id"] for poll in waiting}) == 2


def test_a_dismissed_follower_at_the_back_of_the_queue_is_told_at_once(server):
    session = Session.create(server)
    session.join().claim(3)
    crowd = [session.join() for _ in range(20)]
    with ThreadPoolExecutor(len(crowd)) as pool:
        polls = []
        for follower in crowd:
            polls.append(pool.submit(follower.post, "/claims", wait=55))
            server.wait_for_open_requests(len(polls))
        session.post(f"/followers/{crowd[-1].id}/exclude")
        assert body(polls[-1].result(timeout=25))["done"]
        session.post(f"/followers/{crowd[-2].id}/revoke")
        assert "revoked" in refusal(polls[-2].result(timeout=25), 401)
        assert not any(poll.done() for poll in polls[:-2])
        session.post("/finish")


def test_a_long_poll_that_hung_up_leases_nothing(server):
    session = Session.create(server)
    first, gone = session.join(), session.join()
    probes = first.claim(3)
    with pytest.raises(httpx.ReadTimeout):
        path, auth = session.path + "/claims", bearer(gone.token)
        server.http.post(path, json={"wait": 30}, headers=auth, timeout=0.5)
    for probe in probes:
        first.answer(probe)
    time.sleep(0.2)
    assert len(first.claim(3)) == 3


def test_replicates_go_to_fresh_probes_first_but_one_follower_can_fill_them(server):
    session = Session.create(server, replicates=2, stop={"max_rounds": 1})
    other, follower = session.join(), session.join()
    other.answer(other.claim()[0])
    seen = []
    for _ in range(5):
        (probe,) = follower.claim()
        seen.append(probe["x"][0])
        follower.answer(probe)
    assert sorted(seen[:3]) == [4, 5, 6]
    assert [len(probe["responses"]) for probe in session.rounds()[0]["probes"]] == [2, 2, 2]


def test_distinct_followers_answer_each_probe_once(server):
    session = Session.create(server, replicates=2, distinct_followers=True)
    first, second = session.join(), session.join()
    assert first.play()["answers"] == 3
    assert session.get()["round"] == 0
    second.play(most=3)
    for probe in session.rounds()[0]["probes"]:
        assert {response["follower"] for response in probe["responses"]} == {first.id, second.id}


@pytest.mark.parametrize("method", [GRADIENT, {"kind": "surrogate"}], ids=lambda m: m["kind"])
def test_the_order_of_arrival_changes_nothing(server, method):
    results = []
    for order in (1, -1):
        session = Session.create(server, method=method, replicates=3)
        follower = session.join()
        errors, probes = {}, follower.claim(100)
        for probe in probes[::order]:
            error = errors.setdefault(probe["x"][0], [0.1, 1e-9, 0.7][::order]).pop()
            follower.answer(probe, [demand(probe["x"])[0] + error])
        (closed,) = session.rounds()
        results.append([closed[name] for name in ("gradient", "next_x", "recommendation")])
    assert results[0] == results[1]


def test_floats_keep_every_bit(server):
    values = [0.1 + 0.2, -0.0, 5e-324, 1.7976931348623157e308, 1 / 3]
    follower_variables = [{"name": "sold"}, *({"name": f"v{k}"} for k in range(len(values)))]
    session = Session.create(server, follower=follower_variables, stop={"max_rounds": 1})
    session.join().play(lambda x: [1, *values])
    from_rounds = session.rounds()[0]["probes"][0]["responses"][0]["y"]
    for stored in (from_rounds, session.records("response")[0]["y"]):
        assert [value.hex() for value in stored[1:]] == [value.hex() for value in values]


def test_an_unusable_answer_is_kept_and_asked_again(server):
    session = Session.create(server, maximize="price * log(sold)")
    follower = session.join()
    (probe,) = follower.claim()
    assert follower.answer(probe, [0]) == "unusable"
    assert follower.answer(probe, [0]) == "duplicate"
    assert follower.play()["status"] == "finished"
    assert session.get()["responses"] == 15
    assert [r["outcome"] for r in session.records("response")].count("unusable") == 1
    session.assert_verifies()


def test_repeats_of_unusable_fail_the_session_and_a_smaller_radius_mends_it(server):
    def sells_nothing_at_six(x):
        return [0] if x == [6] else demand(x)

    session = Session.create(server, maximize="price * log(sold)", stop={"max_rounds": 3})
    follower = session.join()
    assert follower.play(sells_nothing_at_six)["status"] == "failed"
    assert "x = (6)" in session.get()["reason"]
    body(server.http.patch(session.path, json={"radius": 0.5}))
    session.post("/resume")
    assert follower.play(sells_nothing_at_six)["status"] == "finished"
    abandoned, replayed, _ = session.rounds()
    assert (abandoned["gradient"], abandoned["next_x"]) == (None, [5])
    assert [probe["x"] for probe in replayed["probes"]] == [[5], [5.5], [4.5]]
    session.assert_verifies()


def test_joining_and_creating_are_safe_to_retry(server):
    spec = Session.create(server).created["spec"]
    headers = {"Idempotency-Key": f"create {server.port}"}

    def create(_):
        return body(server.http.post("/v1/sessions", json=spec, headers=headers))

    with ThreadPoolExecutor() as pool:
        created = list(pool.map(create, range(4)))
    assert len({(view["id"], view["invite"]) for view in created}) == 1
    other = server.http.post("/v1/sessions", json=spec | {"seed": 1}, headers=headers)
    assert "Idempotency-Key" in refusal(other, 422)

    session = Session(server, created[0])
    joins = [body(server.http.post(session.path + "/followers", headers=headers)) for _ in range(2)]
    assert joins[0]["id"] == joins[1]["id"]
    for joined in joins:
        assert body(server.http.post(session.path + "/claims", headers=bearer(joined["token"])))


@pytest.mark.parametrize("assignment", ["any", "whole_round"])
def test_a_follower_that_leaves_frees_its_probes_at_once(server, assignment):
    session = Session.create(server, assignment=assignment)
    leaver, other = session.join(), session.join()
    leaver.claim(3)
    assert other.claim() == []
    server.http.delete(session.path + "/claims", headers=bearer(leaver.token)).raise_for_status()
    assert len(other.claim(3)) == 3
