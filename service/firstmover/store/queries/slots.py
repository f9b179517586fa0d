"""Queries on slots and leases. A slot is one answer to give."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import (
    Executable,
    Integer,
    Select,
    bindparam,
    func,
    insert,
    select,
    tuple_,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from firstmover.store.columns import EPOCH, Instant, among
from firstmover.store.records import Context, Parts, Points
from firstmover.store.schema import is_open, leases, responses, slots
from firstmover.store.store import Transaction


@dataclass
class Slot:
    id: str
    session_id: str
    round: int
    position: int
    """Slots are handed out in this order."""
    task: str
    probe: int
    replicate: int
    role: str
    showing: int
    x: list[float]
    attempt: int = 0
    """Unusable answers so far, on the slots that this one replaces."""
    state: Literal["open", "filled", "void", "recalled"] = "open"
    """One that is recalled is no longer handed out, but an answer to it still counts."""
    holder: int | None = None
    """Who holds it, or who filled it."""
    expires_at: datetime = EPOCH
    context: Context = field(default_factory=dict)


Seen = Literal["ignore", "last", "never"]
"""When to offer a probe that the claimant has had before, as another of its replicates."""


class Claimant(NamedTuple):
    """Who asks for slots, where and when."""

    session: str
    first_round: int
    """No earlier one has open slots."""
    claimant: int
    claimant_role: str
    claimant_context: Context
    now: datetime
    until: datetime
    seen: Seen


class Lease(NamedTuple):
    slot: Slot
    leased_at: datetime
    earlier_y: Parts | None
    """This follower's answer to it, if there is one."""
    earlier_size: int | None


_COLUMNS = [slots.c[column.name] for column in fields(Slot)]
_ME = bindparam("claimant", type_=Integer)
_IN_SESSION = slots.c.session_id == bindparam("session")
_IN_ROUND = (_IN_SESSION, slots.c.round == bindparam("index"))
# Written out, or neither engine would use the index of open slots.
_OPEN = select(slots.c.id).where(_IN_SESSION, is_open)
_ON_OFFER = _OPEN.where(slots.c.round >= bindparam("first_round"))
_IN_TURN = (slots.c.round, slots.c.position)

_mine, _waiting = slots.alias("mine"), slots.alias("waiting")
_OLDEST_OPEN = select(func.min(_waiting.c.round)).where(
    _waiting.c.session_id == bindparam("session"), is_open
)
_MINE = select(_mine.c.round, _mine.c.probe).where(
    _mine.c.session_id == bindparam("session"),
    _mine.c.round >= _OLDEST_OPEN.scalar_subquery(),
    _mine.c.holder == _ME,
)
_PROBE = tuple_(slots.c.round, slots.c.probe)
_IS_HELD = slots.c.holder.is_not_distinct_from(_ME)
_IS_LEASED = slots.c.expires_at >= bindparam("now")
_IS_FREE = ~_IS_LEASED & (slots.c.context == bindparam("claimant_context"))
_IS_FOR_ME = _IS_FREE & (slots.c.role == bindparam("claimant_role"))
_OFFERED: dict[Seen, Select[str]] = {
    "ignore": _ON_OFFER.where(_IS_FOR_ME).order_by(*_IN_TURN),
    "last": _ON_OFFER.where(_IS_FOR_ME).order_by(_PROBE.in_(_MINE), *_IN_TURN),
    "never": _ON_OFFER.where(
        _IS_FOR_ME, _PROBE.not_in(_MINE.where(_mine.c.state != "void"))
    ).order_by(_PROBE.in_(_MINE), *_IN_TURN),
}


def _leasing(candidates: Select[str]) -> Executable:
    # Materialised, or PostgreSQL may run the choice more than once and pass the limit.
    locked = candidates.limit(bindparam("count")).with_for_update(skip_locked=True)
    chosen = locked.cte("chosen").prefix_with("MATERIALIZED")
    return (
        update(slots)
        .where(slots.c.id.in_(select(chosen.c.id)))
        .values(holder=_ME, expires_at=bindparam("until"))
        .returning(*_COLUMNS)
    )


