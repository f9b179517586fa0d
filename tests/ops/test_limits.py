"""Limits on failed logins and on joins."""

import pytest

from firstmover.api import throttle
from firstmover.api.throttle import Allowance, Throttled
from tests.support.forked import ForkedServer
from tests.support.server import bearer
from tests.support.wire import Session, refusal

FLAGS = ["--max-failed-logins", "3", "--max-joins", "4"]


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("strict"), flags=FLAGS, key="guessable") as server:
        yield server


def log_in(server, key, address):
    return server.http.get("/v1/sessions", headers=bearer(key) | {"X-Forwarded-For": address})


def statuses(server, key, addresses):
    return [log_in(server, key, address).status_code for address in addresses]


def test_a_guesser_is_stopped_at_every_door_and_learns_nothing(strict):
    session, guesser = Session.create(strict), {"X-Forwarded-For": "192.0.2.1"}

    def guess(key):
        return [
            strict.http.get("/v1/sessions", headers=guesser | bearer(key)),
            strict.http.post(session.path + "/followers", headers=guesser | bearer(key)),
            strict.http.post("/dashboard/sign-in", headers=guesser, data={"key": key}),
        ]

    assert [reply.status_code for reply in guess("wrong")] == [401, 401, 403]
    for reply in guess("wrong") + guess(strict.key):
        assert reply.status_code == 429
        assert 1 <= int(reply.headers["Retry-After"]) <= 200
    assert "too many wrong keys" in refusal(guess("wrong")[0], 429)
    assert statuses(strict, strict.key, ["192.0.2.2"]) == [200]


def test_a_neighbours_failures_lock_out_neither_followers_nor_the_leader(strict):
    session = Session.create(strict)
    assert statuses(strict, "wrong", ["127.0.0.1"] * 4) == [401, 401, 401, 429]
    assert session.join().play()["done"]
    assert session.get()["status"] == "finished"


def test_an_ipv6_network_is_one_address(strict):
    addresses = [f"2001:db8::{n}" for n in range(4)] + ["2001:db8:0:1::1"]
    assert statuses(strict, "wrong", addresses) == [401, 401, 401, 429, 401]


def test_only_a_trusted_proxy_may_name_the_client_and_a_long_key_always_works(tmp_path):
    with ForkedServer(tmp_path, flags=[*FLAGS, "--trusted-proxies", "10.0.0.0/8"]) as server:
        assert statuses(server, "wrong", [f"192.0.2.{n}" for n in range(4)])[-1] == 429
        assert statuses(server, server.key, ["192.0.2.9"]) == [200]


def test_joins_are_limited_for_each_address_and_session(strict):
    session, other = Session.create(strict), Session.create(strict)
    path, invite = session.path + "/followers", bearer(session.created["invite"])
    for _ in range(6):
        assert strict.http.post(path, headers=bearer(other.created["invite"])).status_code == 401
    followers = [session.join() for _ in range(4)]
    refused = strict.http.post(path, headers=invite)
    assert "too many joins" in refusal(refused, 429)
    assert 1 <= int(refused.headers["Retry-After"]) <= 150
    assert strict.http.post(path, headers=invite | {"X-Forwarded-For": "192.0.2.3"}).is_success
    assert strict.http.post(path).is_success
    assert other.join().claim()
    assert followers[0].play()["done"]


def test_an_allowance_comes_back_when_retry_after_says():
    now = 0.0
    allowance = Allowance("tries", 7, clock=lambda: now)
    for _ in range(7):
        allowance.check("a")
        allowance.spend("a")
    with pytest.raises(Throttled) as refused:
        allowance.check("a")
    now += refused.value.seconds - 1
    with pytest.raises(Throttled):
        allowance.check("a")
    now += 1
    allowance.check("a")


def test_memory_is_bounded_and_a_busy_address_is_not_forgotten():
    allowance = Allowance("tries", 1)
    for number in range(throttle.MAX_ADDRESSES + 2_000):
        allowance.spend(str(number) if number % 100 else "busy")
    assert len(allowance) == throttle.MAX_ADDRESSES
    with pytest.raises(Throttled):
        allowance.check("busy")
