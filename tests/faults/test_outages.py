"""The database goes away, fills up or turns read-only, and the server is left to recover."""

import json
import os
import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pytest

from firstmover_client import follow
from tests.faults.crowd import Crowd, endless
from tests.faults.invariants import Ack, assert_nothing_lost
from tests.support.forked import ForkedServer
from tests.support.postgres import Postgres
from tests.support.server import COMMAND, Server
from tests.support.wire import demand, refusal, tickets


class Witness(httpx.HTTPTransport):
    """Notes what the SDK's one follower is told."""

    def __init__(self):
        super().__init__()
        self.acks, self.refusals = [], 0

    def handle_request(self, request):
        reply = super().handle_request(request)
        self.refusals += reply.status_code == 503
        if request.url.path.endswith("/responses") and reply.status_code == 200:
            sent, told = json.loads(request.content), json.loads(reply.read())
            for answer, result in zip(sent["responses"], told["results"], strict=True):
                self.acks.append(Ack(1, answer["probe"], answer["y"], result["outcome"]))
        return reply


class Load:
    """A crowd over plain HTTP in one session, and the SDK in another."""

    def __init__(self, crowd, sdk, run):
        self.crowd, self.sdk, self.run = crowd, sdk, run

    def _until_sdk(self, condition):
        self.crowd.until(lambda: self.run.result() if self.run.done() else condition())

    def is_served(self):
        goal = len(self.sdk.acks) + 5
        self.crowd.answers_more(15)
        self._until_sdk(lambda: len(self.sdk.acks) >= goal)

    def is_refused(self):
        before = self.sdk.refusals
        self.crowd.is_refused()
        self._until_sdk(lambda: self.sdk.refusals > before)


@contextmanager
def under_load(server):
    plain, scripted, sdk = endless(server), endless(server), Witness()
    with ThreadPoolExecutor() as threads, Crowd(plain, 3) as crowd:
        url = scripted.created["join_url"]
        # Patience has an end only so that a failing test does too.
        run = threads.submit(follow, url, demand, transport=sdk, patience=90, limit=20_000)
        load = Load(crowd, sdk, run)
        load.is_served()
        yield load
        load.is_served()
        scripted.post("/finish")
        assert run.result().done
    assert_nothing_lost(plain, crowd.acks)
    assert_nothing_lost(scripted, sdk.acks)
    assert "Traceback" not in server.log.read_text()


def assert_only_writes_fail(server, load):
    load.is_refused()
    reply = server.http.post("/v1/sessions", json=tickets())
    assert "send the same request again" in refusal(reply, 503)
    assert reply.headers["Retry-After"] == "1"
    assert load.crowd.followers[0].session.records("response")


def test_postgresql_restarts_and_crashes_under_load(tmp_path, postgres):
    # A cluster of its own, whose defaults would lose the last ten seconds of commits in a crash.
    with Postgres() as cluster:
        cluster.execute("ALTER SYSTEM SET synchronous_commit = off")
        cluster.execute("ALTER SYSTEM SET wal_writer_delay = '10s'")
        cluster.execute("SELECT pg_reload_conf()")
        with ForkedServer(tmp_path, cluster.url()) as server, under_load(server) as load:
            for mode in ("fast", "immediate"):
                load.is_served()
                cluster.stop(mode)
                load.is_refused()
                probes = [server.http.get(path) for path in ("/livez", "/readyz", "/healthz")]
                assert [probe.status_code for probe in probes] == [200, 503, 503]
                assert server.metric("firstmover_database_up") == 0
                cluster.start()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_full_sqlite_database(tmp_path):
    with ForkedServer(tmp_path) as server, under_load(server) as load:
        # The kernel then refuses every write past this offset, with no need to fill a disk.
        pid, size = server.process.pid, resource.RLIMIT_FSIZE
        limits = resource.prlimit(pid, size)
        resource.prlimit(pid, size, (4096, limits[1]))
        assert_only_writes_fail(server, load)
        resource.prlimit(pid, size, limits)


def test_a_full_postgresql_database(tmp_path, postgres):
    database = postgres.new_database()
    name = database.rpartition("/")[2]
    # PostgreSQL's own error for a full disk, raised as late as it can come: at the commit.
    fill = """
        CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF EXISTS (SELECT FROM disk_is_full) THEN RAISE disk_full; END IF; RETURN NULL;
        END $$;
        CREATE TABLE disk_is_full ();
    """
    for table in ("sessions", "slots", "responses"):
        fill += f"""
            CREATE CONSTRAINT TRIGGER no_space AFTER INSERT OR UPDATE ON firstmover_{table}
            INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION no_space();
        """
    with ForkedServer(tmp_path, database) as server:
        postgres.execute(fill, name)
        with under_load(server) as load:
            postgres.execute("INSERT INTO disk_is_full DEFAULT VALUES", name)
            assert_only_writes_fail(server, load)
            postgres.execute("DELETE FROM disk_is_full", name)


def test_a_read_only_postgresql_database(tmp_path, postgres):
    database = postgres.new_database()
    name = database.rpartition("/")[2]
    with ForkedServer(tmp_path, database) as server, under_load(server) as load:
        # As in a failover to a standby. The setting holds for new connections, for their life.
        postgres.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
        backends = f"pg_stat_activity WHERE datname = '{name}'"
        postgres.execute(f"SELECT pg_terminate_backend(pid, 30000) FROM {backends}")
        load.is_refused()
        assert_only_writes_fail(server, load)
        postgres.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")


def test_a_read_only_sqlite_database(tmp_path):
    def set_mode(mode):
        for file in tmp_path.glob("test.db*"):
            file.chmod(mode)

    with ForkedServer(tmp_path) as server, under_load(server) as load:
        # Permissions bind only a process that opens the file afresh, and never root.
        if os.geteuid() == 0:
            server.command = ("setpriv", "--bounding-set=-dac_override", "--inh-caps=-all", COMMAND)
        server.kill()
        set_mode(0o444)
        Server.launch(server)
        server.wait_until_ready()
        assert_only_writes_fail(server, load)
        assert "readonly" in server.log.read_text()
        set_mode(0o644)
