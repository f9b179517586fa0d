"""Running SQL on the driver's own connection, in as few round trips as possible.

On PostgreSQL a statement waits until some result is needed, or until the commit, and then travels
in one pipeline with all that waited. That takes an answer from ten round trips to two.
"""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

from sqlalchemy import Connection

from firstmover.store.pipeline import Row

T = TypeVar("T")
Later = Callable[[], T]
"""Gives a result. That costs a round trip if it is called before the commit."""

WAITING, PIPELINE = "waiting", "pipeline"
"""Keys of a connection's `info`: the statements not yet sent, and what sends them."""


def send(db: Connection, sql: str, values: Row = ()) -> Later[list[Row]]:
    """An error may show only when a result is asked for, or at the commit."""
    pooled: Any = db.connection
    if db.dialect.name == "sqlite":
        try:
            found: list[Row] = pooled.dbapi_connection.execute(sql, values).fetchall()
        except db.dialect.loaded_dbapi.Error as error:
            _raise_wrapped(db, error)
        return lambda: found
    arrived: list[list[Row]] = []
    pooled.info.setdefault(WAITING, []).append(((sql, values), arrived))

    def rows() -> list[Row]:
        if not arrived:
            flush(db)
        return arrived[0]

    return rows


def flush(db: Connection, *_: object) -> None:
    info = db.info
    if waiting := info.pop(WAITING, None):
        statements, arrivals = zip(*waiting, strict=True)
        try:
            results = info[PIPELINE].run(statements)
        except db.dialect.loaded_dbapi.Error as error:
            _raise_wrapped(db, error)
        for arrived, rows in zip(arrivals, results, strict=True):
            arrived.append(rows)


def _raise_wrapped(db: Connection, error: Exception) -> NoReturn:
    # SQLAlchemy wraps errors and drops dead connections here, and has no public way in.
    db._handle_dbapi_exception(error, None, None, None, None)
