"""Prepared statements on PostgreSQL, several to a round trip, through psycopg's libpq wrapper.

psycopg's own pipelines need a cursor for each statement, which was half the cost of an answer.
"""

import selectors
from collections.abc import Iterator, Sequence
from typing import Any

import psycopg
from psycopg.adapt import PyFormat, Transformer
from psycopg.errors import error_from_result
from psycopg.pq import ConnStatus, DiagnosticField, ExecStatus, PipelineStatus
from psycopg.pq.abc import PGresult

Row = Sequence[Any]

# Unlike epoll it needs no descriptor of its own, and unlike select it takes those past 1,023.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Pipeline:
    """Lives as long as its connection, on which psycopg itself must prepare nothing.

    psycopg would drop these statements along with its own, at each rollback.
    """

    def __init__(self, connection: psycopg.Connection) -> None:
        self._connection, self._libpq = connection, connection.pgconn
        self._adapt = Transformer(connection)
        self._names: dict[str, bytes] = {}
        self._selector = _Selector()
        self._socket = self._libpq.socket
        self._selector.register(self._socket, selectors.EVENT_READ)

    def run(self, statements: Sequence[tuple[str, Row]]) -> list[list[Row]]:
        """Each one's rows, given its parameters. An error skips those after it, and is raised."""
        for sql, _ in statements:
            if sql not in self._names:
                self._prepare(sql)
        calls = [
            (self._names[sql], self._adapt.dump_sequence(values, [PyFormat.TEXT] * len(values)))
            for sql, values in statements
        ]
        try:
            self._libpq.enter_pipeline_mode()
            for name, values in calls:
                self._libpq.send_query_prepared(name, values)
            self._libpq.pipeline_sync()
            results = list(self._results())
            self._libpq.exit_pipeline_mode()
        finally:
            if self._libpq.pipeline_status != PipelineStatus.OFF:
                self._connection.close()  # Cut off halfway, so nothing more can be said on it.
        return [self._rows(result) for result in results]

    def _rows(self, result: PGresult) -> list[Row]:
        _check(result)
        if not result.ntuples:
            return []
        self._adapt.set_pgresult(result)
        return self._adapt.load_rows(0, result.ntuples, tuple)

    def _prepare(self, sql: str) -> None:
        name = f"firstmover_{len(self._names)}".encode()
        _check(self._libpq.prepare(name, sql.encode()))
        self._names[sql] = name

    def _results(self) -> Iterator[PGresult]:
        # The server may start to reply before a large batch has all been sent.
        while self._libpq.flush():
            self._selector.modify(self._socket, selectors.EVENT_READ | selectors.EVENT_WRITE)
            self._receive()
            self._selector.modify(self._socket, selectors.EVENT_READ)
        while self._libpq.status == ConnStatus.OK:
            if self._libpq.is_busy():
                self._receive()
            elif result := self._libpq.get_result():
                if result.status == ExecStatus.PIPELINE_SYNC:
                    return
                yield result
        raise psycopg.OperationalError("the connection was lost")

    def _receive(self) -> None:
        self._selector.select()
        self._libpq.consume_input()


def _check(result: PGresult) -> None:
    if result.status == ExecStatus.FATAL_ERROR:
        if result.error_field(DiagnosticField.SQLSTATE):
            raise error_from_result(result)
        raise psycopg.OperationalError(result.get_error_message())
