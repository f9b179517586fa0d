"""Totals over the whole database."""

from typing import NamedTuple, get_args

from sqlalchemy import func, select

from firstmover.store.records import Status
from firstmover.store.schema import sessions
from firstmover.store.store import Transaction


class Totals(NamedTuple):
    sessions: int = 0
    responses: int = 0
    rounds: int = 0
    followers: int = 0


_BY_STATUS = select(
    sessions.c.status,
    func.count(),
    *(func.sum(sessions.c[name]) for name in ("responses", "round", "followers")),
).group_by(sessions.c.status)


def by_status(db: Transaction) -> dict[str, Totals]:
    """The totals of the sessions in each status."""
    found = {row[0]: Totals(*row[1:]) for row in db.execute(_BY_STATUS)}
    return {status: found.get(status, Totals()) for status in get_args(Status)}