_RENEW = _leasing(_ON_OFFER.where(_IS_HELD).order_by(*_IN_TURN))
_TAKE = {seen: _leasing(offered) for seen, offered in _OFFERED.items()}
_HELD_OR_FREE = _ON_OFFER.where(_IS_HELD | _IS_FOR_ME).order_by(_IS_HELD.desc())
_RENEW_OR_TAKE = {
    "ignore": _leasing(_HELD_OR_FREE.order_by(*_IN_TURN)),
    "last": _leasing(_HELD_OR_FREE.order_by(_PROBE.in_(_MINE), *_IN_TURN)),
}
_OFFERED_TASKS = {
    seen: offered.with_only_columns(slots.c.round, slots.c.task).limit(bindparam("count"))
    for seen, offered in _OFFERED.items()
}
_OF_TASKS = (
    select(*_COLUMNS)
    .where(*_IN_ROUND, among(slots.c.task), slots.c.state != "void")
    .order_by(slots.c.position)
)
_HELD = _OPEN.with_only_columns(*_COLUMNS).where(_IS_HELD).order_by(*_IN_TURN)
_FREE_ROLES = _ON_OFFER.with_only_columns(slots.c.role).where(_IS_FREE).distinct()
_COUNT_LEASED = _OPEN.with_only_columns(func.count(slots.c.id)).where(_IS_LEASED)
_IN_FLIGHT = (
    _OPEN.with_only_columns(slots.c.x)
    .where(_IS_LEASED)
    .group_by(slots.c.round, slots.c.probe, slots.c.x)
    .order_by(slots.c.round.desc(), slots.c.probe.desc())
    .limit(bindparam("count"))
)
_ALONE = select(
    select(slots.c.id).where(*_IN_ROUND, slots.c.holder == _ME).exists()
    & ~select(slots.c.id).where(*_IN_ROUND, slots.c.holder != _ME).exists()
    & ~_OPEN.where(_IS_LEASED, slots.c.holder != _ME).exists()
)
_LAST_PLACES = select(
    select(func.max(slots.c.position)).where(*_IN_ROUND).scalar_subquery(),
    select(func.max(slots.c.probe)).where(*_IN_ROUND).scalar_subquery(),
    # A restored session has answers whose slots are gone.
    select(func.max(responses.c.probe))
    .where(responses.c.session_id == bindparam("session"), responses.c.round == bindparam("index"))
    .scalar_subquery(),
)
_BEGUN = select(_mine.c.probe).where(
    _mine.c.session_id == bindparam("session"),
    _mine.c.round == bindparam("index"),
    _mine.c.holder.is_not(None),
    _mine.c.state != "void",
)
_WITHDRAW_UNTOUCHED = (
    update(slots)
    .where(*_IN_ROUND, is_open, slots.c.holder.is_(None), slots.c.probe.not_in(_BEGUN))
    .values(state="void")
)
_RECALL = update(slots).where(_IN_SESSION, is_open).values(state="recalled")
_ADD = insert(slots)
_CHANGE = update(slots).where(among(slots.c.id))
_SHOWN = select(slots.c.id, _ME, bindparam("now", type_=Instant)).where(among(slots.c.id))
_REMEMBER: dict[str, Executable] = {
    name: statement.from_select(["slot", "follower", "leased_at"], _SHOWN)
    .on_conflict_do_nothing()
    .returning(leases.c.slot)
    for name, statement in (
        ("sqlite", sqlite.insert(leases)),
        ("postgresql", postgresql.insert(leases)),
    )
}
_LEASED = (
    select(*_COLUMNS, leases.c.leased_at, responses.c.y, responses.c.size)
    .select_from(leases.join(slots))
    .outerjoin(
        responses,
        (responses.c.slot == leases.c.slot)
        & (responses.c.follower == leases.c.follower)
        # As an expression, or PostgreSQL may find them by session, and read them all.
        & (responses.c.session_id.concat("") == slots.c.session_id),
    )
    .where(among(leases.c.slot), leases.c.follower == _ME)
)


def add(db: Transaction, new: Sequence[Slot]) -> None:
    """Store new slots."""
    if new:
        db.execute(_ADD, [vars(slot) for slot in new])


def change(db: Transaction, chosen: Sequence[Slot], **columns: Any) -> None:
    """Set these columns, in the database and in the slots given."""
    if chosen:
        db.execute(_CHANGE, {"ids": [slot.id for slot in chosen], **columns})
    for slot in chosen:
        vars(slot).update(columns)


def in_round(db: Transaction, session_id: str, index: int, **equal: Any) -> list[Slot]:
    """The round's slots whose columns have these values, in the order they are handed out."""
    query = select(*_COLUMNS).filter_by(session_id=session_id, round=index, **equal)
    return [Slot(*row) for row in db.execute(query.order_by(slots.c.position))]


