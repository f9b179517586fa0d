"""The schema and its invariants, on each engine."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import func, select, text

from firstmover.game.spec import Spec
from firstmover.sessions import lifecycle
from firstmover.sessions.errors import Conflict
from firstmover.sessions.people import enrolment
from firstmover.sessions.play import answers, claims, rounds
from firstmover.sessions.views import reports
from firstmover.sessions.writer import Write, commit_together
from firstmover.store import schema
from firstmover.store.admin.migrate import upgrade
from firstmover.store.errors import AlreadyStored, StoreError
from firstmover.store.queries import history
from firstmover.store.records import Identity, Response, RoundOpened
from firstmover.store.store import Store
from firstmover_migrations import VERSION_TABLE
from tests.support.wire import demand, tickets


@pytest.fixture
def store(database):
    with closing(Store(database)) as opened:
        upgrade(opened)
        yield opened


def answer_a_round(store):
    """Leaves the round complete but not closed. Returns the session's id and the token."""
    session_id = lifecycle.create(store, Spec(**tickets()))
    token = enrolment.join(store, session_id, None, Identity()).token
    with store.write() as db:
        answers.respond(db, session_id, token, claim_and_answer(db, session_id, token, 3), 0)
    return session_id, token


def claim_and_answer(db, session_id, token, count):
    probes = claims.claim(db, session_id, token, count).work.probes
    return [answers.Answer(probe=probe.id, y=demand(probe.x)) for probe in probes]


def test_the_migrated_schema_is_the_declared_one(store):
    with store.read() as db:
        options = {"version_table": VERSION_TABLE, "compare_type": True}
        assert compare_metadata(MigrationContext.configure(db, opts=options), schema.metadata) == []


def test_a_database_from_a_newer_release_is_refused(store):
    with store.write() as db:
        db.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
    with pytest.raises(StoreError, match="newer release"):
        upgrade(store)


def test_the_database_itself_refuses_a_second_round_or_counted_response(store):
    session_id, _ = answer_a_round(store)
    records = {type(record): record for record in reports.records(store, session_id)}
    for kind, changes in ((RoundOpened, {}), (Response, {"follower": 2})):
        with pytest.raises(AlreadyStored), store.write() as db:
            again = records[kind].model_copy(update={"seq": 99} | changes)
            history.append(db, history.encode(session_id, [again]))


def test_a_round_closes_once_when_two_processes_race(store, monkeypatch):
    session_id, _ = answer_a_round(store)
    fit = rounds.fit

    def fit_while_another_closes(inputs):
        monkeypatch.undo()
        rounds.catch_up(store, session_id)
        return fit(inputs)

    monkeypatch.setattr(rounds, "fit", fit_while_another_closes)
    rounds.catch_up(store, session_id)
    kinds = [record.type for record in reports.records(store, session_id)]
    assert (kinds.count("round_closed"), kinds.count("round_opened")) == (1, 2)


def test_a_fault_in_a_method_fails_its_session_and_loses_nothing(store, monkeypatch):
    session_id, _ = answer_a_round(store)
    monkeypatch.setattr(rounds, "fit", lambda inputs: 1 / 0)
    rounds.catch_up(store, session_id)
    row = reports.row_of(store, session_id)
    assert (row.status, row.due, row.responses) == ("failed", False, 3)
    monkeypatch.undo()
    lifecycle.resume(store, session_id)
    rounds.catch_up(store, session_id)
    assert reports.row_of(store, session_id).round == 1


def test_a_refused_write_leaves_no_trace_on_those_that_share_its_commit(store):
    session_id = lifecycle.create(store, Spec(**tickets()))
    token = enrolment.join(store, session_id, None, Identity()).token
    with store.write() as db:
        given = claim_and_answer(db, session_id, token, 3)
    first, second, third = (
        partial(answers.respond, session_id=session_id, token=token, answers=[answer], count=0)
        for answer in given
    )

    def refused_halfway(db):
        second(db)
        raise Conflict("no")

    def together(*runs):
        return commit_together(store, [Write(session_id, token, run) for run in runs])

    before, refusal, after = together(first, refused_halfway, third)
    assert isinstance(refusal, Conflict)
    assert [receipts[0].outcome for receipts, _ in (before, after)] == ["accepted"] * 2
    stored = [r.slot for r in reports.records(store, session_id) if isinstance(r, Response)]
    assert stored == [given[0].probe, given[2].probe]
    outcomes = [receipts[0].outcome for receipts, _ in together(second, second)]
    assert outcomes == ["accepted", "duplicate"]


def test_shared_commits_in_opposite_orders_do_not_deadlock(store):
    session_id = lifecycle.create(store, Spec(**tickets()))
    tokens = [enrolment.join(store, session_id, None, Identity()).token for _ in range(3)]
    answer = partial(answers.respond, session_id=session_id, answers=[], count=1)
    writes = [Write(session_id, token, partial(answer, token=token)) for token in tokens]
    with ThreadPoolExecutor(3) as threads:
        groups = threads.map(
            partial(commit_together, store), [writes, writes[::-1], writes[1:2]] * 9
        )
        assert [each for group in groups for each in group if isinstance(each, Exception)] == []


def test_tokens_are_stored_hashed_and_deletion_leaves_no_row(store):
    session_id, token = answer_a_round(store)
    tables = schema.metadata.sorted_tables
    with store.read() as db:
        assert token not in str([db.execute(select(table)).all() for table in tables])
    lifecycle.delete(store, session_id)
    with store.read() as db:
        assert {db.scalar(select(func.count()).select_from(table)) for table in tables} == {0}


@pytest.mark.parametrize("url", ["sqlite://", "sqlite:///:memory:", "mysql://db/x", "://"])
def test_a_database_that_cannot_keep_responses_is_refused(url):
    with pytest.raises(StoreError, match="sqlite:///FILE"):
        Store(url)


def test_a_path_may_hold_a_percent_sign_or_a_space(tmp_path):
    with closing(Store(str(tmp_path / "100% mine.db"))) as store:
        upgrade(store)
    assert (tmp_path / "100% mine.db").exists()
