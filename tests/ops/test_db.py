"""`firstmover db`."""

import random
from contextlib import closing

import pytest
from sqlalchemy import select, text

from firstmover.store import schema
from firstmover.store.admin.migrate import REVISIONS
from firstmover.store.store import Store
from tests.faults.crowd import Crowd, endless, send
from tests.faults.invariants import assert_nothing_lost
from tests.support.forked import ForkedServer, firstmover
from tests.support.wire import Session


def db(folder, *arguments, status=0, **variables):
    ended, said = firstmover(folder, "db", *arguments, **variables)
    assert ended == status, said
    assert "Traceback" not in said
    return said


def contents(database):
    with closing(Store(database)) as store, store.read() as connection:
        return {
            table.name: sorted(map(repr, connection.execute(select(table))))
            for table in schema.metadata.sorted_tables
        }


def test_upgrade_makes_the_tables_and_may_be_repeated(tmp_path, database):
    assert REVISIONS[-1] in db(tmp_path, "upgrade", "--database", database)
    assert "up to date" in db(tmp_path, "upgrade", FIRSTMOVER_DATABASE=database)
    assert not any(contents(database).values())


def test_a_backup_under_load_holds_all_that_was_acknowledged_before_it(tmp_path):
    copy = tmp_path / "it's 100% mine.db"
    with ForkedServer(tmp_path) as server:
        session = endless(server)
        with Crowd(session) as crowd:
            crowd.answers_more(30)
            before = {ack.slot for ack in crowd.acks}
            db(tmp_path, "backup", copy, "--database", server.database)
            crowd.answers_more(10)
        assert not crowd.setbacks
        assert_nothing_lost(session, crowd.acks)
    assert copy.stat().st_mode & 0o777 == 0o600
    with ForkedServer(tmp_path, str(copy)) as restored:
        session = Session(restored, session.created)
        held = {response["slot"] for response in session.records("response")}
        assert before <= held
        assert_nothing_lost(session, [ack for ack in crowd.acks if ack.slot in held])


def test_a_backup_replaces_nothing_and_invents_nothing(tmp_path):
    assert "no database" in db(tmp_path, "backup", "copy.db", status=1)
    (tmp_path / "notes.txt").write_text("mine " * 100)
    assert "not a database" in db(tmp_path, "backup", "copy.db", "--database=notes.txt", status=1)
    db(tmp_path, "upgrade")
    assert "already exists" in db(tmp_path, "backup", "notes.txt", status=1)
    assert "no folder" in db(tmp_path, "backup", "missing/copy.db", status=1)
    assert "pg_dump" in db(tmp_path, "backup", "copy.db", "--database=postgresql:///x", status=1)
    assert {file.name for file in tmp_path.iterdir()} == {
        "notes.txt",
        "firstmover.db",
        "command.log",
    }
    assert (tmp_path / "notes.txt").read_text() == "mine " * 100


def test_a_study_moves_to_postgresql_in_mid_round_and_goes_on(tmp_path, postgres):
    target, noise = postgres.new_database(), random.Random(0)
    server = ForkedServer(tmp_path)
    move = ("move", target, "--database", server.database)
    with server:
        assert "stop the server" in db(tmp_path, *move, status=1)
        ended = Session.create(server, method={"kind": "surrogate"}, stop={"max_responses": 8})
        ended.join(label="Zoë 😀").play(lambda x: [40 - 2 * x[0] + noise.random()])
        session = Session.create(server)
        follower = session.join(participant="p1")
        acks = send(follower, follower.claim(3), [[-0.0], [0.1 + 0.2], [5e-324]])
        *answered, held = follower.claim(2)
        acks += send(follower, answered)
        replays = ended.replay(), session.replay()
        server.kill()

        source = contents(server.database)
        assert "sessions 2, responses 12" in db(tmp_path, *move)
        assert "already holds" in db(tmp_path, *move, status=1)
        assert contents(target) == contents(server.database) == source

        server.database = target
        server.start()
        assert (ended.replay(), session.replay()) == replays
        assert session.join(participant="p1").id == follower.id
        assert follower.answer(answered[0]) == "duplicate"
        acks += send(follower, [held])
        assert acks[-1].outcome == "accepted"
        acks += send(follower, follower.claim())
        assert session.get()["round"] == 2
        assert_nothing_lost(session, acks)
        ended.assert_verifies()


def test_a_move_that_fails_leaves_the_target_empty(tmp_path, postgres):
    target = postgres.new_database()
    with ForkedServer(tmp_path) as server:
        Session.create(server).join().play()
    db(tmp_path, "upgrade", "--database", target)
    with closing(Store(target)) as store, store.write() as connection:
        connection.execute(text("ALTER TABLE firstmover_responses ADD CHECK (round < 3)"))
    assert "cannot use" in db(tmp_path, "move", target, "--database", server.database, status=1)
    assert not any(contents(target).values())


@pytest.mark.parametrize(
    ("source", "target", "problem"),
    [
        ("absent.db", "postgresql:///x", "no database"),
        ("one.db", "other.db", "a move goes from"),
        ("postgresql:///x", "other.db", "a move goes from"),
    ],
)
def test_a_move_needs_a_file_and_postgresql(tmp_path, source, target, problem):
    assert problem in db(tmp_path, "move", target, "--database", source, status=1)
    assert not list(tmp_path.glob("*.db"))
