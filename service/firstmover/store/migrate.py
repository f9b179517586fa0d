"""Bringing a database up to this release's schema."""

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import func, select

from firstmover.store.errors import StoreError
from firstmover.store.store import Store, Transaction
from firstmover_migrations import VERSION_TABLE

MIGRATION_LOCK = int.from_bytes(b"1stmover")


def upgrade(store: Store) -> str:
    """Migrate if need be, and return the revision. Servers that start together take turns."""
    config = Config()
    config.set_main_option("script_location", "firstmover_migrations:.")
    known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
    with store.read() as db:
        if _revision(db, known) == known[0]:
            return known[0]
    with store.write() as db:
        if not store.is_sqlite:
            db.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        _revision(db, known)
        config.attributes["connection"] = db
        command.upgrade(config, "head")
    return known[0]


def _revision(db: Transaction, known: list[str]) -> str | None:
    context = MigrationContext.configure(db, opts={"version_table": VERSION_TABLE})
    revision = context.get_current_revision()
    if revision is not None and revision not in known:
        raise StoreError(
            f"the database has schema {revision}, from a newer release of firstmover than this one"
            f" (schema {known[0]}); upgrade firstmover. The database was not changed"
        )
    return revision
