"""Logs, metrics and workers."""

import json
import logging
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from types import SimpleNamespace

import httpx
from sqlalchemy import text

from firstmover.server import logs
from firstmover.server.run import HUNG_WORKER_SECONDS
from firstmover.sessions.people.tokens import new_secret
from firstmover.store.store import Store
from tests.faults.crowd import Crowd, endless
from tests.faults.invariants import assert_nothing_lost
from tests.support.forked import ForkedServer
from tests.support.server import Server, bearer, wait_until
from tests.support.wire import Session, refusal

RESPONSES = "/v1/sessions/{session_id}/responses"
PATIENT = {"timeout": 240, "trust_env": False, "limits": httpx.Limits(keepalive_expiry=None)}


def entries(server, message=None):
    lines = server.log.read_text().splitlines(keepends=True)
    found = [json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n")]
    return [entry for entry in found if message in (None, entry["message"])]


def test_even_the_fullest_log_holds_no_token_and_metrics_no_users_text(tmp_path):
    with ForkedServer(tmp_path, flags=["--log-level", "debug"]) as server:
        session = Session.create(server)
        follower = session.join(participant="private-id")
        follower.play()
        server.sign_in()
        server.http.get(session.created["join_url"] + "&PROLIFIC_PID=private-id")
        server.http.get("/v1/sessions/private-id")
        server.http.request("PROPFIND", "/private-id")
        scraped = server.http.get("/metrics").text
        assert server.metric("firstmover_requests_total", route="other", method="other") == 1
        said = server.log.read_text()
    for secret in (server.key, session.created["invite"], follower.token, "private-id", "?"):
        assert secret not in said + scraped
    assert session.id not in scraped
    answered = [entry for entry in entries(server, "request") if entry["route"] == RESPONSES]
    assert [(entry["status"], entry["session"]) for entry in answered] == [(200, session.id)] * 5


def test_the_default_log_is_quiet_until_something_breaks(tmp_path):
    with ForkedServer(tmp_path) as server, closing(Store(server.database)) as store:
        session = Session.create(server)
        before = server.log.read_text()
        session.join().play()
        with socket.create_connection(("127.0.0.1", server.port)) as dropped:
            head = f"POST {session.path}/observations HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n"
            dropped.sendall(f"{head}Authorization: Bearer {server.key}\r\n\r\nprice".encode())
            server.wait_for_open_requests(1)
        server.wait_for_open_requests(0)
        assert server.log.read_text() == before

        with store.write() as db:
            db.execute(text("UPDATE firstmover_sessions SET standing = 'damaged'"))
        assert "log" in refusal(server.http.get(session.path), 500)
        wait_until(lambda: any("traceback" in entry for entry in entries(server)))
        assert [(e["status"], e["level"]) for e in entries(server, "request")] == [(500, "error")]


def record(message, level=logging.WARNING, at=100.0):
    return logging.makeLogRecord({"msg": message, "levelno": level, "levelname": "", "created": at})


def test_a_token_that_reaches_a_message_is_masked():
    for as_json in (True, False):
        line = logs.Lines(as_json).format(record(f"KeyError: {new_secret('follower')}"))
        assert "KeyError: [token]" in line


def test_a_repeated_warning_is_counted_and_an_error_is_always_shown():
    repeats = logs.Repeats()
    assert [repeats.filter(record("down", at=100 + n)) for n in range(3)] == [True, False, False]
    assert all(repeats.filter(record("fault", logging.ERROR)) for _ in range(3))
    later = record("down", at=100 + logs.REPEAT_SECONDS)
    assert repeats.filter(later)
    assert later.fields == {"repeats": 2}


def refuses_connections(server):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", server.port)) != 0


@contextmanager
def connected_past(server, worker):
    """A client whose connection went to another worker, since this one was frozen."""
    with httpx.Client(base_url=server.url, headers=bearer(server.key), **PATIENT) as http:
        os.kill(worker, signal.SIGSTOP)
        try:
            http.get("/livez")
        finally:
            os.kill(worker, signal.SIGCONT)
        yield SimpleNamespace(http=http)


def test_workers_share_metrics_are_replaced_and_end_with_their_supervisor(tmp_path, database):
    server = Server(tmp_path, database, flags=["--workers", "2"], env={"TMPDIR": str(tmp_path)})
    with ThreadPoolExecutor() as threads, ExitStack() as clients, server:
        wait_until(lambda: len(entries(server, "started")) == 2)
        workers = [entry["pid"] for entry in entries(server, "started")]
        ways = [clients.enter_context(connected_past(server, worker)) for worker in workers]
        for way in ways:
            Session.create(way).join().play()
        server.wait_for_open_requests(0)
        for way in ways:
            metric = partial(Server.metric, way)
            assert metric("firstmover_requests_total", route=RESPONSES, status="200") == 10
            assert metric("firstmover_request_seconds_count", route=RESPONSES) == 10
            assert metric("firstmover_responses", status="finished") == 30
            assert metric("firstmover_sessions") == 2

        paused = endless(server)
        paused.post("/pause")
        waiters = [Session(way, paused.created).join() for way in ways]
        polls = [threads.submit(waiter.post, "/claims", wait=300) for waiter in waiters]
        server.wait_for_open_requests(2)
        session = endless(server)
        with Crowd(session) as crowd:
            crowd.answers_more(10)
            os.kill(workers[1], signal.SIGSTOP)
            time.sleep(0.6)  # So that it dies with one of the supervisor's pings unanswered.
            os.kill(workers[1], signal.SIGKILL)
            assert isinstance(polls[0].exception(), httpx.TransportError)
            crowd.answers_more(10)
        wait_until(lambda: len(entries(server, "started")) == 3, HUNG_WORKER_SECONDS - 5)
        assert_nothing_lost(session, crowd.acks)
        server.wait_for_open_requests(1)
        assert server.metric("firstmover_requests_total", route=RESPONSES) > 10

        # One way of ending the supervisor on each engine, since starting workers is slow.
        if database.startswith("sqlite"):
            server.process.terminate()
            assert server.process.wait(60) == 0
            assert not list(tmp_path.glob("firstmover-metrics-*"))
        else:
            server.process.kill()
        assert polls[1].result().json()["probes"] == []
        wait_until(lambda: refuses_connections(server))
