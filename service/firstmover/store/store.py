"""Transactions, and word of what they changed."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from sqlalchemy import Connection, exc, select

from firstmover.store import driver, engines, schema
from firstmover.store.errors import AlreadyStored, StoreUnavailable

CHANNEL = "firstmover"
SCRUB_WAIT_SECONDS = 2
Transaction = Connection

# Taking the lock at once avoids the upgrade that fails with "database is locked".
_BEGIN_SQLITE = "BEGIN IMMEDIATE"
# Row locks followed by fresh reads need this level, whatever the server's default.
_BEGIN_POSTGRESQL = "BEGIN ISOLATION LEVEL READ COMMITTED"
_NOTIFY = f"SELECT pg_notify('{CHANNEL}', $1)"
_PING = select(schema.sessions.c.id).limit(1)


class Store:
    """One database. Any number of stores, in any processes, may share it."""

    def __init__(self, database: str) -> None:
        self.url = engines.parse_url(database)
        self.engine = engines.connect(self.url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.on_change: Callable[[str], None] = lambda session_id: None
        # SQLite's own wait is a sleep and a retry. A queue is fairer, and nothing rests on it.
        self._writers = threading.Lock() if self.is_sqlite else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Transaction]:
        """A connection for queries. Each sees what is committed when it runs."""
        try:
            with self.engine.connect() as db:
                yield db
        except exc.IntegrityError as error:
            raise AlreadyStored(_cause(error)) from error
        except (exc.OperationalError, exc.InterfaceError, exc.InternalError) as error:
            raise StoreUnavailable(_cause(error)) from error
        except exc.TimeoutError as error:
            raise StoreUnavailable("every connection is busy") from error

    @contextmanager
    def write(self) -> Iterator[Transaction]:
        """A transaction that is durable once the block ends, and undone if it raises."""
        with self._writers, self.read() as db:
            info = db.info
            changed = info["changed"] = set[str]()
            try:
                driver.send(db, _BEGIN_SQLITE if self.is_sqlite else _BEGIN_POSTGRESQL)
                yield db
                if not self.is_sqlite:
                    for session_id in changed:
                        driver.send(db, _NOTIFY, [session_id])
                driver.send(db, "COMMIT")
                driver.flush(db)
            finally:
                # The pool rolls back what was sent. The rest must not reach the next transaction.
                info.pop(driver.WAITING, None)
        for session_id in changed:
            self.on_change(session_id)

    def scrub(self) -> None:
        """Empty SQLite's log, which keeps old copies of rows that were erased or deleted.

        It gives way to a long reader, such as a backup. Later writes then overwrite the log.
        """
        if not self.is_sqlite:
            return
        with suppress(StoreUnavailable), self._writers, self.read() as db:
            db.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * SCRUB_WAIT_SECONDS}")
            try:
                db.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            finally:
                db.exec_driver_sql(f"PRAGMA busy_timeout = {1000 * engines.BUSY_SECONDS}")

    def ping(self) -> None:
        with self.read() as db:
            db.execute(_PING).all()

    def close(self) -> None:
        self.engine.dispose()


def announce(db: Transaction, session_id: str) -> None:
    """Wake those who wait on this session, once the transaction commits."""
    db.info["changed"].add(session_id)


def _cause(error: exc.DBAPIError) -> str:
    return str(error.orig).strip().partition("\n")[0]
