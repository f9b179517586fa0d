"""Making a whole session out of a saved history."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from io import BytesIO

from firstmover.game.errors import InputError
from firstmover.sessions import lifecycle
from firstmover.sessions.history.consistency import Inconsistent, Ledger, read_replay
from firstmover.sessions.loaded import LiveSession
from firstmover.sessions.people import tokens
from firstmover.sessions.people.enrolment import COLUMNS_AFTER, as_row
from firstmover.sessions.play import dealing, rounds
from firstmover.sessions.play.answers import effort_after
from firstmover.store.errors import AlreadyStored
from firstmover.store.queries import followers
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.records import (
    Created,
    FollowerChanged,
    Forked,
    Imported,
    Joined,
    Record,
    Response,
    RoundOpened,
    StatusChanged,
)
from firstmover.store.store import Store


def restore(store: Store, replay: bytes, idempotency_key: str | None = None) -> str:
    """Store a replay as a session, under its own id unless that is taken. Tokens are new."""
    records = list(read_replay(BytesIO(replay)))
    ledger = _audit(records)

    def fill(live: LiveSession) -> None:
        live.row.created_at = records[0].at
        copy_history(live, records)
        if ledger.opened:
            _reopen(live, ledger, ledger.opened)
        elif not live.row.ended:
            rounds.open_or_finish(live)
        live.reconsider(refit=_has_unread_evidence(records, ledger))

    request = tokens.digest(f"restore {ledger.row.id} {ledger.row.seq}")
    try:
        return lifecycle.establish(store, fill, idempotency_key, request, ledger.row.id)
    except AlreadyStored:
        raise InputError("body", "the replay holds an answer or a participant twice") from None


def _audit(records: Sequence[Record]) -> Ledger:
    ledger = Ledger(records[0] if records else None)
    for record in records[1:]:
        try:
            ledger.check(record)
        except Inconsistent as problem:
            raise InputError(f"record {record.seq}", f"{problem}; the replay is damaged") from None
        ledger.add(record)
    return ledger


def copy_history(live: LiveSession, records: Iterable[Record]) -> None:
    """Give a new session these records, and the followers that they tell of."""
    rows: dict[int, FollowerRow] = {}
    for record in records:
        if isinstance(record, Created):
            record = record.model_copy(update={"id": live.row.id})
        live.append(record)
        match record:
            case Joined():
                rows[record.follower] = as_row(live, record)
            case FollowerChanged():
                vars(rows[record.follower]).update(COLUMNS_AFTER[record.change])
            case Response():
                vars(rows[record.follower]).update(effort_after(rows[record.follower], [record]))
    followers.add(live.db, list(rows.values()))


def _reopen(live: LiveSession, ledger: Ledger, opened: RoundOpened) -> None:
    """Deal the open round again, with its finished tasks filled. A replay holds no leases."""
    answered: dict[str, list[Response]] = defaultdict(list)
    for response in ledger.answers:
        if response.follower not in ledger.excluded:
            answered[response.task].append(response)
    finishers = {
        frozenset((r.probe, r.replicate, r.role, r.showing) for r in task): task[0].follower
        for task in answered.values()
    }
    rounds.check_size(live.game, len(opened.probes))
    for task in dealing.deal(live.spec, live.row.id, opened):
        places = frozenset((s.probe, s.replicate, s.role, s.showing) for s in task)
        if places in finishers:
            for slot in task:
                slot.state, slot.holder = "filled", finishers[places]
        elif not dealing.fits(live, len(task)):
            continue
        dealing.offer(live, task)


def _has_unread_evidence(records: Sequence[Record], ledger: Ledger) -> bool:
    """Whether the replay was saved while a new recommendation was due."""
    read_to = max((getattr(record, "read_to", 0) for record in records), default=0)
    return any(
        isinstance(record, Imported | Forked)
        or (isinstance(record, FollowerChanged) and "excluded" in COLUMNS_AFTER[record.change])
        or (isinstance(record, StatusChanged) and record.status == "finished" and ledger.answers)
        for record in records
        if record.seq > read_to
    )
