"""Flexible rounds: spare probes, answers that outlast their round, and the budget's last places."""

import pytest

from tests.api.test_ask_tell import create
from tests.support.server import bearer, wait_until
from tests.support.wire import GRADIENT, body

WIDTH = {"kind": "surrogate", "width": 3}


def test_leavers_hold_up_neither_a_round_nor_the_last_places(sqlite_server):
    session = create(sqlite_server, WIDTH, budget=7)
    leavers = [session.join() for _ in range(9)]
    held = [leaver.claim()[0] for leaver in leavers]
    assert len({probe["id"] for probe in held}) == 9
    stayer = session.join()
    stayer.play(most=3)
    assert session.get()["round"] == 1
    assert len(session.records("round_closed")[0]["in_flight"]) == 9
    assert leavers[0].answer(held[0]) == "accepted"
    assert stayer.play()["status"] == "finished"
    assert leavers[1].answer(held[1]) == "late"
    view = session.get()
    assert (view["responses"], view["recommendation"]["stale"]) == (7, False)
    assert view["recommendation"]["x"][0] == pytest.approx(11, abs=0.5)
    assert sum(len(p["responses"]) for r in session.rounds() for p in r["probes"]) == 7
    session.assert_verifies()


def test_a_batch_takes_no_more_than_the_plan_and_a_lone_follower_only_that(sqlite_server):
    session = create(sqlite_server, WIDTH, budget=6)
    lone = session.join()
    assert len(lone.claim(5_000)) == len(lone.claim(5_000)) == 3
    lone.play()
    played = [[len(probe["responses"]) for probe in r["probes"]] for r in session.rounds()]
    assert played == [[1, 1, 1]] * 2

    session = create(sqlite_server, WIDTH, budget=100)
    assert [len(session.join().claim(5_000)) for _ in range(3)] == [3, 1, 1]


def test_nobody_runs_ahead_of_the_replicates_and_roles_that_others_must_give(sqlite_server):
    session = create(sqlite_server, WIDTH, budget=100, replicates=2, distinct_followers=True)
    assert session.join().play()["answers"] == 3
    follower = [{"name": "sold", "role": "buyer"}, {"name": "rival", "role": "seller"}]
    session = create(sqlite_server, WIDTH, budget=100, follower=follower)
    assert session.join("buyer").play()["answers"] == 3
    assert [len(session.join("seller").claim(3)) for _ in range(2)] == [3, 1]
    assert len(session.join("buyer").claim(3)) == 1


def test_a_newcomer_gets_a_whole_set_while_the_budget_covers_it(sqlite_server):
    session = create(sqlite_server, WIDTH, budget=8, assignment="whole_round")
    first, second, third = (session.join().claim(10) for _ in range(3))
    assert sorted(probe["x"] for probe in first) == sorted(probe["x"] for probe in second)
    assert (len(second), third) == (3, [])


def test_a_batch_lists_the_probes_that_are_held_first(server):
    session = create(server, GRADIENT)
    gone, holder = session.join(), session.join()
    (freed,), (held,) = gone.claim(), holder.claim()
    server.http.delete(session.path + "/claims", headers=bearer(gone.token)).raise_for_status()
    assert [probe["id"] for probe in holder.claim(2)] == [held["id"], freed["id"]]


@pytest.mark.parametrize("how", ["short lease", "closed tab"])
def test_a_probe_comes_back_soon_after_its_follower_has_gone(sqlite_server, how):
    session = create(sqlite_server, GRADIENT)
    gone, other = session.join(), session.join()
    body(gone.post("/claims", count=3, lease_seconds=1 if how == "short lease" else None))
    if how == "closed tab":
        path = session.path + "/claims?after=1"
        sqlite_server.http.delete(path, headers=bearer(gone.token)).raise_for_status()
    assert len(wait_until(lambda: other.claim(3, wait=5), 20)) == 3
