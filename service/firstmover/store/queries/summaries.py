"""Queries whose results stay small however large a session grows."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import func, select

from firstmover.store.records import Document, Observation
from firstmover.store.schema import events, rounds, slots
from firstmover.store.store import Transaction


class Hold(NamedTuple):
    probe: int
    follower: int


class Closing(Document):
    """The small part of a closed round."""

    round: int
    cost: float | None
    next_x: list[float]
    recommendation: dict[str, Any]


def holds(db: Transaction, session_id: str, index: int, now: datetime, limit: int) -> list[Hold]:
    """Who has a lease on which of the round's probes."""
    query = (
        select(slots.c.probe, slots.c.holder)
        .filter_by(session_id=session_id, round=index, state="open")
        .where(slots.c.holder.is_not(None), slots.c.expires_at >= now)
        .distinct()
        .order_by(slots.c.probe, slots.c.holder)
    )
    return [Hold(*row) for row in db.execute(query.limit(limit))]


class Tally(NamedTuple):
    probe: int
    x: list[float]
    answered: int
    waiting: int


def tallies(db: Transaction, session_id: str, index: int) -> list[Tally]:
    """Each of the round's probes, spares included, with how many of its slots are in each state."""
    counts = (func.count().filter(slots.c.state == state) for state in ("filled", "open"))
    query = select(slots.c.probe, slots.c.x, *counts).filter_by(session_id=session_id, round=index)
    rows = db.execute(query.group_by(slots.c.probe, slots.c.x).order_by(slots.c.probe))
    return [Tally(*row) for row in rows]


def closings(db: Transaction, session_id: str, indices: Sequence[int]) -> list[Closing]:
    """Those of these rounds that are closed, in order."""
    query = select(rounds.c.closed).filter_by(session_id=session_id)
    query = query.where(rounds.c.round.in_(indices), rounds.c.closed.is_not(None))
    return list(map(Closing.model_validate_json, db.scalars(query.order_by(rounds.c.round))))


def closing_length(db: Transaction, session_id: str, index: int) -> int:
    """The characters that a closed round takes, with the method's state."""
    query = select(func.length(rounds.c.closed)).select_from(rounds)
    return db.scalar(query.filter_by(session_id=session_id, round=index)) or 0


def spread_observations(db: Transaction, session_id: str, limit: int) -> list[Observation]:
    """At most `limit` observations, taken evenly, since a table is often sorted."""
    these = (events.c.session_id == session_id, events.c.type == "observation")
    seqs = db.scalars(select(events.c.seq).where(*these).order_by(events.c.seq)).all()
    count = min(limit, len(seqs))
    chosen = [seqs[place * len(seqs) // count] for place in range(count)]
    query = select(events.c.body).where(*these, events.c.seq.in_(chosen)).order_by(events.c.seq)
    return list(map(Observation.model_validate_json, db.scalars(query)))
