"""The history: streamed, verified, restored and forked."""

import json
from contextlib import closing

import pytest
from sqlalchemy import text

from firstmover.game.errors import InputError
from firstmover.sessions.history.verify import verify_file
from firstmover.store.store import Store
from tests.support.wire import GRADIENT, Session, body, demand, refusal

SURROGATE = {"kind": "surrogate"}
both_methods = pytest.mark.parametrize("method", [GRADIENT, SURROGATE], ids=lambda m: m["kind"])


def played(server, most=10_000, **changes):
    session = Session.create(server, **changes)
    session.join(label="first", participant="p1").play(most=most)
    return session


def as_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def verify_records(tmp_path, records, encoding="utf-8"):
    path = tmp_path / "replay.jsonl"
    path.write_text(as_lines(records), encoding)
    return verify_file(path)


def restore(server, replay):
    return Session(server, body(server.http.post("/v1/sessions/restore", content=replay)))


def test_the_replay_is_in_order_resumes_and_holds_no_token(server):
    session = Session.create(server, stop={"max_rounds": 110})
    follower = session.join()
    follower.play()
    replay = session.replay()
    lines = replay.splitlines()
    assert [json.loads(line)["seq"] for line in lines] == list(range(1, len(lines) + 1))
    rest = server.http.get(session.path + "/replay", params={"after": 7})
    assert rest.text.splitlines() == lines[7:]
    assert not any(t in replay for t in (follower.token, session.created["invite"], server.key))


@both_methods
def test_verify_names_the_round_of_an_altered_response(server, method):
    session = played(server, method=method)
    target = next(r for r in session.records("response") if r["round"] == 2)
    with closing(Store(server.database)) as store, store.write() as db:
        change = "UPDATE firstmover_responses SET y = '[1.5]' WHERE session_id = :id AND seq = :seq"
        db.execute(text(change), {"id": session.id, "seq": target["seq"]})
    verdict = session.get("/replay/verify")
    assert (verdict["ok"], verdict["rounds"], verdict["mismatch"]["round"]) == (False, 2, 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_replay_verifies_with_no_server(sqlite_server, tmp_path, encoding):
    verdict = verify_records(tmp_path, played(sqlite_server).records(), encoding)
    assert (verdict.ok, verdict.rounds) == (True, 5)


@both_methods
def test_verify_recomputes_the_results(sqlite_server, tmp_path, method):
    records = played(sqlite_server, method=method).records()
    closed = next(r for r in records if r["type"] == "round_closed" and r["round"] == 1)
    closed["gradient"][0] += 1
    mismatch = verify_records(tmp_path, records).mismatch
    assert (mismatch.round, mismatch.detail.split()[0]) == (1, "gradient")


def test_rounds_of_another_revision_are_never_called_checked(sqlite_server, tmp_path):
    records = played(sqlite_server).records()
    for record in records:
        if "revision" in record and record["round"] < 2:
            record["revision"] = 0
    verdict = verify_records(tmp_path, records)
    assert (verdict.ok, verdict.rounds, verdict.unchecked) == (True, 3, [0, 1])


def test_a_replay_from_a_newer_release_is_refused(sqlite_server, tmp_path):
    records = played(sqlite_server).records()
    records[0]["format"] += 1
    with pytest.raises(InputError, match="newer release"):
        verify_records(tmp_path, records)


@both_methods
def test_a_restored_session_is_whole_and_ends_as_the_original_does(sqlite_server, server, method):
    original = played(sqlite_server, most=7, method=method)
    copy = restore(server, original.replay())
    assert (copy.id == original.id) == (server is not sqlite_server)
    assert copy.records()[1:] == original.records()[1:]
    assert copy.get("/followers") == original.get("/followers")
    for session in (original, copy):
        session.join(participant="p1").play()
    assert copy.get()["recommendation"] == original.get()["recommendation"]
    copy.assert_verifies()


def test_a_replay_cut_at_any_line_restores_and_plays_on(sqlite_server):
    records = played(sqlite_server, stop={"max_rounds": 2}).records()
    for end in range(1, len(records) + 1):
        copy = restore(sqlite_server, as_lines(records[:end]))
        copy.join().play()
        assert (copy.get()["status"], copy.get()["responses"]) == ("finished", 6)


@pytest.mark.parametrize(
    "damage", [{"y": [1, 2]}, {"y": [1]}, {"follower": 9}, {"probe": 9}, {"seq": 1}, {"type": "?"}]
)
def test_a_damaged_replay_is_not_restored(server, damage):
    records = played(server).records()
    next(record for record in records if record["type"] == "response").update(damage)
    reply = server.http.post("/v1/sessions/restore", content=as_lines(records))
    assert refusal(reply, 422).startswith(("record", "line"))


def test_a_fork_keeps_earlier_rounds_and_plays_on_with_other_settings(server):
    parent = played(server)
    changes = {"method": {"step_size": 0.05}}
    fork = Session(server, parent.post("/forks", round=2, changes=changes))
    assert (fork.created["round"], fork.created["responses"]) == (2, 6)
    fork.join().play()
    ours, theirs = fork.rounds(), parent.rounds()
    assert ours[:2] == theirs[:2]
    assert ours[2]["next_x"] == pytest.approx([ours[2]["x"][0] + 0.05 * ours[2]["gradient"][0]])
    assert '"p1"' not in fork.replay()
    fork.assert_verifies()
    restore(server, fork.replay()).assert_verifies()


def test_a_fork_with_another_cost_recommends_from_every_response_so_far(server):
    parent = played(server, most=8)
    changes = {"minimize": "-(2 + price) * sold", "method": SURROGATE}
    fork = Session(server, parent.post("/forks", changes=changes))
    assert len(fork.records("response")) + len(fork.records("observation")) == 8
    assert fork.created["recommendation"]["x"] == pytest.approx([9], abs=0.3)
    fork.join().play()
    fork.assert_verifies()


@pytest.mark.parametrize(
    ("request_body", "field"),
    [
        ({"round": 6}, "round"),
        ({"changes": {"maximize": "prise"}}, "changes.maximize"),
        ({"changes": {"follower": [{"name": "sold"}, {"name": "more"}]}}, "changes"),
    ],
)
def test_a_bad_fork_is_refused(server, request_body, field):
    reply = server.http.post(played(server).path + "/forks", json=request_body)
    assert refusal(reply, 422).startswith(field + ":")


def report_profit(session, request):
    points = [(x[0], y[0]) for x, y in zip(request["x"], request["y"], strict=True)]
    return session.post(
        "/evaluations",
        request=request["id"],
        value=[(price - 2) * sold for price, sold in points],
        dx=[[sold] for _, sold in points],
        dy=[[price - 2] for price, _ in points],
    )["outcome"]


@both_methods
def test_an_external_cost_waits_for_the_leader_and_still_verifies(server, method):
    session = Session.create(server, maximize={"external": True}, method=method)
    follower = session.join()
    assert follower.play(demand)["status"] == "running"
    assert (session.get()["round"], session.get()["recommendation"]["stale"]) == (0, True)
    while not (work := session.get("/evaluations"))["done"]:
        assert report_profit(session, work["request"]) == "accepted"
        assert report_profit(session, work["request"]) == "outdated"
        follower.play(demand)
    recommendation = session.get()["recommendation"]
    assert (recommendation["x"], recommendation["stale"]) == (pytest.approx([11], abs=0.05), False)
    session.assert_verifies()
    restore(server, session.replay()).assert_verifies()
