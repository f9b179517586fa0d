"""Queries on sessions and their invites."""

import re
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, delete, insert, select, tuple_, update

from firstmover.store.records import ID_PATTERN, Status
from firstmover.store.schema import invites, sessions
from firstmover.store.store import Transaction


@dataclass
class SessionRow:
    """The small part of a session, which every request reads."""

    id: str
    created_at: datetime
    name: str = ""
    method: str = ""
    status: Status = "running"
    reason: str | None = None
    spec_digest: str = ""
    spec_seq: int = 0
    """The record that holds the current spec."""
    seq: int = 0
    """The last record of the history."""
    read_to: int = 0
    """The last record that changed what the method is due to read."""
    round: int = 0
    """Rounds closed, which is also the index of the open one."""
    round_open: bool = False
    pending: int = 0
    """Answers that the open round still needs."""
    responses: int = 0
    followers: int = 0
    stale: bool = False
    """The recommendation lags behind the evidence."""
    blocked: bool = False
    """The method waits for the leader, so running it again would not help."""

    @property
    def round_complete(self) -> bool:
        """Whether a round is open, and waits for no more answers."""
        return self.round_open and self.pending == 0

    @property
    def awaits_round(self) -> bool:
        """Whether play goes on, and its next round has yet to be planned."""
        return not (self.round_open or self.ended)

    @property
    def due(self) -> bool:
        """Whether the method has work to do."""
        return (self.round_complete or self.awaits_round or self.stale) and not self.blocked

    @property
    def ended(self) -> bool:
        """Whether play has stopped, until the leader extends or resumes it."""
        return self.status in ("finished", "failed")


COLUMNS = [sessions.c[field.name] for field in fields(SessionRow)]
_ROWS = select(*COLUMNS)
_THIS = sessions.c.id == bindparam("session")
_GET = _ROWS.where(_THIS)
# FOR NO KEY UPDATE, which lets other transactions add rows that refer to the session.
_LOCK = _ROWS.where(_THIS).with_for_update(key_share=True)
_UPDATE = update(sessions).where(_THIS)
_STANDING = select(sessions.c.standing).where(_THIS)
_INVITES = select(invites.c.role, invites.c.token).where(
    invites.c.session_id == bindparam("session")
)


def get(db: Transaction, session_id: str, *, lock: bool = False) -> SessionRow | None:
    """The session, if there is one. With `lock`, other writers wait until the commit."""
    if not re.fullmatch(ID_PATTERN, session_id):
        return None
    row = db.execute(_LOCK if lock else _GET, {"session": session_id}).first()
    return SessionRow(*row) if row else None


def add(db: Transaction, row: SessionRow, **columns: Any) -> None:
    """Store a new session, with the columns that its row leaves out."""
    db.execute(insert(sessions), {**vars(row), **columns})


def change(db: Transaction, session_id: str, **columns: Any) -> None:
    """Set these columns."""
    db.execute(_UPDATE, {"session": session_id, **columns})


def remove(db: Transaction, session_id: str) -> None:
    """Delete the session, and with it every row that belongs to it."""
    db.execute(delete(sessions).where(_THIS), {"session": session_id})


def standing(db: Transaction, session_id: str) -> Any:
    """The method's side of the session as plain data, or None if the session is gone."""
    return db.scalar(_STANDING, {"session": session_id})


def cost_request(db: Transaction, session_id: str) -> Any:
    """The points at which a blocked method needs an external cost, if any."""
    return db.scalar(select(sessions.c.cost_request).where(_THIS), {"session": session_id})


def by_request(db: Transaction, request_key: str) -> tuple[str, str] | None:
    """The id and request digest of the session that this idempotency key created."""
    query = select(sessions.c.id, sessions.c.request_digest)
    row = db.execute(query.where(sessions.c.request_key == request_key)).first()
    return (row.id, row.request_digest) if row else None


def newest(
    db: Transaction, before: tuple[datetime, str] | None, status: Status | None, limit: int
) -> list[SessionRow]:
    """The newest sessions whose (time of creation, id) lies before `before`."""
    query = _ROWS.order_by(sessions.c.created_at.desc(), sessions.c.id.desc()).limit(limit)
    if before:
        query = query.where(tuple_(sessions.c.created_at, sessions.c.id) < before)
    if status:
        query = query.where(sessions.c.status == status)
    return [SessionRow(*row) for row in db.execute(query)]


def invites_by_role(db: Transaction, session_id: str) -> dict[str, str]:
    """Each role's invite."""
    return {row.role: row.token for row in db.execute(_INVITES, {"session": session_id})}


def set_invite(db: Transaction, session_id: str, role: str, token: str) -> None:
    """Give the role this invite, in place of any that it had."""
    db.execute(delete(invites).where(invites.c.session_id == session_id, invites.c.role == role))
    db.execute(insert(invites), {"session_id": session_id, "role": role, "token": token})
