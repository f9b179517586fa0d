"""Who gets a place: replacements, those who come back, and a pilot's participants."""

from concurrent.futures import ThreadPoolExecutor

from tests.study.build import as_follower, give, restored, roster, study, work
from tests.support.server import bearer
from tests.support.wire import Session, refusal


def joining(session, participant=None):
    invite = bearer(session.created["invite"])
    fields = {"participant": participant}
    return session.http.post(session.path + "/followers", json=fields, headers=invite)


def test_a_place_passes_from_one_who_timed_out_and_never_from_one_who_finished(server):
    session = study(server, {"max_followers": 2, "answers_per_follower": 2}, lease_seconds=1)
    give(session.join(), 30, 30)
    gone = give(session.join(), 30)
    replacement = session.join()
    assert roster(session, "stage") == ["finished", "timed_out", "answering"]
    give(replacement, 30, 30)
    back = work(gone)
    assert (back["done"], back["outcome"], back["completion"]) == (True, "timed_out", None)
    assert "all 2 places" in refusal(joining(session), 409)
    assert roster(restored(session), "stage") == roster(session, "stage")

    session.post("/extend", max_followers=3)
    assert work(give(gone, 30))["completion"]["code"] == "D0NE"
    session.assert_verifies()


def test_of_many_newcomers_one_gets_the_place_that_was_left(server):
    session = study(server, {"max_followers": 2})
    left, reloaded = session.join(), session.join()
    for person in (left, reloaded):
        as_follower(person, "DELETE", "/claims")
    reloaded.claim()
    with ThreadPoolExecutor(6) as pool:
        statuses = sorted(pool.map(lambda _: joining(session).status_code, range(6)))
    assert statuses == [201] + [409] * 5
    assert roster(session, "stage") == ["timed_out", "answering", "answering"]


def test_a_copy_starts_afresh_and_can_keep_its_pilots_out(server):
    pilot = study(server, {"title": "Pilot", "answers_per_follower": 2})
    give(pilot.join(participant="first"), 30)
    second = Session(server, pilot.post("/copies", keep_out=True))
    second.join(participant="second")
    changes = {"study": {"title": "Main"}}
    main = Session(server, second.post("/copies", keep_out=True, changes=changes))
    assert (main.created["responses"], main.created["followers"]) == (0, 0)
    assert main.created["spec"]["study"]["title"] == "Main"
    assert main.created["spec"]["study"]["answers_per_follower"] == 2
    for participant in ("first", "second"):
        assert "earlier session" in refusal(joining(main, participant), 403)
    assert joining(main, "new").is_success
    assert joining(Session(server, pilot.post("/copies")), "first").is_success
    faulty = server.http.post(pilot.path + "/copies", json={"changes": {"maximize": "profit"}})
    assert "changes.maximize" in refusal(faulty, 422)


def test_one_who_joined_before_there_were_places_keeps_theirs_while_answering(server):
    session = study(server, {})
    answering, _gone = session.join(), session.join()
    answering.claim()
    session.post("/extend", max_followers=2)
    assert [joining(session).status_code for _ in range(2)] == [201, 409]
    assert roster(session, "stage") == ["answering", "timed_out", "answering"]
