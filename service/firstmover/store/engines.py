"""Connecting to SQLite or PostgreSQL so that a commit is durable."""

import re
import sqlite3
import time
from pathlib import Path

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import ArgumentError
from sqlalchemy.pool import ConnectionPoolEntry

from firstmover.store.errors import StoreError

CONNECTIONS = 12
BUSY_SECONDS = 30
RUNS_BEFORE_PREPARING = 2
RECONNECT_SECONDS = 5

# A URL's own parameters win over these.
_LIBPQ_DEFAULTS = {
    "application_name": "firstmover",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    # A host that vanishes sends no reset, and would otherwise be awaited for hours.
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
}
# The keepalives end a vanished server's transaction, which may hold a session's lock.
# Every level of synchronous_commit but off is durable, and a stricter one is left alone.
# Every frequent query has an index. A plan made while a table was small would scan it for ever.
# A bitmap scan marks no dead index entry, so it would read every slot that was ever open.
_SESSION_SETTINGS = """
    SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off; SET jit = off;
    SET enable_bitmapscan = off;
    SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off'
"""
# Taking the lock at once avoids the upgrade that fails with "database is locked".
_BEGIN_SQLITE = "BEGIN IMMEDIATE"
# Row locks followed by fresh reads need this level, whatever the server's default.
_BEGIN_POSTGRESQL = "BEGIN ISOLATION LEVEL READ COMMITTED"
# Behind a pooler a setting must end with its transaction, and keepalives reach only the pooler.
_BEGIN_POOLED = f"""
    {_BEGIN_POSTGRESQL}; SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off'
"""
_READ_ONLY_TRANSACTION = "25006"
_FORMS = "sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"


def parse_url(database: str) -> URL:
    """Read a database URL, or a plain path to a SQLite file."""
    if "://" not in database and re.match(r"(sqlite|postgres(ql)?)(\+\w+)?:|\w+=.* \w+=", database):
        raise StoreError(f"the database URL lacks its ://; write it as {_FORMS}")
    try:
        url = make_url(database) if "://" in database else URL.create("sqlite", database=database)
    except (ArgumentError, ValueError):
        raise StoreError(f"the database URL cannot be read; write it as {_FORMS}") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        if "@" in f"{url.host}{url.database}":
            # Part of the password would be taken for the host, and printed as such.
            raise StoreError("the database URL has a second @; write one in a password as %40")
        return url.set(drivername="postgresql+psycopg", query=_LIBPQ_DEFAULTS | dict(url.query))
    if backend != "sqlite":
        raise StoreError(f"{backend} is not supported; use {_FORMS}")
    if url.host:
        raise StoreError("a SQLite URL has three slashes before the path: sqlite:///FILE")
    if not url.database or url.database == ":memory:":
        raise StoreError("a database in memory would lose responses; use sqlite:///FILE")
    return url.set(drivername="sqlite", database=str(Path(url.database).expanduser().absolute()))


def shown(url: URL) -> str:
    """The database's name for people. A password may stand in the query too."""
    if url.get_backend_name() == "sqlite":
        return url.database or ""
    return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))


def connect(url: URL) -> Engine:
    """A pool of connections on which a statement commits by itself, unless `begin` came first."""
    sqlite = url.get_backend_name() == "sqlite"
    engine = create_engine(
        url,
        pool_size=CONNECTIONS,
        max_overflow=0,
        # The connection that was last used has warm caches.
        pool_use_lifo=True,
        # Errors reach logs, and parameters hold tokens and people's answers.
        hide_parameters=True,
        # A transaction around a read would cost two more round trips.
        connect_args=(
            {"timeout": BUSY_SECONDS, "isolation_level": None}
            if sqlite
            else {"autocommit": True, "prepare_threshold": None}
        ),
    )
    event.listen(engine, "connect", _prepare_sqlite if sqlite else _prepare_postgresql)
    _reconnect_while_read_only(engine)
    return engine


def begin(db: Connection) -> None:
    """Open a transaction that may write, and whose commit is durable."""
    if db.dialect.name == "sqlite":
        db.exec_driver_sql(_BEGIN_SQLITE)
    else:
        db.exec_driver_sql(_BEGIN_POOLED if db.info["pooled"] else _BEGIN_POSTGRESQL)


def is_pooled(connection: psycopg.Connection) -> bool:
    """Whether a pooler may give each transaction to another backend.

    Such a pooler cannot name one backend when a client connects, so it makes up a process id.
    """
    backend = connection.execute("SELECT pg_backend_pid()").fetchone()
    return backend != (connection.info.backend_pid,)


def _reconnect_while_read_only(engine: Engine) -> None:
    """A connection to a read-only file or a standby stays read-only after the fault is mended.

    SQLite's connections in one process share that state, so none is kept for a while.
    """
    until = 0.0

    @event.listens_for(engine, "handle_error")
    def notice(context: ExceptionContext) -> None:
        nonlocal until
        error = context.original_exception
        if (
            getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_READONLY
            or getattr(error, "sqlstate", None) == _READ_ONLY_TRANSACTION
        ):
            until = time.monotonic() + RECONNECT_SECONDS
            engine.pool.dispose()

    @event.listens_for(engine, "checkin")
    def discard(_: object, entry: ConnectionPoolEntry) -> None:
        if time.monotonic() < until:
            entry.invalidate()


def _prepare_postgresql(connection: psycopg.Connection, entry: ConnectionPoolEntry) -> None:
    pooled = entry.info["pooled"] = is_pooled(connection)
    # Settings and prepared statements stay with a backend, which a pooler lends to others.
    if not pooled:
        connection.execute(_SESSION_SETTINGS)
        connection.prepare_threshold = RUNS_BEFORE_PREPARING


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
    # On macOS a plain fsync stops at the drive's cache.
    connection.execute("PRAGMA fullfsync = ON")
    connection.execute("PRAGMA foreign_keys = ON")
    # Erased identifiers must not linger in free pages.
    connection.execute("PRAGMA secure_delete = ON")
