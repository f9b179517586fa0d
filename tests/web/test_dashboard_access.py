"""Who gets into the dashboard, and which requests may change anything."""

import re
import time

import httpx
import pytest
from fastapi import FastAPI

from firstmover.web import dashboard
from firstmover.web.dashboard import passes, plotly_script
from tests.support.forked import ForkedServer
from tests.support.wire import Session
from tests.web.leader import Leader, at

OPEN_TO_ALL = {"/", "/dashboard/", "/dashboard/sign-in", plotly_script.PATH}


@pytest.fixture
def stranger(sqlite_server):
    with httpx.Client(base_url=sqlite_server.url, trust_env=False) as client:
        yield client


@pytest.fixture
def leader(sqlite_server):
    with Leader(sqlite_server) as client:
        yield client


def guarded_routes(session, method):
    values = {"session_id": session.id, "follower_id": 1, "action": "erase", "step": "finish"}
    values |= {"key": "price", "seq": 1, "import_id": 1}
    routes = [route for router in dashboard.ROUTERS for route in router.routes]
    paths = [r.path for r in routes if method in r.methods and r.path not in OPEN_TO_ALL]
    assert len(paths) > 10
    return [path.format(**values) for path in paths]


def test_every_page_needs_the_cookie(sqlite_server, stranger):
    session = Session.create(sqlite_server)
    for method in ("GET", "POST"):
        for path in guarded_routes(session, method):
            reply = stranger.request(method, path)
            assert reply.headers["location"].startswith("/dashboard/sign-in"), path
    assert stranger.get("/", follow_redirects=True).url.path == "/dashboard/sign-in"


def test_every_change_needs_this_sign_ins_token_and_this_site(sqlite_server, leader):
    session = Session.create(sqlite_server)
    session.join(label="a bot")
    before = session.get()
    with Leader(sqlite_server) as another:
        for path in guarded_routes(session, "POST"):
            assert leader.post(path).status_code == 403, path
            assert leader.submit(path, {"csrf": another.csrf}).status_code == 403, path
            assert leader.submit(path, headers={"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert session.get() == before


def test_the_cookie_is_guarded_and_opens_only_the_dashboard(sqlite_server, leader):
    cookie = leader.signed_in.headers["set-cookie"]
    assert {"HttpOnly", "SameSite=lax", "Path=/dashboard"} <= set(cookie.split("; "))
    assert sqlite_server.key not in cookie
    sent = {"Cookie": cookie.partition(";")[0]}
    assert leader.get("/v1/sessions", headers=sent).status_code == 401
    leader.submit("/dashboard/sign-out")
    assert leader.get("/dashboard").is_redirect


def test_a_pass_is_good_for_one_key_one_purpose_and_a_while(sqlite_server, stranger):
    key, name = sqlite_server.key, f"firstmover_leader{sqlite_server.port}"

    def gets_in(cookie):
        return stranger.get("/dashboard", headers={"Cookie": f"{name}={cookie}"}).is_success

    # This process made it, so any of a server's processes would take it.
    good = passes.issue(key, "cookie")
    assert gets_in(good)
    assert not gets_in("9" + good)
    assert not gets_in(key)
    assert not gets_in(passes.issue("another key", "cookie"))
    assert not gets_in(passes.issue(key, "link", time.time() + 86_400))
    assert not gets_in(passes.issue(key, "cookie", time.time() - 12 * 3600 - 1))
    old_link = passes.issue(key, "link", time.time() - 3601)
    assert "has expired" in stranger.post("/dashboard/sign-in", data={"link": old_link}).text


@pytest.mark.parametrize("wanted", ["//example.org", "/dashboard/../v1", "/dashboard/x\r\ny"])
def test_signing_in_leads_only_to_the_dashboard(sqlite_server, stranger, wanted):
    reply = stranger.post("/dashboard/sign-in", data={"key": sqlite_server.key, "next": wanted})
    assert reply.headers["location"] == "/dashboard"


def test_wrong_keys_are_limited_and_https_makes_the_cookie_secure(tmp_path):
    env = {"FIRSTMOVER_MAX_FAILED_LOGINS": "2", "FIRSTMOVER_PUBLIC_URL": "https://example.org/lab"}
    with ForkedServer(tmp_path, env=env) as server:
        right = server.http.post("/dashboard/sign-in", data={"key": f" {server.key}\n"})
        wrong = [server.http.post("/dashboard/sign-in", data={"key": "no"}) for _ in range(3)]
    assert {"Secure", "Path=/lab/dashboard"} <= set(right.headers["set-cookie"].split("; "))
    assert [reply.status_code for reply in wrong] == [403, 403, 429]
    assert int(wrong[-1].headers["retry-after"]) > 0
    assert "Too many wrong keys" in wrong[-1].text


def test_pages_have_a_strict_policy_and_are_not_in_the_api(sqlite_server, leader):
    session = Session.create(sqlite_server)
    for path in ("/dashboard", "/dashboard/new", at(session), "/dashboard/sessions/none"):
        headers = leader.get(path).headers
        assert "script-src 'self';" in headers["content-security-policy"]
        assert "unsafe" not in headers["content-security-policy"]
        assert (headers["referrer-policy"], headers["cache-control"]) == ("no-referrer", "no-store")
    app = FastAPI()
    dashboard.install(app)
    assert not app.openapi()["paths"]


def test_plotly_is_served_compressed_and_cached(sqlite_server, leader):
    page = leader.get(at(Session.create(sqlite_server))).text
    reply = leader.get(re.search(r'id="plotly" async src="(/[^"]+)"', page)[1])
    assert "plotly.js v" in reply.text[:100]
    assert reply.num_bytes_downloaded < len(reply.content) / 2
    assert "immutable" in reply.headers["cache-control"]
