"""Appending to a session's history, and reading it back."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

from sqlalchemy import Executable, Text, bindparam, func, insert, select, update

from firstmover.game.spec import Spec
from firstmover.store.columns import among
from firstmover.store.queries import followers, sessions
from firstmover.store.records import (
    RECORD,
    Event,
    Identity,
    Imported,
    Joined,
    Observation,
    Record,
    Response,
    RoundClosed,
    RoundOpened,
)
from firstmover.store.schema import events, responses, rounds
from firstmover.store.store import Store, Transaction

PAGE = 500

E = TypeVar("E", bound=Event)
Batches = list[tuple[Executable, list[dict[str, Any]]]]

_SESSION = bindparam("session", type_=Text)
_FIELDS = [name for name in Response.model_fields if name != "type"]
_RESPONSES = select(*(responses.c[name] for name in _FIELDS)).where(
    responses.c.session_id == _SESSION
)
_OF_ROUNDS = _RESPONSES.where(responses.c.round.between(bindparam("first"), bindparam("last")))
# The order also keeps PostgreSQL to the primary key while it has no statistics.
_BY_SEQ = _RESPONSES.where(responses.c.seq.between(bindparam("first"), bindparam("last"))).order_by(
    responses.c.seq
)
# Asked for the session too, either engine may read all of its responses.
_TO_SLOTS = select(responses.c.session_id, *_RESPONSES.selected_columns).where(
    among(responses.c.slot)
)
_EVENTS = (
    select(events.c.body)
    .where(events.c.session_id == _SESSION, events.c.type == bindparam("type"))
    .order_by(events.c.seq)
)
_EVENTS_AFTER = _EVENTS.where(events.c.seq > bindparam("after"))
_ADD_RESPONSE = insert(responses)
_ADD_EVENT = insert(events)
_OPEN = insert(rounds)
_THIS_ROUND = (rounds.c.session_id == _SESSION, rounds.c.round == bindparam("index"))
_CLOSE = update(rounds).where(*_THIS_ROUND)
_OPENED = select(rounds.c.opened).where(*_THIS_ROUND)
_LAST_CHANGE = select(func.max(events.c.seq)).where(
    events.c.session_id == _SESSION, events.c.type == "follower"
)


def append(db: Transaction, batches: Batches) -> None:
    """Store records that `encode` has made ready."""
    for statement, rows in batches:
        db.execute(statement, rows)


def encode(session_id: str, records: Sequence[Record]) -> Batches:
    """The records as statements and their rows. It needs no lock, and many records take a while."""
    answers, others, opened, closed = [], [], [], []
    owner = {"session_id": session_id}
    for record in records:
        if isinstance(record, Response):
            answers.append({**owner, **{name: getattr(record, name) for name in _FIELDS}})
            continue
        if isinstance(record, Joined):
            record = record.model_copy(update={"identity": Identity()})
        seq, body = record.seq, record.model_dump_json()
        if isinstance(record, RoundOpened):
            opened.append({**owner, "round": record.round, "opened_seq": seq, "opened": body})
        elif isinstance(record, RoundClosed):
            where = {"session": session_id, "index": record.round}
            closed.append({**where, "closed_seq": seq, "closed": body})
        else:
            others.append({**owner, "seq": seq, "type": record.type, "body": body})
    batches = (_ADD_RESPONSE, answers), (_ADD_EVENT, others), (_OPEN, opened), (_CLOSE, closed)
    return [(statement, rows) for statement, rows in batches if rows]


def stream(store: Store, session_id: str, after: int = 0) -> Iterator[list[Record]]:
    """The history as it stands now, in order and in pages, holding no connection between them."""
    with store.read() as db:
        row = sessions.get(db, session_id)
    last = row.seq if row else 0
    for start in range(after, last, PAGE):
        with store.read() as db:
            page = _between(db, session_id, start + 1, min(start + PAGE, last))
        yield page


def _between(db: Transaction, session_id: str, first: int, last: int) -> list[Record]:
    here = {"session": session_id}
    records: list[Record] = []
    records += responses_between(db, session_id, first, last)
    for seq, body in (
        (events.c.seq, events.c.body),
        (rounds.c.opened_seq, rounds.c.opened),
        (rounds.c.closed_seq, rounds.c.closed),
    ):
        query = select(body).where(seq.table.c.session_id == _SESSION, seq.between(first, last))
        records += map(RECORD.validate_json, db.scalars(query, here))
    records.sort(key=lambda record: record.seq)
    joined = [record.follower for record in records if isinstance(record, Joined)]
    if not joined:
        return records
    # Followers are numbered in the order they join.
    known = {row.id: row for row in followers.page(db, session_id, joined[0] - 1, len(joined))}
    return [
        record.model_copy(update={"identity": known[record.follower].identity})
        if isinstance(record, Joined) and record.follower in known
        else record
        for record in records
    ]


def _responses(rows: Iterable[Sequence[Any]]) -> list[Response]:
    return [Response(**dict(zip(_FIELDS, row, strict=True))) for row in rows]


def responses_of(db: Transaction, session_id: str, first: int, last: int) -> list[Response]:
    """Every response to the rounds from `first` to `last`, counted or not, as they arrived."""
    rows = db.execute(_OF_ROUNDS, {"session": session_id, "first": first, "last": last})
    return sorted(_responses(rows), key=lambda response: response.seq)


def responses_between(db: Transaction, session_id: str, first: int, last: int) -> list[Response]:
    """Every response whose `seq` is from `first` to `last`, counted or not, as they arrived."""
    if first > last:
        return []
    return _responses(db.execute(_BY_SEQ, {"session": session_id, "first": first, "last": last}))


def responses_to(db: Transaction, session_id: str, probes: list[str]) -> list[Response]:
    """Every response to the probes with these ids."""
    rows = db.execute(_TO_SLOTS, {"ids": probes})
    return _responses(row[1:] for row in rows if row.session_id == session_id)


def records_at(
    db: Transaction, session_id: str, seqs: Sequence[int]
) -> list[Response | Observation]:
    """The responses and observations among these records."""
    found: list[Response | Observation] = [*events_at(db, session_id, Observation, seqs)]
    for some in _pages(seqs):
        rows = db.execute(_RESPONSES.where(responses.c.seq.in_(some)), {"session": session_id})
        found += _responses(rows)
    return found


def _pages(seqs: Sequence[int]) -> Iterator[Sequence[int]]:
    return (seqs[start : start + PAGE] for start in range(0, len(seqs), PAGE))


def events_at(db: Transaction, session_id: str, kind: type[E], seqs: Sequence[int]) -> list[E]:
    """Those of these records that are of one kind."""
    queries = (_EVENTS.where(events.c.seq.in_(some)) for some in _pages(seqs))
    return [event for query in queries for event in _events(db, query, session_id, kind)]


def events_of(db: Transaction, session_id: str, kind: type[E], after: int = 0) -> list[E]:
    """The records of one kind past the `seq` `after`, in order."""
    return _events(db, _EVENTS_AFTER, session_id, kind, after=after)


def _events(
    db: Transaction, query: Executable, session_id: str, kind: type[E], **values: int
) -> list[E]:
    these = {"session": session_id, "type": kind.model_fields["type"].default, **values}
    return [kind.model_validate_json(body) for body in db.scalars(query, these)]  # type: ignore[misc]


def last_row_of(db: Transaction, session_id: str, table: Imported) -> int:
    """The `seq` of an import's last observation."""
    query = _EVENTS_AFTER.with_only_columns(events.c.seq).offset(table.rows - 1).limit(1)
    these = {"session": session_id, "type": "observation", "after": table.seq}
    return db.scalar(query, these) or table.seq


