"""Transactions, and word of what they changed."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress

from sqlalchemy import Connection, Text, bindparam, exc, func, select

from firstmover.store import engines, schema
from firstmover.store.errors import AlreadyStored, StoreUnavailable

CHANNEL = "firstmover"
SCRUB_WAIT_SECONDS = 2
Transaction = Connection

_NOTIFY = select(func.pg_notify(CHANNEL, bindparam("session", type_=Text)))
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
                engines.begin(db)
                yield db
                if not self.is_sqlite:
                    for session_id in changed:
                        db.execute(_NOTIFY, {"session": session_id})
                db.commit()
            finally:
                info.pop("changed", None)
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
        """Raises `StoreUnavailable` unless the database answers."""
        with self.read() as db:
            db.execute(_PING).all()

    def close(self) -> None:
        """Close the idle connections."""
        self.engine.dispose()


def announce(db: Transaction, session_id: str) -> None:
    """Wake those who wait on this session, once the transaction commits."""
    db.info["changed"].add(session_id)


def is_writing(db: Transaction) -> bool:
    """Whether this is a write, during which others may be waiting for its locks."""
    return "changed" in db.info


def _cause(error: exc.DBAPIError) -> str:
    return str(error.orig).strip().partition("\n")[0]
