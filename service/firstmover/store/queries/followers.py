"""Queries on followers and their tokens."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import bindparam, delete, func, insert, or_, select, text, update

from firstmover.store.columns import among
from firstmover.store.queries.sessions import COLUMNS as SESSION_COLUMNS
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.queries.sessions import get as get_session
from firstmover.store.records import Identity, Parts, Replied, Source
from firstmover.store.schema import events, followers, is_open, responses, sessions, slots, tokens
from firstmover.store.store import Transaction

Lock = Literal["nothing", "follower", "both"]
VARIED = "varied"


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
    progress: dict[str, Any] | None = None
    """Through the study's steps."""
    dismissal: Literal["screened_out", "timed_out"] | None = None
    """Why they hold no place."""
    habit: str | None = None
    """A digest of their answer for as long as it is always the same, and then `VARIED`."""
    place_until: datetime | None = None
    """After this, a newcomer may have their place."""

    @property
    def is_out(self) -> bool:
        """Whether they are given no more probes, whatever is left of their quota."""
        return self.excluded or self.retired or self.dismissal is not None

    @property
    def identity(self) -> Identity:
        """The columns that could tell who this is."""
        return Identity(**{name: getattr(self, name) for name in Identity.model_fields})


class Given(NamedTuple):
    """An answer as its follower gave it."""

    seq: int
    at: datetime
    x: list[float]
    y: Parts


Bearer = tuple[FollowerRow, SessionRow] | None
"""Whose a token is, if anybody's."""

_COLUMNS = [followers.c[field.name] for field in fields(FollowerRow)]
_ROWS = select(*_COLUMNS)
_BEARS = (tokens.c.session_id == followers.c.session_id) & (tokens.c.follower == followers.c.id)
_WITH_SESSION = (
    select(*_COLUMNS, *SESSION_COLUMNS)
    .select_from(tokens)
    .join(followers, _BEARS)
    .join(sessions, sessions.c.id == tokens.c.session_id)
    .where(tokens.c.digest == bindparam("digest"))
)
_BY_TOKEN = {
    "nothing": (_WITH_SESSION),
    "follower": (_WITH_SESSION.with_for_update(of=followers, key_share=True)),
    "both": (_WITH_SESSION.with_for_update(of=[followers, sessions], key_share=True)),
}
_LOCK_BEARERS = (
    select(followers.c.id)
    .join(tokens, _BEARS)
    .where(among(tokens.c.digest))
    .order_by(followers.c.session_id, followers.c.id)
    .with_for_update(of=followers, key_share=True)
)
_IN_SESSION = followers.c.session_id == bindparam("session")
_PLACED = (
    _IN_SESSION,
    followers.c.source == "joined",
    followers.c.dismissal.is_(None),
    ~followers.c.revoked,
)
_EXCLUDED = select(followers.c.id).where(_IN_SESSION, text("excluded"))
_UPDATE = update(followers).where(_IN_SESSION, followers.c.id == bindparam("follower"))

Order = Literal["joined", "newest", "answers", "fastest"]

_ORDERINGS: dict[Order, tuple[Any, ...]] = {
    "joined": (),
    "newest": (followers.c.id.desc(),),
    "answers": (followers.c.answers.desc(),),
    "fastest": (
        followers.c.answers == 0,
        followers.c.seconds / func.nullif(followers.c.answers, 0),
    ),
}


def by_token(db: Transaction, digest: str, lock: Lock) -> Bearer:
    """The follower who has the token with this digest, and their session."""
    row = db.execute(_BY_TOKEN[lock], {"digest": digest}).first()
    return (FollowerRow(*row[: len(_COLUMNS)]), SessionRow(*row[len(_COLUMNS) :])) if row else None


def lock_with_session(db: Transaction, session_id: str, digests: list[str]) -> None:
    """Take every lock that these tokens' followers may need, in the order that avoids deadlock."""
    db.execute(_LOCK_BEARERS, {"ids": digests})
    get_session(db, session_id, lock=True)


def find(
    db: Transaction, session_id: str, *, lock: bool = False, **equal: Any
) -> list[FollowerRow]:
    """The session's followers whose columns have these values, by id."""
    query = _ROWS.filter_by(session_id=session_id, **equal).order_by(followers.c.id)
    return [FollowerRow(*row) for row in db.execute(query.with_for_update() if lock else query)]


def page(db: Transaction, session_id: str, after: int, limit: int) -> list[FollowerRow]:
    """The followers past id `after`, by id."""
    query = _ROWS.where(followers.c.session_id == session_id, followers.c.id > after)
    return [FollowerRow(*row) for row in db.execute(query.order_by(followers.c.id).limit(limit))]