def answers_before(
    db: Transaction, session_id: str, before: int, limit: int
) -> list[Response | Observation]:
    """The latest responses and observations before this `seq`, the newest first."""
    given = _RESPONSES.where(responses.c.seq < before).order_by(responses.c.seq.desc())
    imported = _EVENTS.where(events.c.seq < before).order_by(None).order_by(events.c.seq.desc())
    found: list[Response | Observation] = [
        *_responses(db.execute(given.limit(limit), {"session": session_id})),
        *_events(db, imported.limit(limit), session_id, Observation),
    ]
    return sorted(found, key=lambda record: -record.seq)[:limit]


def last_follower_change(db: Transaction, session_id: str) -> int:
    """The `seq` at which the leader last did something about a follower, or 0."""
    return db.scalar(_LAST_CHANGE, {"session": session_id}) or 0


def spec_at(db: Transaction, session_id: str, seq: int) -> Spec | None:
    """The spec that the record at `seq` holds, or None if the session is gone."""
    body = db.scalar(select(events.c.body).filter_by(session_id=session_id, seq=seq))
    return getattr(RECORD.validate_json(body), "spec", None) if body else None


def opening(db: Transaction, session_id: str, index: int) -> RoundOpened | None:
    """The record that opened this round, if it has been opened."""
    body = db.scalar(_OPENED, {"session": session_id, "index": index})
    return RoundOpened.model_validate_json(body) if body else None


def closed_rounds(
    db: Transaction, session_id: str, first: int, last: int, stride: int = 1
) -> list[tuple[RoundOpened, RoundClosed]]:
    """The closed rounds from `first` to `last`, or every `stride`-th of them."""
    query = select(rounds.c.opened, rounds.c.closed).where(
        rounds.c.session_id == session_id,
        rounds.c.round.between(first, last),
        rounds.c.closed.is_not(None),
        (rounds.c.round - first) % stride == 0,
    )
    return [
        (RoundOpened.model_validate_json(opened), RoundClosed.model_validate_json(closed))
        for opened, closed in db.execute(query.order_by(rounds.c.round))
    ]


def latest_responses(db: Transaction, session_id: str, limit: int) -> list[Response]:
    """The latest responses, counted or not, in the order they arrived."""
    query = _RESPONSES.order_by(responses.c.seq.desc()).limit(limit)
    return _responses(db.execute(query, {"session": session_id}))[::-1]
