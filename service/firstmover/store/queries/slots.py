"""Queries on slots and leases. A slot is one answer to give."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import Boolean, Executable, Integer, Select, bindparam, insert, select, text, update

from firstmover.store.columns import EPOCH, Instant, among
from firstmover.store.records import Parts
from firstmover.store.schema import leases, responses, slots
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
    state: Literal["open", "filled", "void"] = "open"
    holder: int | None = None
    """Who holds it, or who filled it."""
    expires_at: datetime = EPOCH


class Claimant(NamedTuple):
    """Who asks for slots, where and when."""

    session: str
    open_round: int
    claimant: int
    claimant_role: str
    now: datetime
    until: datetime
    distinct: bool


class Lease(NamedTuple):
    slot: Slot
    leased_at: datetime
    earlier_y: Parts | None
    """This follower's answer to it, if there is one."""
    earlier_size: int | None


_COLUMNS = [slots.c[field.name] for field in fields(Slot)]
_ME = bindparam("claimant", type_=Integer)
_IN_ROUND = (slots.c.session_id == bindparam("session"), slots.c.round == bindparam("open_round"))
_OPEN = select(slots.c.id).where(*_IN_ROUND, slots.c.state == "open")

_mine = slots.alias("mine")
_SEEN = select(_mine.c.probe).where(
    _mine.c.session_id == bindparam("session"),
    _mine.c.round == bindparam("open_round"),
    _mine.c.holder == _ME,
)
_IS_HELD = slots.c.holder.is_not_distinct_from(_ME)
_IS_FREE = (slots.c.role == bindparam("claimant_role")) & (slots.c.expires_at < bindparam("now"))
_IS_OFFERED = _IS_FREE & (
    ~bindparam("distinct", type_=Boolean)
    | slots.c.probe.not_in(_SEEN.where(_mine.c.state != "void"))
)
_PREFERENCE = (slots.c.probe.in_(_SEEN), slots.c.position)
_OFFERED = _OPEN.where(_IS_OFFERED).order_by(*_PREFERENCE)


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


_RENEW = _leasing(_OPEN.where(_IS_HELD).order_by(slots.c.position))
_TAKE = _leasing(_OFFERED)
_RENEW_OR_TAKE = _leasing(
    _OPEN.where(_IS_HELD | _IS_OFFERED).order_by(_IS_HELD.desc(), *_PREFERENCE)
)
_OFFERED_TASKS = _OFFERED.with_only_columns(slots.c.task).limit(bindparam("count"))
_OF_TASKS = (
    select(*_COLUMNS)
    .where(*_IN_ROUND, among(slots.c.task), slots.c.state != "void")
    .order_by(slots.c.position)
)
_ANY_FREE = _OPEN.where(_IS_FREE).limit(1)
_ADD = insert(slots)
_CHANGE = update(slots).where(among(slots.c.id))
_REMEMBER = text(
    f"INSERT INTO {leases.name} (slot, follower, leased_at)"
    " VALUES (:slot, :follower, :leased_at) ON CONFLICT DO NOTHING"
).bindparams(bindparam("leased_at", type_=Instant))
_LEASED = (
    select(*_COLUMNS, leases.c.leased_at, responses.c.y, responses.c.size)
    .select_from(leases.join(slots))
    .outerjoin(
        responses,
        (responses.c.slot == leases.c.slot)
        & (responses.c.follower == leases.c.follower)
        & (responses.c.session_id == slots.c.session_id),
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


def renew(db: Transaction, claimant: Claimant, count: int) -> list[Slot]:
    """Extend up to `count` leases that the claimant holds, expired or not."""
    return _lease(db, _RENEW, claimant, count)


def take(db: Transaction, claimant: Claimant, count: int) -> list[Slot]:
    """Lease up to `count` free slots, first those of probes that the claimant has not seen."""
    return _lease(db, _TAKE, claimant, count)


def renew_or_take_one(db: Transaction, claimant: Claimant) -> list[Slot]:
    """`renew` or else `take` one slot. It is the commonest claim, so it is one statement."""
    return _lease(db, _RENEW_OR_TAKE, claimant, 1)


def _lease(db: Transaction, statement: Executable, claimant: Claimant, count: int) -> list[Slot]:
    rows = db.execute(statement, {**claimant._asdict(), "count": count})
    return sorted((Slot(*row) for row in rows), key=lambda slot: slot.position)


def offered_tasks(db: Transaction, claimant: Claimant, count: int) -> list[list[Slot]]:
    """The tasks of the `count` slots that `take` would lease."""
    ids = list(db.scalars(_OFFERED_TASKS, {**claimant._asdict(), "count": count}))
    return of_tasks(db, claimant.session, claimant.open_round, ids)


def of_tasks(db: Transaction, session_id: str, index: int, ids: list[str]) -> list[list[Slot]]:
    """Each of these tasks once, as its slots that are not void."""
    tasks: dict[str, list[Slot]] = {task: [] for task in ids}
    if ids:
        these = {"session": session_id, "open_round": index, "ids": list(tasks)}
        for row in db.execute(_OF_TASKS, these):
            slot = Slot(*row)
            tasks[slot.task].append(slot)
    return list(tasks.values())


def any_free(db: Transaction, claimant: Claimant) -> bool:
    """Whether somebody of the claimant's role could lease a slot."""
    return db.scalar(_ANY_FREE, claimant._asdict()) is not None


def remember(db: Transaction, claimant: Claimant, shown: Sequence[Slot]) -> None:
    """Note that the claimant was shown these slots, and so may answer them at any time."""
    lease = {"follower": claimant.claimant, "leased_at": claimant.now}
    if shown:
        db.execute(_REMEMBER, [{"slot": slot.id, **lease} for slot in shown])


def ever_leased(
    db: Transaction, session_id: str, follower: int, ids: list[str]
) -> dict[str, Lease]:
    """Those of these slots that the follower has been shown, by id."""
    rows = db.execute(_LEASED, {"claimant": follower, "ids": ids})
    found = (Lease(Slot(*row[:-3]), *row[-3:]) for row in rows)
    return {lease.slot.id: lease for lease in found if lease.slot.session_id == session_id}
