"""Statements that run for every answer, compiled once for each engine.

SQLAlchemy's usual path looks up, binds and wraps a statement afresh at each call, which costs
several times what SQLite takes to run it.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import (
    Boolean,
    ColumnElement,
    Dialect,
    Insert,
    Select,
    TypeDecorator,
    Update,
    bindparam,
)
from sqlalchemy.dialects import sqlite
from sqlalchemy.dialects.postgresql import psycopg
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.elements import TextClause
from sqlalchemy.sql.functions import FunctionElement

from firstmover.store import driver
from firstmover.store.columns import TextList
from firstmover.store.pipeline import Row
from firstmover.store.store import Transaction

Converter = Callable[[Any], Any]

_POSITIONAL: dict[str, Dialect] = {
    "sqlite": sqlite.dialect(paramstyle="qmark"),
    "postgresql": psycopg.dialect(paramstyle="numeric_dollar"),  # type: ignore[no-untyped-call]
}


class _Compiled(NamedTuple):
    sql: str
    constants: dict[str, Any]
    names: list[str]
    """Of the parameters, in order."""
    writers: list[tuple[int, Converter]]
    readers: list[tuple[int, Converter]]

    def bind(self, values: Mapping[str, Any]) -> list[Any]:
        known = {**self.constants, **values}
        bound = [known[name] for name in self.names]
        for place, write in self.writers:
            bound[place] = write(bound[place])
        return bound

    def read(self, found: list[Row]) -> list[list[Any]]:
        rows = list(map(list, found))
        for place, read in self.readers:
            for row in rows:
                row[place] = read(row[place])
        return rows


class Prepared:
    """An INSERT or UPDATE sets the columns that its values name, as in SQLAlchemy."""

    def __init__(self, statement: Select[*tuple[Any, ...]] | Insert | Update | TextClause) -> None:
        self._statement = statement
        self._compiled: dict[tuple[str, ...], _Compiled] = {}

    def rows(self, db: Transaction, **values: Any) -> list[list[Any]]:
        return self.rows_later(db, **values)()

    def rows_later(self, db: Transaction, **values: Any) -> driver.Later[list[list[Any]]]:
        compiled = self._compile(db.dialect, values)
        found = driver.send(db, compiled.sql, compiled.bind(values))
        return lambda: compiled.read(found())

    def run(self, db: Transaction, *batch: Mapping[str, Any]) -> None:
        """Once for each set of values, and only within a write."""
        for values in batch:
            compiled = self._compile(db.dialect, values)
            driver.send(db, compiled.sql, compiled.bind(values))

    def _compile(self, dialect: Dialect, values: Mapping[str, Any]) -> _Compiled:
        key = (dialect.name, *values)
        if key not in self._compiled:
            compiled = self._statement.compile(
                dialect=_POSITIONAL[dialect.name], column_keys=list(values)
            )
            assert isinstance(compiled, SQLCompiler)
            binds = {name: bind for bind, name in compiled.bind_names.items()}
            names = compiled.positiontup or []
            columns = getattr(self._statement, "exported_columns", [])
            self._compiled[key] = _Compiled(
                sql=compiled.string,
                constants={name: bind.value for name, bind in binds.items() if not bind.required},
                names=names,
                writers=[
                    (place, partial(kind.process_bind_param, dialect=dialect))
                    for place, name in enumerate(names)
                    if isinstance(kind := binds[name].type, TypeDecorator)
                ],
                readers=[
                    (place, read)
                    for place, column in enumerate(columns)
                    if (read := _reader(column, dialect))
                ],
            )
        return self._compiled[key]


def _reader(column: ColumnElement[Any], dialect: Dialect) -> Converter | None:
    if isinstance(column.type, TypeDecorator):
        return partial(column.type.process_result_value, dialect=dialect)
    return bool if isinstance(column.type, Boolean) else None


class among(FunctionElement[bool]):
    """`column IN ids` for a list of texts, as one statement whatever the list's length."""

    inherit_cache = True

    def __init__(self, column: ColumnElement[str]) -> None:
        super().__init__(column, bindparam("ids", type_=TextList))


@compiles(among)
def _among(element: among, compiler: SQLCompiler, **options: Any) -> str:
    column, ids = (compiler.process(part, **options) for part in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({ids}))"
    return f"{column} = ANY(CAST({ids} AS TEXT[]))"
