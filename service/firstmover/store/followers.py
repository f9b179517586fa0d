"""Queries on followers and their tokens."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, delete, func, insert, select, text, update

from firstmover.store.records import Identity, Source
from firstmover.store.schema import followers, tokens
from firstmover.store.store import Transaction


@dataclass
class FollowerRow:
    session_id: str
    id: int
    role: str
    source: Source
    joined_at: datetime
    answers: int = 0
    seconds: float = 0.0
    """Spent on all those answers."""
    excluded: bool = False
    revoked: bool = False
    retired: bool = False
    """Too little of the quota was left for another task."""
    joined_in_time: bool = True
    """False for one who arrived after the end, and so is owed no completion code."""
    label: str | None = None
    participant: str | None = None
    study: str | None = None
    submission: str | None = None
    request_key: str | None = None

    @property
    def identity(self) -> Identity:
        return Identity(**{name: getattr(self, name) for name in Identity.model_fields})


_ROWS = select(*(followers.c[field.name] for field in fields(FollowerRow)))
_BY_TOKEN = _ROWS.join(
    tokens, (tokens.c.session_id == followers.c.session_id) & (tokens.c.follower == followers.c.id)
).where(tokens.c.digest == bindparam("digest"))
_LOCK_BY_TOKEN = _BY_TOKEN.with_for_update(of=followers)
_EXCLUDED = select(followers.c.id).where(
    followers.c.session_id == bindparam("session"), text("excluded")
)
_UPDATE = update(followers).where(
    followers.c.session_id == bindparam("session"), followers.c.id == bindparam("follower")
)


def by_token(db: Transaction, digest: str, *, lock: bool = False) -> FollowerRow | None:
    row = db.execute(_LOCK_BY_TOKEN if lock else _BY_TOKEN, {"digest": digest}).first()
    return FollowerRow(*row) if row else None


def find(
    db: Transaction, session_id: str, *, lock: bool = False, **equal: Any
) -> list[FollowerRow]:
    """The session's followers whose columns have these values, by id."""
    query = _ROWS.filter_by(session_id=session_id, **equal).order_by(followers.c.id)
    return [FollowerRow(*row) for row in db.execute(query.with_for_update() if lock else query)]


def page(db: Transaction, session_id: str, after: int, limit: int) -> list[FollowerRow]:
    query = _ROWS.where(followers.c.session_id == session_id, followers.c.id > after)
    return [FollowerRow(*row) for row in db.execute(query.order_by(followers.c.id).limit(limit))]


def count_joined(db: Transaction, session_id: str) -> int:
    query = select(func.count()).select_from(followers)
    return db.execute(query.filter_by(session_id=session_id, source="joined")).scalar_one()


def add(db: Transaction, rows: Sequence[FollowerRow]) -> None:
    if rows:
        db.execute(insert(followers), [vars(row) for row in rows])


def change(db: Transaction, follower: FollowerRow, **columns: Any) -> None:
    """Set these columns, in the database and in `follower`."""
    db.execute(_UPDATE, {"session": follower.session_id, "follower": follower.id, **columns})
    vars(follower).update(columns)


def add_token(db: Transaction, follower: FollowerRow, digest: str) -> None:
    owner = {"session_id": follower.session_id, "follower": follower.id}
    db.execute(insert(tokens), {"digest": digest, **owner})


def remove_tokens(db: Transaction, follower: FollowerRow) -> None:
    db.execute(delete(tokens).filter_by(session_id=follower.session_id, follower=follower.id))


def excluded(db: Transaction, session_id: str) -> set[int]:
    return set(db.scalars(_EXCLUDED, {"session": session_id}))