def held(db: Transaction, session_id: str, follower: int) -> list[Slot]:
    """The open slots, of any round, that this follower was the last to lease."""
    return [Slot(*row) for row in db.execute(_HELD, {"session": session_id, "claimant": follower})]


def renew(db: Transaction, claimant: Claimant, count: int) -> list[Slot]:
    """Extend up to `count` leases that the claimant holds, expired or not."""
    return _lease(db, _RENEW, claimant, count)


def take(db: Transaction, claimant: Claimant, count: int) -> list[Slot]:
    """Lease up to `count` free slots, first those of probes that the claimant has not seen."""
    return _lease(db, _TAKE[claimant.seen], claimant, count)


def renew_or_take(db: Transaction, claimant: Claimant, count: int) -> list[Slot]:
    """`renew` and then `take`, up to `count` in all. The commonest claim is one statement."""
    return _lease(db, _RENEW_OR_TAKE[claimant.seen], claimant, count)


def _lease(db: Transaction, statement: Executable, claimant: Claimant, count: int) -> list[Slot]:
    rows = db.execute(statement, {**claimant._asdict(), "count": count})
    return sorted((Slot(*row) for row in rows), key=lambda slot: (slot.round, slot.position))


def offered_tasks(db: Transaction, claimant: Claimant, count: int) -> list[list[Slot]]:
    """The tasks of the `count` slots that `take` would lease."""
    rows = db.execute(_OFFERED_TASKS[claimant.seen], {**claimant._asdict(), "count": count})
    return of_tasks(db, claimant.session, [(index, task) for index, task in rows])


def of_tasks(db: Transaction, session_id: str, wanted: list[tuple[int, str]]) -> list[list[Slot]]:
    """Each of these tasks, by round and id, once: as its slots that are not void."""
    tasks: dict[str, list[Slot]] = {task: [] for _, task in wanted}
    for index in {index for index, _ in wanted}:
        for row in db.execute(_OF_TASKS, {"session": session_id, "index": index, "ids": [*tasks]}):
            slot = Slot(*row)
            tasks[slot.task].append(slot)
    return list(tasks.values())


def free_roles(db: Transaction, claimant: Claimant) -> set[str]:
    """The roles for which somebody could lease a slot, in the claimant's context."""
    return set(db.scalars(_FREE_ROLES, claimant._asdict()))


def count_leased(db: Transaction, session_id: str, now: datetime) -> int:
    """How many open slots are under a lease."""
    return db.scalar(_COUNT_LEASED, {"session": session_id, "now": now}) or 0


def in_flight(db: Transaction, session_id: str, now: datetime, count: int) -> Points:
    """The x of the latest probes that have a slot under a lease."""
    return list(db.scalars(_IN_FLIGHT, {"session": session_id, "now": now, "count": count}))


def is_alone(db: Transaction, session_id: str, index: int, follower: int, now: datetime) -> bool:
    """Whether this follower took part in the round, nobody else did, and nobody has a lease."""
    these = {"session": session_id, "index": index, "claimant": follower, "now": now}
    return bool(db.scalar(_ALONE, these))


def next_place(db: Transaction, session_id: str, index: int) -> tuple[int, int]:
    """The first position, and the first number of a probe, that the round has not used."""
    row = db.execute(_LAST_PLACES, {"session": session_id, "index": index}).one()
    position, *probes = (-1 if last is None else last for last in row)
    return position + 1, max(probes) + 1


def withdraw_untouched(db: Transaction, session_id: str, index: int) -> None:
    """Void the round's probes of which nobody has been shown a slot."""
    db.execute(_WITHDRAW_UNTOUCHED, {"session": session_id, "index": index})


def recall(db: Transaction, session_id: str) -> None:
    """Hand out none of the open slots any more."""
    db.execute(_RECALL, {"session": session_id})


def remember(db: Transaction, claimant: Claimant, shown: Sequence[Slot]) -> set[str]:
    """Note that the claimant may answer these slots at any time. Returns the ids that are new."""
    these = {"ids": [slot.id for slot in shown], "claimant": claimant.claimant, "now": claimant.now}
    return set(db.scalars(_REMEMBER[db.dialect.name], these)) if shown else set()


def ever_leased(
    db: Transaction, session_id: str, follower: int, ids: list[str]
) -> dict[str, Lease]:
    """Those of these slots that the follower has been shown, by id."""
    rows = db.execute(_LEASED, {"claimant": follower, "ids": ids})
    found = (Lease(Slot(*row[:-3]), *row[-3:]) for row in rows)
    return {lease.slot.id: lease for lease in found if lease.slot.session_id == session_id}
