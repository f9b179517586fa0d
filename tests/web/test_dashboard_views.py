"""What the dashboard reads from a session, on each database."""

import re
import sqlite3
from contextlib import closing

import pytest

from firstmover.sessions.views import progress
from firstmover.store.store import Store
from tests.support.server import bearer
from tests.support.wire import Session, demand
from tests.web.leader import Leader, at, events, surrogate_session


@pytest.fixture
def leader(server):
    with Leader(server) as client:
        yield client


def panel(stream, name, text):
    """The first change of that panel which holds the text."""
    return next(change for change in stream if text in change["panels"].get(name, ""))


def test_the_stream_follows_leases_answers_and_deletion(server, leader):
    session = Session.create(server)
    follower = session.join()
    with leader.stream("GET", at(session, "/events")) as reply:
        stream = events(reply)
        first = next(stream)
        [probe] = follower.claim()
        held = next(stream)
        assert "Asked of #1" in held["panels"]["round"]
        assert (held["seq"], [*held["panels"]]) == (first["seq"], ["round"])
        server.http.delete(f"{session.path}/claims", headers=bearer(follower.token))
        assert "Asked of" not in next(stream)["panels"]["round"]
        follower.answer(probe)
        assert panel(stream, "round", "needs 2 more answers")["fit"] == first["fit"]
        server.http.delete(session.path)
        assert [*stream] == [{}]


def test_the_fitted_curve_follows_the_answers_that_count(server, leader):
    session = surrogate_session(server)
    assert leader.get(at(session, "/charts/curve")).json() is None
    odd = session.join()
    odd.play(lambda x: [500], most=1)
    session.post(f"/followers/{odd.id}/exclude")
    session.join().play()
    answers = leader.get(at(session, "/charts/responses")).json()["answers"]
    assert [[y] for _, y, *_ in answers] == [demand(point) for point in answers]
    assert len(answers) == 11
    curve = leader.get(at(session, "/charts/curve")).json()
    assert curve["mean"] == pytest.approx([demand([x])[0] for x in curve["x"]], abs=0.2)
    assert leader.get(at(session, "/charts/curve?along=1")).status_code == 422


def test_a_long_course_is_thinned_and_keeps_its_ends(server, monkeypatch):
    session = Session.create(server, stop={"max_rounds": 11})
    session.join().play()
    monkeypatch.setattr(progress, "MOST_ROUNDS", 4)
    with closing(Store(server.database)) as store:
        _, milestones, stride = progress.course(store, session.id)
    assert ([milestone.round for milestone in milestones], stride) == ([0, 4, 8, 10], 4)
    assert milestones[-1].next_x == session.get()["x"]


def test_followers_are_searched_ordered_and_paged(server, leader):
    session = Session.create(server)
    crowd = [session.join(label="100% Bot" if k == 7 else "bot") for k in range(1, 53)]
    crowd[2].play(most=2)

    def listed(**query):
        page = leader.get(at(session, "/followers"), params=query).raise_for_status().text
        return [int(number) for number in re.findall(r'class="id">#(\d+)', page)]

    assert listed() + listed(skip=50) == [*range(1, 53)]
    assert listed(find="% bot") == listed(find="7") == [7]
    assert [listed(order=order)[0] for order in ("answers", "fastest", "newest")] == [3, 3, 52]
    assert listed(order="flagged") == []
    recent = re.findall(r'class="id">#(\d+)', leader.get(at(session)).text)
    assert recent == ["3", *map(str, range(44, 53))]


@pytest.mark.parametrize("engine", ["sqlite"], scope="session")
class TestOnOneEngine:
    def test_an_expired_lease_frees_its_probe_on_the_page(self, server, leader):
        session = Session.create(server, lease_seconds=1)
        session.join().claim()
        with leader.stream("GET", at(session, "/events")) as reply:
            assert any(
                change["panels"]["round"].count("Not yet asked") == 3 for change in events(reply)
            )

    def test_a_wild_answer_is_marked_with_who_gave_it(self, server, leader):
        # Otherwise both would be flagged as too fast.
        session = surrogate_session(server, stop={"max_responses": 24}, study={"min_seconds": 0})
        steady, wild = session.join(), session.join()
        steady.play(most=16)
        wild.play(lambda x: [900], most=1)
        steady.play()
        flagged = leader.get(at(session, "/charts/responses")).json()["flagged"]
        assert [(point[1], point[3]) for point in flagged] == [(900, [wild.id])]
        page = leader.get(at(session, "/followers?order=flagged")).text
        assert re.findall(r'class="id">#(\d+)', page) == [str(wild.id)]

    def test_it_says_why_a_session_waits_or_has_failed(self, server, leader):
        waiting = Session.create(server, maximize={"external": True})
        waiting.join().play()
        assert "Waiting for your cost" in leader.get(at(waiting)).text
        failed = Session.create(server, maximize="price * log(sold)")
        failed.join().play(lambda x: [0])
        page = leader.get(at(failed)).text
        assert "The session has failed" in page
        assert failed.get()["reason"][1:30] in page

    def test_a_game_of_200_variables_makes_small_pages(self, server, leader):
        many = [{"name": f"p{i}", "start": 5} for i in range(200)]
        session = Session.create(server, leader=many, maximize="sum(x) * sold")
        session.join().play(most=402)
        for tab in ("", "/replay/round?round=0", "/charts/course", "/charts/responses"):
            assert len(leader.get(at(session, tab)).raise_for_status().content) < 120_000
        assert "40 of 401 questions" in leader.get(at(session)).text

    def test_each_role_has_its_own_link_code_and_responses(self, server, leader):
        parts = [{"name": "a", "role": "north & co"}, {"name": "b", "role": "south"}]
        session = Session.create(server, follower=parts, maximize="price * (a + b)")
        page = leader.get(at(session, "/invite")).text
        assert len(set(re.findall(r'src="(data:image/svg[^"]+)"', page))) == 2
        room = leader.get(at(session, "/invite/room"), params={"role": "north & co"}).text
        invites = [role["invite"] for role in session.created["roles"].values()]
        assert [invite in room for invite in invites] == [True, False]
        session.join("north & co").play(lambda x: [1])
        session.join("south").play(lambda x: [2])
        played = leader.get(at(session, "/replay/round?round=0&response=1")).json()
        assert [point[1] for point in played["answers"]] == [2, 2, 2]

    def test_the_verdict_names_a_changed_response(self, server, leader):
        session = Session.create(server)
        session.join().play()
        with closing(sqlite3.connect(server.folder / "test.db")) as db, db:
            change = "UPDATE firstmover_responses SET y = '[1]' WHERE session_id = ? AND round = 3"
            db.execute(change, [session.id])
        verdict = leader.get(at(session, "/replay/verdict?seq=0")).json()
        assert "does not verify" in verdict
        assert "round 3" in verdict
