"""Making a whole session out of a saved history."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from io import BytesIO

from firstmover.game.errors import InputError
from firstmover.sessions import lifecycle
from firstmover.sessions.draft import NewSession
from firstmover.sessions.history.consistency import HistoryChecker, Inconsistent, read_replay
from firstmover.sessions.people import steps, tokens
from firstmover.sessions.people.enrolment import COLUMNS_AFTER, as_row
from firstmover.sessions.play import dealing, evidence, planning
from firstmover.sessions.play.answers import effort_after
from firstmover.sessions.play.facts import Corrections
from firstmover.store.errors import AlreadyStored
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.records import (
    LEADER,
    Amended,
    Corrected,
    Created,
    Fit,
    FollowerChanged,
    Forked,
    Imported,
    ImportUndone,
    Joined,
    PlaceChanged,
    Record,
    Replied,
    Response,
    RoundOpened,
    StatusChanged,
)
from firstmover.store.store import Store


def restore(store: Store, replay: bytes, idempotency_key: str | None = None) -> str:
    """Store a replay as a session, under its own id unless that is taken. Tokens are new."""
    records = list(read_replay(BytesIO(replay)))
    checker = _audit(records)

    def fill(session: NewSession) -> None:
        session.row.created_at = records[0].at
        copy_history(session, records)
        if checker.opened:
            _reopen(session, checker, checker.opened, records)
        session.reconsider(refit=_has_unread_evidence(records, checker))

    request = tokens.digest(f"restore {checker.row.id} {checker.row.seq}")
    try:
        return lifecycle.establish(
            store, checker.game, fill, idempotency_key, request, checker.row.id
        )
    except AlreadyStored:
        raise InputError("body", "the replay holds an answer or a participant twice") from None


def _audit(records: Sequence[Record]) -> HistoryChecker:
    checker = HistoryChecker(records[0] if records else None)
    for record in records[1:]:
        try:
            checker.check(record)
        except Inconsistent as problem:
            raise InputError(f"record {record.seq}", f"{problem}; the replay is damaged") from None
        checker.add(record)
    return checker


def copy_history(session: NewSession, records: Iterable[Record]) -> None:
    """Give a new session these records, and the followers that they tell of."""
    rows: dict[int, FollowerRow] = {}
    for record in records:
        if isinstance(record, Created):
            record = record.model_copy(update={"id": session.row.id})
        session.append(record)
        match record:
            case Joined():
                rows[record.follower] = as_row(session, record)
            case FollowerChanged():
                vars(rows[record.follower]).update(COLUMNS_AFTER[record.change])
            case Replied() | PlaceChanged():
                row = rows[record.follower]
                vars(row).update(steps.columns_after(row, record))
            case Response() if record.follower != LEADER:
                vars(rows[record.follower]).update(effort_after(rows[record.follower], [record]))
    session.followers = list(rows.values())


def _reopen(
    session: NewSession, checker: HistoryChecker, opened: RoundOpened, records: Sequence[Record]
) -> None:
    """Deal the open round again, with its finished tasks filled. A replay holds no leases."""
    since = [record for record in records if record.seq > opened.seq]
    outdated = any(isinstance(record, Amended) and record.ends_round for record in since)
    corrections = Corrections(since)
    news = [r for r in checker.answers if r.follower not in checker.excluded]
    answered: dict[str, list[Response]] = defaultdict(list)
    for response in news if session.flexible else corrections.applied(news):
        if evidence.answers_plan(response, opened):
            answered[response.task].append(response)
    finishers = {
        frozenset((r.probe, r.replicate, r.role, r.showing) for r in task): task[0].follower
        for task in answered.values()
    }
    planning.check_size(checker.game, len(opened.probes))
    for task in dealing.deal(session.spec, session.row.id, opened):
        places = frozenset((s.probe, s.replicate, s.role, s.showing) for s in task)
        if places in finishers:
            for slot in task:
                slot.state, slot.holder = "filled", finishers[places]
        elif outdated or not dealing.fits(session, len(task)):
            for slot in task:
                slot.state = "void"
        else:
            session.row.pending += len(task)
        session.offer(task)
    if session.flexible and not outdated:
        session.row.pending = len(opened.probes) * session.spec.answers_per_probe
        session.need_fewer(dealing.progress(session, news))


def _has_unread_evidence(records: Sequence[Record], checker: HistoryChecker) -> bool:
    """Whether the replay was saved while a new recommendation was due."""
    read_to = max((record.read_to for record in records if isinstance(record, Fit)), default=0)
    return any(
        isinstance(record, Imported | ImportUndone | Corrected | Forked)
        or (isinstance(record, Amended) and record.x)
        or (
            isinstance(record, Response)
            and (record.follower, record.outcome) == (LEADER, "accepted")
        )
        or (isinstance(record, FollowerChanged) and "excluded" in COLUMNS_AFTER[record.change])
        or (isinstance(record, StatusChanged) and record.status == "finished" and checker.answers)
        for record in records
        if record.seq > read_to
    )
