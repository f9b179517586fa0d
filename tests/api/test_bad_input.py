"""Bad input gets a 4xx that names the field, and stores nothing."""

import json

import pytest

from tests.support.server import bearer
from tests.support.wire import Session, body, refusal, tickets


@pytest.mark.parametrize(
    "y",
    [
        *("[NaN]", "[Infinity]", "[1e999]", "[true]", '["3"]', "[[1]]", "3", '{"sold": true}'),
        *(
            "[]",
            "[1, 2]",
            "[-1]",
            "{}",
            '{"sold": "3"}',
            '{"slod": 1}',
            '{"sold": NaN}',
            '{"\\ud800": 1}',
        ),
        "[1" + "0" * 400 + "]",
    ],
    ids=lambda y: y[:20],
)
def test_one_bad_y_refuses_the_whole_batch(server, y):
    session = Session.create(server)
    follower = session.join()
    good, bad = follower.claim(2)
    items = f'{{"probe": "{good["id"]}", "y": [1]}}, {{"probe": "{bad["id"]}", "y": {y}}}'
    reply = server.http.post(
        session.path + "/responses",
        content=f'{{"responses": [{items}]}}',
        headers=bearer(follower.token),
    )
    assert "responses[1].y" in refusal(reply, 422)
    assert session.records("response") == []


def test_a_probe_must_have_been_leased_to_that_follower(server):
    session = Session.create(server)
    holder, other, stranger = session.join(), session.join(), Session.create(server).join()
    (probe,) = holder.claim()
    for follower in (other, stranger):
        assert "responses[0].probe" in refusal(follower.send(probe, [1]), 422)
    assert "responses[0].probe" in refusal(holder.send({"id": "\0"}, [1]), 422)


def test_each_token_opens_only_its_own_doors(server):
    session, elsewhere = Session.create(server), Session.create(server)
    invite, token = session.created["invite"], session.join().token
    attempts = [
        ("GET", "", invite, 401),
        ("GET", "/replay", token, 401),
        ("DELETE", "", token, 401),
        ("POST", "/followers", token, 401),
        ("POST", "/followers", elsewhere.created["invite"], 401),
        ("POST", "/claims", invite, 401),
        ("POST", "/claims", server.key, 401),
        ("POST", "/claims", elsewhere.join().token, 403),
    ]
    for method, path, offered, status in attempts:
        reply = server.http.request(method, session.path + path, headers=bearer(offered))
        assert "Authorization" in refusal(reply, status)
    bare = server.http.get(session.path, headers={"Authorization": ""})
    assert bare.headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"replicats": 2}, "did you mean 'replicates'"),
        ({"maximize": "prise * sold"}, "price"),
        ({"constraints": ["price >= 6"]}, "start"),
        ({"lease_seconds": 0.5}, "lease_seconds"),
        ({"seed": True}, "seed"),
        ({"constants": {"A": [["1"] * 100] * 1000}}, "constants.A[0][0]"),
        ({"name": "a\0b"}, "name"),
        ({"stop": {"max_responses": 2}}, "stop.max_responses"),
        ({"replicates": 1000, "settle": 1000}, "replicates"),
        (
            {"assignment": "whole_round", "study": {"answers_per_follower": 2}},
            "study.answers_per_follower",
        ),
    ],
)
def test_a_bad_spec_is_refused(server, changes, named):
    before = body(server.http.get("/v1/sessions", params={"limit": 1}))["sessions"]
    assert named in refusal(server.http.post("/v1/sessions", json=tickets(**changes)), 422)
    assert body(server.http.get("/v1/sessions", params={"limit": 1}))["sessions"] == before


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_json_is_read_whatever_its_content_type(sqlite_server, content_type):
    headers = {"Content-Type": content_type} if content_type else {}
    reply = sqlite_server.http.post("/v1/sessions", content=json.dumps(tickets()), headers=headers)
    assert reply.status_code == 201


@pytest.mark.parametrize(
    "content", [b"", b"{", b"[]", b"\xff\xfe\xfd", b"[" * 100_000], ids=lambda c: repr(c[:4])
)
def test_a_body_that_is_no_spec_is_refused(sqlite_server, content):
    assert "body" in refusal(sqlite_server.http.post("/v1/sessions", content=content), 422)


def test_a_body_past_the_limit_is_refused(sqlite_server):
    reply = sqlite_server.http.post("/v1/sessions", content=b" " * (17 * 2**20))
    assert "16 MiB" in refusal(reply, 413)


@pytest.mark.parametrize("session_id", ["0" * 20, "nope", "%00"])
def test_an_unknown_session_is_not_found(server, session_id):
    for path in ("", "/rounds", "/replay", "/replay/verify", "/followers"):
        assert "no session" in refusal(server.http.get(f"/v1/sessions/{session_id}{path}"), 404)
