"""Running SQL on the driver's own cursor, in as few round trips as possible.

On PostgreSQL a statement with no result waits, and travels in one pipeline with the next query or
with the commit. That takes an answer from ten round trips to four.
"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from sqlalchemy import Connection

Batch = Sequence[Mapping[str, Any] | tuple[()]]
"""The parameters for each run of a statement."""

WAITING = "waiting"
"""The key of the statements not yet sent, in a connection's `info`."""


def send(db: Connection, sql: str, batch: Batch = ((),)) -> None:
    """Only within a write, whose commit raises any error that is still to come."""
    if db.dialect.name == "sqlite":
        _run(db, [(sql, batch)])
    else:
        db.info.setdefault(WAITING, []).append((sql, batch))


def query(db: Connection, sql: str, values: Mapping[str, Any]) -> list[Sequence[Any]]:
    return _run(db, [*db.info.pop(WAITING, ()), (sql, [values])], fetch=True)


def flush(db: Connection, *_: object) -> None:
    if waiting := db.info.pop(WAITING, None):
        _run(db, waiting)


def _run(
    db: Connection, statements: list[tuple[str, Batch]], *, fetch: bool = False
) -> list[Sequence[Any]]:
    connection: Any = db.connection.driver_connection
    cursor, sql, pipelined = None, None, len(statements) > 1
    try:
        with connection.pipeline() if pipelined else nullcontext():
            for sql, batch in statements:
                cursor = connection.cursor()
                if len(batch) == 1:
                    cursor.execute(sql, batch[0])
                else:
                    cursor.executemany(sql, batch)
        return cursor.fetchall() if fetch and cursor else []
    except db.dialect.loaded_dbapi.Error as error:
        if pipelined and not connection.closed and connection.pgconn.pipeline_status:
            connection.close()  # The server died in mid-pipeline, and psycopg cannot leave it.
        # SQLAlchemy wraps errors and drops dead connections here, and has no public way in.
        db._handle_dbapi_exception(error, sql, None, cursor, None)
