"""A path prefix, CORS and the API's reference."""

import re

import pytest

from tests.support.forked import ForkedServer
from tests.support.server import bearer
from tests.support.wire import Session

SURVEY = "https://survey.example.org"
FLAGS = ["--public-url", "https://example.org/study", "--cors-origins", SURVEY, "--max-joins", "1"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("site"), flags=FLAGS) as server:
        yield server


def preflight(server, path, origin=SURVEY):
    headers = {
        "Origin": origin,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type, idempotency-key",
    }
    reply = server.http.options(path, headers=headers)
    return reply.is_success and reply.headers.get("Access-Control-Allow-Origin") == origin


@pytest.mark.parametrize("prefix", ["/study", ""])
def test_a_proxy_may_keep_or_strip_the_prefix(site, prefix):
    session = Session.create(site)
    view = site.http.get(prefix + session.path).json()
    assert view["join_url"].startswith("https://example.org/study/join/")
    assert site.http.get(prefix or "/").headers["Location"].endswith("/study/dashboard")
    assert site.http.get(f"{prefix}/openapi.json").json()["servers"] == [{"url": "/study"}]
    page = site.http.get(f"{prefix}/docs").text
    files = re.findall(r'"/study(/docs/files/[^"]+)"', page)
    assert [site.http.get(prefix + file).status_code for file in files] == [200, 200]
    assert "://" not in page


def test_cors_opens_the_followers_routes_to_the_named_origins_only(site):
    session = Session.create(site)
    path = "/study" + session.path
    assert all(preflight(site, path + route) for route in ("/followers", "/claims", "/responses"))
    assert not preflight(site, path + "/claims", "https://elsewhere.example.org")
    for route in (path, path + "/finish", path + "/followers/1/erase", "/dashboard/sign-in"):
        assert not preflight(site, route)
    roster = site.http.get(path + "/followers", headers={"Origin": SURVEY})
    assert "Access-Control-Allow-Origin" not in roster.headers


def test_a_page_can_read_a_refusal_and_its_retry_after(site):
    session = Session.create(site)
    session.join()
    headers = bearer(session.created["invite"]) | {"Origin": SURVEY}
    reply = site.http.post(session.path + "/followers", headers=headers)
    assert reply.status_code == 429
    assert reply.headers["Access-Control-Allow-Origin"] == SURVEY
    assert reply.headers["Access-Control-Expose-Headers"] == "Retry-After"
    assert "Access-Control-Allow-Credentials" not in reply.headers


def test_cors_is_off_by_default(tmp_path):
    with ForkedServer(tmp_path) as server:
        assert not preflight(server, Session.create(server).path + "/claims")


@pytest.mark.parametrize(
    ("flags", "scheme"),
    [
        ([], "https"),
        (["--trusted-proxies", "127.0.0.0/8"], "https"),
        (["--trusted-proxies", "127.0.0.2,::1"], "http"),
    ],
)
def test_an_ipv4_proxy_is_known_on_an_ipv6_socket(tmp_path, flags, scheme):
    # Loopback alone, but the peer has the form that it has under `--host ::`.
    with ForkedServer(tmp_path, flags=["--host", "::ffff:127.0.0.1", *flags]) as server:
        server.http.headers["X-Forwarded-Proto"] = "https"
        assert Session.create(server).created["join_url"].startswith(f"{scheme}://")
        signed_in = server.http.post("/dashboard/sign-in", data={"key": server.key})
        assert ("Secure" in signed_in.headers["Set-Cookie"]) == (scheme == "https")
