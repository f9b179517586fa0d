"""PostgreSQL behind a transaction pooler, with no setting to say so."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import func, select

from firstmover.sessions import lifecycle
from firstmover.store.admin.migrate import REVISIONS, upgrade
from firstmover.store.store import Store
from tests.support.pooler import PGBOUNCER, Pooler
from tests.support.server import Server
from tests.support.wire import Session

SETTINGS_OF_THE_BACKEND = "SELECT name FROM pg_settings WHERE source = 'session'"


@pytest.fixture(scope="module")
def pooler(postgres):
    if PGBOUNCER is None:
        pytest.skip("PgBouncer is not installed")
    with Pooler(postgres) as running:
        yield running


def test_a_crowd_plays_and_leaves_nothing_on_the_backends(pooler, postgres, tmp_path):
    database = pooler.url(postgres.new_database())
    with Server(tmp_path, database) as server, ThreadPoolExecutor() as threads:
        session = Session.create(server, replicates=4, stop={"max_rounds": 6})

        def play(follower):
            while probes := follower.claim(wait=30):
                follower.answer(probes[0])

        list(threads.map(play, [session.join() for _ in range(5)]))
        assert (session.get()["status"], session.get()["responses"]) == ("finished", 72)
        session.assert_verifies()
        Session(server, session.post("/forks", round=2)).assert_verifies()

        # Only polling can bring word of another process's commit.
        other = Session.create(server)
        other.join().claim(3)
        waiting = threads.submit(other.join().post, "/claims", wait=50)
        server.wait_for_open_requests(1)
        with closing(Store(database)) as store:
            lifecycle.finish(store, other.id)
        assert waiting.result(timeout=25).json()["done"]

        with psycopg.connect(database, autocommit=True, prepare_threshold=None) as neighbour:
            for _ in range(6):
                changed = {name for (name,) in neighbour.execute(SETTINGS_OF_THE_BACKEND)}
                assert changed <= {"application_name", "client_encoding"}  # PgBouncer's own doing.
                assert not neighbour.execute("SELECT * FROM pg_prepared_statements").fetchall()
                assert not neighbour.execute("SELECT pg_listening_channels()").fetchall()


def test_servers_that_start_together_take_turns_to_migrate(pooler, postgres):
    database = pooler.url(postgres.new_database())

    def start(_):
        with closing(Store(database)) as store:
            return upgrade(store)

    with ThreadPoolExecutor() as threads:
        assert set(threads.map(start, range(3))) == {REVISIONS[-1]}


@pytest.mark.parametrize("pooled", [False, True], ids=["direct", "pooled"])
def test_commits_are_durable_whatever_the_databases_default(pooler, postgres, pooled):
    direct = postgres.new_database()
    postgres.execute(f"ALTER DATABASE {direct.rpartition('/')[2]} SET synchronous_commit = off")
    with closing(Store(pooler.url(direct) if pooled else direct)) as store, store.write() as db:
        assert db.info["pooled"] == pooled
        assert db.scalar(select(func.current_setting("synchronous_commit"))) == "on"
