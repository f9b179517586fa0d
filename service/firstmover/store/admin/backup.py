"""A consistent copy of a SQLite database that may be in use."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from firstmover.store import engines
from firstmover.store.errors import StoreError
from firstmover.store.store import Store


def existing_file(store: Store) -> Path:
    """Connecting would create it, and a mistyped name would then pass for an empty database."""
    path = Path(store.url.database or "")
    if not path.is_file():
        raise StoreError(f"there is no database at {path}; name it with --database")
    return path


def save(store: Store, target: Path) -> None:
    """Write one moment's snapshot, without holding up writers. It appears whole or not at all."""
    if not store.is_sqlite:
        raise StoreError("this backs up SQLite only; for PostgreSQL use pg_dump")
    source = existing_file(store)
    if target.exists():
        raise StoreError(f"{target} already exists; name a new file")
    if not target.parent.is_dir():
        raise StoreError(f"there is no folder {target.parent}; create it first")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as folder:
        draft = Path(folder, "draft").absolute()
        draft.touch(0o600)  # It holds invites and people's identifiers.
        try:
            with closing(sqlite3.connect(source, timeout=engines.BUSY_SECONDS)) as db:
                db.execute("VACUUM INTO ?", [str(draft)])
            with closing(sqlite3.connect(draft)) as db:
                (verdict,) = db.execute("PRAGMA integrity_check(1)").fetchone()
        except sqlite3.Error as error:
            raise StoreError(f"cannot back up {source} as {target}: {error}") from error
        if verdict != "ok":
            raise StoreError(f"{source} is damaged, so keep your earlier backups: {verdict}")
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        draft.rename(target)
