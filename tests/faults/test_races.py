"""Several servers, followers and readers on one database at once."""

import asyncio
import os
import signal
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, aclosing

import pytest

from firstmover.sessions import waiting
from firstmover.sessions.service import Service
from firstmover.store.store import Store
from tests.faults.crowd import Crowd, endless, expire_leases, send
from tests.faults.invariants import assert_nothing_lost
from tests.support.forked import ForkedServer
from tests.support.server import wait_until
from tests.support.wire import Follower, Session


@pytest.fixture
def pair(tmp_path, database):
    with (
        ForkedServer(tmp_path, database) as one,
        ForkedServer(tmp_path, database, key=one.key) as other,
    ):
        yield one, other


def at_once(action, items):
    barrier = threading.Barrier(len(items))

    def act(item):
        barrier.wait()
        return action(item)

    with ThreadPoolExecutor(len(items)) as threads:
        return list(threads.map(act, items))


def test_servers_that_start_together_migrate_once_and_share_one_key(tmp_path, database):
    servers = [ForkedServer(tmp_path, database, env={"FIRSTMOVER_API_KEY": ""}) for _ in range(3)]
    with ExitStack() as running:
        for server in servers:
            server.launch()
            running.push(server)
        for server in servers:
            server.wait_until_ready()
            key = (tmp_path / "firstmover.key").read_text().strip()
            server.http.headers["Authorization"] = f"Bearer {key}"
            endless(server)
        assert len(servers[0].http.get("/v1/sessions").json()["sessions"]) == 3
    assert sum(server.log.read_text().count("migrated") for server in servers) == 1
    assert (tmp_path / "firstmover.key").stat().st_mode & 0o777 == 0o600


def test_64_followers_race_for_a_round_across_two_servers(pair, database):
    session = endless(pair[0], replicates=10)
    views = [session, Session(pair[1], session.created)]
    followers = [views[number % 2].join() for number in range(64)]

    def race(racers):
        claims = zip(racers, at_once(Follower.claim, racers), strict=True)
        held = [(follower, probes) for follower, probes in claims if probes]
        assert len(held) == len({probes[0]["id"] for _, probes in held}) == 30
        return held

    def answer(held):
        return [ack for acks in at_once(lambda pair: send(*pair), held) for ack in acks]

    acks = answer(race(followers))
    assert Counter(ack.outcome for ack in acks) == {"accepted": 30}
    assert session.get()["round"] == 1

    # Now every slot has two holders, and each sends its answer to both servers at once.
    first = race(followers)
    expire_leases(database, session.id)
    held = first + race([each for each in followers if each not in dict(first)])
    twins = [(Follower(views[each.id % 2], vars(each)), probes) for each, probes in held]
    assert all(a.session is not b.session for (a, _), (b, _) in zip(held, twins, strict=True))
    contested = answer(held + twins)
    outcomes = Counter(ack.outcome for ack in contested)
    assert outcomes == {"accepted": 30, "late": 30, "duplicate": 60}
    assert session.get()["round"] == 2
    assert_nothing_lost(session, acks + contested)


def test_readers_never_meet_a_locked_database(pair):
    session = endless(pair[0])
    api = ["", "/replay", "/replay/verify", "/rounds", "/followers"]
    api += [f"/exports/{table}.csv" for table in ("responses", "rounds", "followers")]
    page = f"/dashboard/sessions/{session.id}"
    paths = [*(session.path + path for path in api), "/dashboard"]
    paths += [page + path for path in ("", "/replay", "/followers")]

    def read(server):
        server.sign_in()
        for _ in range(3):
            crowd.answers_more(6)
            for path in paths:
                reply = server.http.get(path)
                assert reply.status_code == 200, f"{path}: {reply.text}"
                assert not path.endswith("verify") or reply.json()["ok"]
            with server.http.stream("GET", f"{page}/events") as stream:
                assert any(line.startswith("data:") for line in stream.iter_lines())

    with Crowd(session, 2) as crowd, Crowd(Session(pair[1], session.created), 2) as others:
        at_once(read, pair)
    assert not crowd.setbacks + others.setbacks
    assert not any("locked" in server.log.read_text() for server in pair)
    assert_nothing_lost(session, crowd.acks + others.acks)


def assert_wakes_on_resume(waiter_at, leader_at):
    session = endless(leader_at)
    session.post("/pause")
    follower = Session(waiter_at, session.created).join()
    with ThreadPoolExecutor() as threads:
        # Longer than the client waits, so the poll's own last look cannot pass for a wake.
        poll = threads.submit(follower.claim, wait=300)
        waiter_at.wait_for_open_requests(1)
        session.post("/resume")
        assert_nothing_lost(session, send(follower, poll.result()))
        assert session.get()["responses"] == 1


def test_a_long_poll_wakes_for_another_servers_commit(pair):
    assert_wakes_on_resume(*pair)


def listeners(postgres, database):
    rows = postgres.execute(
        "SELECT pid FROM pg_stat_activity WHERE query LIKE 'LISTEN%' AND state = 'idle'"
        f" AND datname = '{database.rpartition('/')[2]}'"
    )
    return {pid for (pid,) in rows}


def test_a_notification_wakes_a_waiter_that_never_polls(tmp_path, postgres, monkeypatch):
    monkeypatch.setattr(waiting, "POLL_SECONDS", 3600)
    database = postgres.new_database()

    async def wait_for_pause(session):
        service = Service(Store(database))
        async with service.running(), asyncio.timeout(60):
            await asyncio.to_thread(wait_until, lambda: len(listeners(postgres, database)) == 2)
            async with aclosing(service.watch(session.id)) as changes:
                before = await anext(changes)
                await asyncio.to_thread(session.post, "/pause")
                return before.status, (await anext(changes)).status

    with ForkedServer(tmp_path, database) as server:
        assert asyncio.run(wait_for_pause(endless(server))) == ("running", "paused")


def test_waiters_poll_while_listen_is_lost_and_it_comes_back(tmp_path, postgres):
    database = postgres.new_database()
    with ForkedServer(tmp_path, database) as deaf:
        (backend,) = wait_until(lambda: listeners(postgres, database))
        with ForkedServer(tmp_path, database, key=deaf.key) as other:
            # A frozen backend passes nothing on and reports no error, like a cut cable.
            os.kill(backend, signal.SIGSTOP)
            try:
                assert_wakes_on_resume(deaf, other)
            finally:
                os.kill(backend, signal.SIGCONT)
            postgres.execute(f"SELECT pg_terminate_backend({backend})")
            wait_until(lambda: len(listeners(postgres, database) - {backend}) == 2)
