"""Bringing a database up to this release's schema."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files

from sqlalchemy import column, exc, func, inspect, select, table

from firstmover.store import engines
from firstmover.store.errors import AlreadyStored, StoreError, StoreUnavailable
from firstmover.store.store import Store, Transaction
from firstmover_migrations import VERSION_TABLE

MIGRATION_LOCK = int.from_bytes(b"1stmover")

# From the files' names, so that the usual start does not have to load Alembic.
REVISIONS = sorted(
    file.name.partition("_")[0]
    for file in (files("firstmover_migrations") / "versions").iterdir()
    if file.name[0].isdigit()
)

_MENDS = {
    "not a database": "name a file that firstmover made, or a new one",
    "malformed": "restore it from a backup",
    "unable to open": "check that its folder exists, and may be written to",
    "permission denied": "grant the user CREATE on the schema, or make it the database's owner",
    "password": "check the user and the password",
    "does not exist": "check the names in the URL, or create the database with createdb",
    "connection": "check that PostgreSQL is running at that address",
}

log = logging.getLogger(__name__)


def upgrade(store: Store) -> str:
    """Migrate if need be, and return the revision. Servers that start together take turns."""
    with explained(store):
        with store.read() as db:
            if not store.is_sqlite:
                _check_postgresql(db)
            current = revision(db) == REVISIONS[-1]
        if not current:
            _migrate(store)
    return REVISIONS[-1]


def _migrate(store: Store) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", "firstmover_migrations:.")
    with store.write() as db:
        if not store.is_sqlite:
            db.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if revision(db) == REVISIONS[-1]:
            return
        config.attributes["connection"] = db
        command.upgrade(config, "head")
    log.info("migrated the database to schema %s", REVISIONS[-1])


def revision(db: Transaction) -> str | None:
    """The database's schema, or None if it has no tables yet. Refuses one that is unknown."""
    if not inspect(db).has_table(VERSION_TABLE):
        return None
    found: str | None = db.scalar(select(column("version_num")).select_from(table(VERSION_TABLE)))
    if found is not None and found not in REVISIONS:
        raise StoreError(
            f"the database has schema {found}, from a newer release of firstmover than this one"
            f" (schema {REVISIONS[-1]}); upgrade firstmover. The database was not changed"
        )
    return found


def _check_postgresql(db: Transaction) -> None:
    encoding = db.scalar(select(func.current_setting("server_encoding")))
    if encoding not in ("UTF8", "SQL_ASCII"):
        raise StoreError(
            f"the database's encoding is {encoding}, which cannot hold everyone's text;"
            " create one with `createdb --encoding UTF8 --template template0`"
        )
    if db.scalar(select(func.current_setting("fsync"))) == "off":
        log.warning("PostgreSQL runs with fsync = off, so a power cut can lose responses")


@contextmanager
def explained(store: Store) -> Iterator[None]:
    """Turns a failure into one line for the operator, with the database's name and a mend."""
    try:
        yield
    except (StoreUnavailable, AlreadyStored, exc.DBAPIError) as error:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        mend = next((f"; {mend}" for sign, mend in _MENDS.items() if sign in cause), "")
        raise StoreError(f"cannot use {engines.shown(store.url)}: {cause}{mend}") from error
