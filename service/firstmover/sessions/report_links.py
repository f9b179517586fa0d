"""The read-only link to a session's report. It is no part of the history, and no fork has it."""

from firstmover.sessions.errors import NotFound
from firstmover.sessions.loaded import editing, reading
from firstmover.sessions.people import tokens
from firstmover.store.queries import report_links
from firstmover.store.store import Store


def current(store: Store, session_id: str) -> str | None:
    """The secret of the session's link, if it has one."""
    with reading(store, session_id) as session:
        return report_links.secret_of(session.db, session_id)


def share(store: Store, session_id: str) -> str:
    """Likewise, making one if need be."""
    with editing(store, session_id) as session:
        if (secret := report_links.secret_of(session.db, session_id)) is None:
            secret = tokens.new_secret("report")
            report_links.add(session.db, session_id, secret, tokens.digest(secret))
        return secret


def revoke(store: Store, session_id: str) -> None:
    """Stop the link from working, if there is one."""
    with editing(store, session_id) as session:
        report_links.remove(session.db, session_id)


def session_of(store: Store, secret: str) -> str:
    """The id of the session that a link shows. Raises `NotFound`."""
    with store.read() as db:
        if session_id := report_links.session_of(db, tokens.digest(secret)):
            return session_id
    raise NotFound("there is no such report")
