"""The server's process dies, or is told to stop."""

import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import httpx
import pytest
from sqlalchemy import text

from firstmover.store.store import Store
from tests.faults.crowd import Crowd, endless, send
from tests.faults.invariants import assert_nothing_lost
from tests.support.forked import ForkedServer
from tests.support.server import wait_until
from tests.support.wire import body

KILLS = 20
END_OTHER_TRANSACTIONS = """
    SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid() AND xact_start IS NOT NULL
"""


def test_kills_under_load(tmp_path, database):
    moments = random.Random(0)
    with ForkedServer(tmp_path, database) as server:
        session = endless(server)
        with Crowd(session) as crowd:
            for _ in range(KILLS):
                crowd.answers_more(moments.randint(2, 8))
                time.sleep(moments.uniform(0, 0.02))
                server.kill()
                server.start()
            crowd.answers_more(6)
        assert crowd.setbacks["connection"] >= KILLS
        assert crowd.setbacks["503"] == 0
        assert session.get()["round"] >= 5
        assert_nothing_lost(session, crowd.acks)


@contextmanager
def closing_stalled(store):
    """Answers commit as usual, but the statement that closes a round never ends."""
    if not store.is_sqlite:
        with store.write() as db:
            db.execute(text("SELECT 1 FROM firstmover_rounds FOR UPDATE"))
            yield
            # The commit travels with the stalled statement, and would land once the lock is gone.
            db.execute(text(END_OTHER_TRANSACTIONS))
        return
    forever = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n"
    stall = f"CREATE TRIGGER stall BEFORE UPDATE ON firstmover_rounds BEGIN SELECT ({forever}); END"
    with store.write() as db:
        db.execute(text(stall))
    yield
    with store.write() as db:
        db.execute(text("DROP TRIGGER stall"))


def stored(store):
    """Responses and closed rounds. Asking a server would itself close the round."""
    with store.read() as db:
        query = "SELECT (SELECT count(*) FROM firstmover_responses), count(closed)"
        return tuple(db.execute(text(query + " FROM firstmover_rounds")).one())


def test_a_kill_between_the_last_response_and_the_close(tmp_path, database):
    with (
        ThreadPoolExecutor() as threads,
        ForkedServer(tmp_path, database) as server,
        closing(Store(database)) as store,
    ):
        session = endless(server, replicates=1)
        follower, acks = session.join(), []
        # Any of these, as the first request after the restart, must close the round.
        touches = [lambda _: session.get(), lambda _: follower.claim(), lambda p: send(follower, p)]
        for index, touch in enumerate(touches):
            *others, last = follower.claim(3)
            acks += send(follower, others)
            complete = (3 * index + 3, index)
            with closing_stalled(store):
                unanswered = threads.submit(send, follower, [last])
                wait_until(lambda complete=complete: stored(store) == complete)
                server.kill()
            assert isinstance(unanswered.exception(), httpx.TransportError)
            server.start()
            assert stored(store) == complete
            touch([last])
            assert stored(store) == (3 * index + 3, index + 1)
            acks += send(follower, [last])
            assert acks[-1].outcome == "duplicate"
        assert_nothing_lost(session, acks)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_long_polls_and_streams(tmp_path, database, number):
    with ThreadPoolExecutor(12) as threads, ForkedServer(tmp_path, database) as server:
        busy, paused = endless(server), endless(server)
        paused.post("/pause")
        polls = [threads.submit(paused.join().post, "/claims", wait=300) for _ in range(10)]
        server.sign_in()
        stream = threads.submit(server.http.get, f"/dashboard/sessions/{paused.id}/events")
        server.wait_for_open_requests(len(polls) + 1)
        with Crowd(busy) as crowd:
            crowd.answers_more(10)
            os.kill(server.process.pid, number)
            assert server.process.wait(30) in (0, -number)
            # They ended in good order, so it was not the timeout that cut them off.
            assert [body(poll.result())["probes"] for poll in polls] == [[]] * len(polls)
            assert stream.result().headers["content-type"].startswith("text/event-stream")
            assert "Traceback" not in server.log.read_text()
            server.start()
            crowd.answers_more(10)
        assert_nothing_lost(busy, crowd.acks)
