"""Read-only links to reports."""

from sqlalchemy import delete, insert, select

from firstmover.store.schema import report_links as links
from firstmover.store.store import Transaction


def secret_of(db: Transaction, session_id: str) -> str | None:
    """The secret of the session's link."""
    secret: str | None = db.scalar(select(links.c.secret).filter_by(session_id=session_id))
    return secret


def session_of(db: Transaction, digest: str) -> str | None:
    """The session whose link's secret has this digest."""
    session_id: str | None = db.scalar(select(links.c.session_id).filter_by(digest=digest))
    return session_id


def add(db: Transaction, session_id: str, secret: str, digest: str) -> None:
    """For a session that has no link."""
    db.execute(insert(links).values(session_id=session_id, secret=secret, digest=digest))


def remove(db: Transaction, session_id: str) -> None:
    """Remove the session's link, if it has one."""
    db.execute(delete(links).where(links.c.session_id == session_id))
