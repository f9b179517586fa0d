"""What an earlier release stored opens whole, plays on and verifies."""

import json
import shutil
from contextlib import closing

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import MetaData, insert, select

from firstmover.methods import gradient, surrogate
from firstmover.sessions.history.verify import verify_file
from firstmover.store.admin.migrate import REVISIONS
from firstmover.store.store import Store
from firstmover_migrations import VERSION_TABLE
from tests.compat.write_data import BUDGET, DATA
from tests.support.server import Server
from tests.support.wire import Follower, Session, body

each_schema = pytest.mark.parametrize(
    "folder", [DATA / f"schema-{r}" for r in REVISIONS], ids=REVISIONS
)


def contains(now, then):
    """A later release may add fields, and may change or drop none."""
    if isinstance(then, dict):
        return all(name in now and contains(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(contains, now, then))
    return now == then


def copy_unmigrated(file, database, revision):
    """The same rows under the same old schema, so that the server's start migrates PostgreSQL."""
    with closing(Store(str(file))) as source, closing(Store(database)) as target:
        config, tables = Config(), MetaData()
        config.set_main_option("script_location", "firstmover_migrations:.")
        with source.read() as old, target.write() as new:
            config.attributes["connection"] = new
            command.upgrade(config, revision)
            tables.reflect(new, only=lambda name, _: name != VERSION_TABLE)
            for table in tables.sorted_tables:
                if rows := [*old.execute(select(table)).mappings()]:
                    new.execute(insert(table), rows)


def assert_sound(session):
    verdict = session.get("/replay/verify")
    assert verdict["ok"], verdict
    assert verdict["rounds"] + len(verdict["unchecked"]) == session.get()["round"]
    current = {"gradient": gradient.REVISION, "surrogate": surrogate.REVISION}
    closed = session.records("round_closed")
    older = [each["round"] for each in closed if each["revision"] != current[each["method"]]]
    assert verdict["unchecked"] == older


@each_schema
def test_an_old_database_opens_whole_and_plays_on(folder, engine, database, tmp_path):
    old = shutil.copy(folder / "sessions.db", tmp_path / "test.db")
    if engine == "postgresql":
        copy_unmigrated(old, database, folder.name.removeprefix("schema-"))
    with Server(tmp_path, database) as server:
        for name, kept in json.loads((folder / "sessions.json").read_text()).items():
            session = Session(server, kept)
            replay = (folder / f"{name}.jsonl").read_text().splitlines()
            assert contains(session.records(), [json.loads(line) for line in replay])
            assert session.get()["responses"] == kept["responses"]
            assert_sound(session)

            follower = Follower(session, kept)
            for probe in kept["held"]:
                assert follower.answer(probe) == "accepted"
            session.post("/extend", max_responses=BUDGET + 6)
            session.join().play()
            assert (session.get()["status"], session.get()["responses"]) == ("finished", BUDGET + 6)
            assert_sound(session)


@each_schema
def test_old_replays_verify_and_restore(folder, sqlite_server):
    for name, kept in json.loads((folder / "sessions.json").read_text()).items():
        replay = folder / f"{name}.jsonl"
        assert verify_file(replay).ok
        restored = body(
            sqlite_server.http.post("/v1/sessions/restore", content=replay.read_bytes())
        )
        assert restored["responses"] == kept["responses"]
