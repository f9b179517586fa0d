"""Connecting to SQLite or PostgreSQL so that a commit is durable."""

import sqlite3
import time
from pathlib import Path

from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from firstmover.store.errors import StoreError

CONNECTIONS = 12
BUSY_SECONDS = 30
CONNECT_SECONDS = 5


def parse_url(database: str) -> URL:
    """Read a database URL, or a plain path to a SQLite file."""
    try:
        url = make_url(database) if "://" in database else URL.create("sqlite", database=database)
    except (ArgumentError, ValueError):
        raise StoreError("the database URL cannot be read; write it as sqlite:///FILE") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise StoreError(
            f"{backend} is not supported; use sqlite:///FILE or postgresql://HOST/NAME"
        )
    if not url.database or url.database == ":memory:":
        raise StoreError("a database in memory would lose responses; use sqlite:///FILE")
    return url.set(drivername="sqlite", database=str(Path(url.database).expanduser().absolute()))


def connect(url: URL) -> Engine:
    sqlite = url.get_backend_name() == "sqlite"
    engine = create_engine(
        url,
        pool_size=CONNECTIONS,
        max_overflow=0,
        # Errors reach logs, and parameters hold tokens and people's answers.
        hide_parameters=True,
        # Row locks followed by fresh reads need this level, whatever the server's default.
        **({} if sqlite else {"isolation_level": "READ COMMITTED"}),
        connect_args=(
            # With no isolation level the driver opens no transaction itself: Store does.
            {"timeout": BUSY_SECONDS, "isolation_level": None}
            if sqlite
            else {"connect_timeout": url.query.get("connect_timeout", CONNECT_SECONDS)}
        ),
    )
    if sqlite:
        event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # Switching a new file to WAL ignores the busy timeout when servers start together.
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    # Erased identifiers must not linger in free pages.
    connection.execute("PRAGMA secure_delete = ON")
