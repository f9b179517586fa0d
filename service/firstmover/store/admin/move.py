"""Moving from SQLite to PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Table, exc, insert, select, text

from firstmover.store import engines, schema
from firstmover.store.admin import migrate
from firstmover.store.admin.backup import existing_file
from firstmover.store.errors import StoreError
from firstmover.store.store import Store, Transaction

PAGE = 1_000


def to_postgresql(source: Store, target: Store) -> dict[str, int]:
    """Copy every row in one transaction. Returns the count for each table, by its short name."""
    if not source.is_sqlite or target.is_sqlite:
        raise StoreError("a move goes from --database sqlite:///FILE to postgresql://HOST/NAME")
    path = existing_file(source)
    with _alone(source) as old:
        if migrate.revision(old) != migrate.REVISIONS[-1]:
            raise StoreError(f"{path} is not at this release's schema; run `firstmover db upgrade`")
        migrate.upgrade(target)
        with migrate.explained(target), target.write() as new:
            # Every other row belongs to a session.
            new.execute(text(f"LOCK TABLE {schema.sessions.name} IN EXCLUSIVE MODE"))
            if new.execute(select(schema.sessions.c.id).limit(1)).first():
                name = engines.shown(target.url)
                raise StoreError(f"{name} already holds sessions; move into an empty database")
            return {
                table.name.removeprefix("firstmover_"): _copy(table, old, new)
                for table in schema.metadata.sorted_tables
            }


@contextmanager
def _alone(source: Store) -> Iterator[Transaction]:
    """Shuts others out, since an answer that a server took after the copy would be left behind."""
    with migrate.explained(source), source.read() as db:
        db.detach()  # So that the lock ends with this block.
        db.exec_driver_sql("PRAGMA busy_timeout = 1000")
        db.exec_driver_sql("PRAGMA locking_mode = EXCLUSIVE")
        try:
            db.exec_driver_sql("BEGIN EXCLUSIVE")
        except exc.OperationalError as error:
            if getattr(error.orig, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
                raise
            name = engines.shown(source.url)
            raise StoreError(f"{name} is in use; stop the server, then move it") from None
        yield db


def _copy(table: Table, old: Transaction, new: Transaction) -> int:
    count = 0
    for rows in old.execute(select(table)).mappings().partitions(PAGE):
        new.execute(insert(table), [dict(row) for row in rows])
        count += len(rows)
    # Without statistics, the planner takes the tables for empty.
    new.execute(text(f"ANALYZE {table.name}"))
    return count
