"""A small request for claims or responses skips FastAPI's routing. No client may tell."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.server import bearer
from tests.support.wire import Session, body, demand

VARYING = {"date"}


def both_ways(follower, path, content, token=None):
    """A body of unknown length takes the usual way."""
    session, headers = follower.session, bearer(token or follower.token)
    return [
        session.http.post(session.path + path, content=given, headers=headers)
        for given in (content, iter([content]))
    ]


def assert_alike(short, usual):
    assert (short.status_code, short.content) == (usual.status_code, usual.content)
    assert {*short.headers.items()} ^ {*usual.headers.items()} <= {
        (name, reply.headers[name]) for name in VARYING for reply in (short, usual)
    }


@pytest.mark.parametrize(
    ("path", "content", "status"),
    [
        ("/responses", b'{"responses": []}', 200),
        ("/responses", '{"responses": []}'.encode("utf-16"), 200),
        ("/responses", b'{"responses": [{"probe": "unknown", "y": [1]}]}', 422),
        ("/responses", b'{"responses": [{"probe": "unknown", "y": [NaN]}]}', 422),
        ("/responses", b'{"responses": [], "nxt": 1}', 422),
        ("/responses", b"null", 422),
        ("/responses", b"\xff{", 422),
        ("/responses", b"[" * 5_000, 422),
        ("/claims", b'{"count": 0}', 422),
        ("/claims", b'{"count": true}', 422),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_both_ways_give_the_same_reply(sqlite_server, path, content, status):
    short, usual = both_ways(Session.create(sqlite_server).join(), path, content)
    assert short.status_code == status
    assert_alike(short, usual)


def test_both_ways_refuse_the_same_callers(sqlite_server):
    follower, stranger = (Session.create(sqlite_server).join() for _ in range(2))
    for token, status in (("follower_unknown", 401), (stranger.token, 403)):
        short, usual = both_ways(follower, "/claims", b"{}", token)
        assert short.status_code == status
        assert_alike(short, usual)


def test_both_ways_lease_and_store(sqlite_server):
    follower = Session.create(sqlite_server).join()
    (short,), (usual,) = (body(reply)["probes"] for reply in both_ways(follower, "/claims", b"{}"))
    assert short["expires_at"].endswith("Z")
    assert short | {"expires_at": None} == usual | {"expires_at": None}
    batch = json.dumps({"responses": [{"probe": short["id"], "y": demand(short["x"])}]})
    replies = both_ways(follower, "/responses", batch.encode())
    assert [body(reply)["results"][0]["outcome"] for reply in replies] == ["accepted", "duplicate"]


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
