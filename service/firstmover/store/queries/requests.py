"""Queries on the replies that are kept for retries."""

from sqlalchemy import insert, select

from firstmover.store.schema import requests
from firstmover.store.store import Transaction


def find(db: Transaction, session_id: str, key: str) -> tuple[str, str] | None:
    """The digest of the request that came with this key, and its reply."""
    query = select(requests.c.digest, requests.c.reply).filter_by(session_id=session_id, key=key)
    row = db.execute(query).first()
    return (row.digest, row.reply) if row else None


def add(db: Transaction, session_id: str, key: str, digest: str, reply: str) -> None:
    """Keep a reply for as long as its session."""
    row = {"session_id": session_id, "key": key, "digest": digest, "reply": reply}
    db.execute(insert(requests), row)
