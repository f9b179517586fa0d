"""Queries on what the leader asked, and what they told of it."""

from sqlalchemy import bindparam, select

from firstmover.store.records import Asked
from firstmover.store.schema import events, responses
from firstmover.store.store import Transaction

_IS_ASK = (events.c.session_id == bindparam("session"), events.c.type == "asked")
_NEWEST_FIRST = (events.c.seq.desc(),)
_LATEST = select(events.c.seq).where(*_IS_ASK).order_by(*_NEWEST_FIRST).limit(bindparam("count"))
_TOLD = select(responses.c.asked).where(
    responses.c.session_id == bindparam("session"),
    responses.c.seq > bindparam("after"),
    responses.c.asked.is_not(None),
)
_UNTOLD = (
    select(events.c.body)
    .where(*_IS_ASK, events.c.seq > bindparam("after"), events.c.seq.not_in(_TOLD))
    .order_by(*_NEWEST_FIRST)
    .limit(bindparam("count"))
)


def latest(db: Transaction, session_id: str, count: int) -> list[int]:
    """The `seq` of the latest asks, the newest first."""
    return list(db.scalars(_LATEST, {"session": session_id, "count": count}))


def untold(db: Transaction, session_id: str, after: int, count: int) -> list[Asked]:
    """The asks past the `seq` `after` whose results have not been told, the newest first."""
    bodies = db.scalars(_UNTOLD, {"session": session_id, "after": after, "count": count})
    return list(map(Asked.model_validate_json, bodies))