def count_placed(db: Transaction, session_id: str) -> int:
    """How many hold a place, which imported and inherited followers do not."""
    query = select(func.count()).select_from(followers).where(*_PLACED)
    return db.execute(query, {"session": session_id}).scalar_one()


def longest_absent(
    db: Transaction, session_id: str, before: datetime, most_answers: int | None, *, lock: bool
) -> FollowerRow | None:
    """Of those who hold a place and still have answers to give, the one whose place lapses first.

    One whose row is locked is making a request. Waiting for it could also deadlock, since the
    caller holds the session.
    """
    until = followers.c.place_until
    query = _ROWS.where(*_PLACED, ~followers.c.excluded, ~followers.c.retired)
    # One who joined before the study had places has no time for theirs until their next claim.
    at_work = select(slots.c.id).where(
        slots.c.session_id == followers.c.session_id,
        slots.c.holder == followers.c.id,
        is_open,
        slots.c.expires_at > before,
    )
    query = query.where((until.is_(None) & ~at_work.exists()) | (until <= before))
    if most_answers is not None:
        query = query.where(followers.c.answers <= most_answers)
    query = query.order_by(until.nulls_first(), followers.c.id).limit(1)
    if lock:
        query = query.with_for_update(key_share=True, skip_locked=True)
    row = db.execute(query, {"session": session_id}).first()
    return FollowerRow(*row) if row else None


def has_joined(db: Transaction, session_ids: Sequence[str], participant: str) -> bool:
    """Whether this participant joined any of these sessions before it ended."""
    query = select(followers.c.id).filter_by(participant=participant, joined_in_time=True)
    return db.scalar(query.where(followers.c.session_id.in_(session_ids)).limit(1)) is not None


def answers_given(
    db: Transaction, session_id: str, follower: int | None = None
) -> defaultdict[int, list[Given]]:
    """Each follower's answers in order, or one follower's. Unusable ones were asked again."""
    query = select(responses.c.follower, *(responses.c[name] for name in Given._fields))
    query = query.where(responses.c.session_id == session_id, responses.c.outcome != "unusable")
    if follower is not None:
        query = query.where(responses.c.follower == follower)
    given = defaultdict(list)
    for who, *answer in db.execute(query.order_by(responses.c.seq)):
        given[who].append(Given(*answer))
    return given


def redact(db: Transaction, session_id: str, record: Replied) -> None:
    """Put this in place of the reply with its `seq`. Only erasing a person may do so."""
    query = update(events).filter_by(session_id=session_id, seq=record.seq)
    db.execute(query.values(body=record.model_dump_json()))


def add(db: Transaction, rows: Sequence[FollowerRow]) -> None:
    """Store new followers."""
    if rows:
        db.execute(insert(followers), [vars(row) for row in rows])


def change(db: Transaction, follower: FollowerRow, **columns: Any) -> None:
    """Set these columns, in the database and in `follower`."""
    db.execute(_UPDATE, {"session": follower.session_id, "follower": follower.id, **columns})
    vars(follower).update(columns)


def add_token(db: Transaction, follower: FollowerRow, digest: str) -> None:
    """Let the token with this digest stand for the follower too."""
    owner = {"session_id": follower.session_id, "follower": follower.id}
    db.execute(insert(tokens), {"digest": digest, **owner})


def remove_tokens(db: Transaction, follower: FollowerRow) -> None:
    """End all of the follower's tokens."""
    db.execute(delete(tokens).filter_by(session_id=follower.session_id, follower=follower.id))


def excluded(db: Transaction, session_id: str) -> set[int]:
    """The ids of the followers whose answers are not to be used."""
    return set(db.scalars(_EXCLUDED, {"session": session_id}))


def search(
    db: Transaction,
    session_id: str,
    *,
    among: Sequence[int] | None = None,
    words: str = "",
    order: Order = "joined",
    skip: int = 0,
    limit: int,
) -> list[FollowerRow]:
    """`words` are a follower's id, or a part of a label or of a participant's id."""
    query = _ROWS.where(followers.c.session_id == session_id)
    if among is not None:
        query = query.where(followers.c.id.in_(among))
    if words:
        names = (followers.c.label, followers.c.participant)
        matches = [column.icontains(words, autoescape=True) for column in names]
        if words.isdecimal() and len(words) < 10:
            matches.append(followers.c.id == int(words))
        query = query.where(or_(*matches))
    query = query.order_by(*_ORDERINGS[order], followers.c.id).offset(skip).limit(limit)
    return [FollowerRow(*row) for row in db.execute(query)]
