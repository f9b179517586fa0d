"""Earlier (x, y) rows, from a CSV or xlsx file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.tables import shape
from firstmover.tables.exported import Export
from firstmover.tables.formats import delimited, workbook
from firstmover.tables.formats.sheets import NotANumber, Row, Sheet, letters
from firstmover.tables.header import Table, find_table, wanted_headers
from firstmover.tables.options import ImportOptions
from firstmover.tables.values import ValueReader, Values
from firstmover.tables.writing import unguarded

MAX_FILE_BYTES = 16 * 2**20
MAX_ROWS = 50_000
MAX_NUMBERS = 1_000_000
MAX_NAME = 200

# As R, pandas, SQL and Excel write a missing value. Na and Nan are people's names.
_NOBODY = ("", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "#N/A", "<NA>")
_FORM_UPLOAD = re.compile(rb"--\S{1,70}\r\nContent-", re.IGNORECASE)
_SPACES = re.compile(r"[\s\0-\x1f\x7f]+")
_WHOLE_WITH_POINT = re.compile(r"(\d+)[.,]0")


class Reply(NamedTuple):
    x: list[float]
    y: list[float]
    follower: str | None


@dataclass(frozen=True)
class Observations:
    replies: list[Reply]
    columns: dict[str, str]
    follower_column: str | None
    ignored_columns: list[str]
    skipped: int
    sessions: set[str]
    """Those that the table was exported from."""
    notes: list[str]


def read_observations(data: bytes, spec: Spec, options: ImportOptions) -> Observations:
    """Every reply in the table, or an `InputError` that says where the first fault is."""
    variables = [*spec.leader, *spec.follower]
    wanted = wanted_headers([variable.name for variable in variables], options.column)
    table = find_table(_sheets(data, wanted.values(), options), wanted)
    who = table.follower_column(options.follower)
    export = Export.recognise(table)
    all_rows = _data_rows(table)
    shape.refuse_shifted_rows(table, all_rows)
    rows = [row for row in all_rows if export is None or export.usable(row)]
    parts = {row.number for row in rows if export and export.text(row, "role")}

    notes: list[str] = []
    reader = ValueReader(table, variables, rows, parts)
    values = list(reader.values(options.decimal or reader.decimal_mark(notes)))
    if export is None:
        shape.refuse_totals(table, rows, values)
    reader.check_bounds(values)
    replies, used = _replies(table, list(zip(rows, values, strict=True)), who, export, spec)

    if skipped := len(all_rows) - used:
        notes.append(f"Left out {skipped:,} of the exported rows: not usable, or lacking a role.")
    names = table.header.names
    page = table.header.sheet.guessed_encoding
    accented = (name for _, _, name in replies if name and not name.isascii())
    if page and (name := next(accented, None)):
        notes.append(f"The file's encoding was taken to be {page}, so one follower is {name!r}.")
    read = {who, *table.columns.values(), *(export.columns.values() if export else ())}
    filled = {column for row in all_rows for column, cell in enumerate(row.cells) if cell != ""}
    ignored = sorted((filled | {column for column, name in enumerate(names) if name}) - read)
    return Observations(
        replies=replies,
        columns={variable: names[column] for variable, column in table.columns.items()},
        follower_column=None if who is None else names[who],
        ignored_columns=[str(table.header.row.cell(c))[:MAX_NAME] or _unnamed(c) for c in ignored],
        skipped=skipped,
        sessions={export.text(row, "session") for row in rows} if export else set(),
        notes=notes,
    )


def _unnamed(column: int) -> str:
    return f"(column {letters(column)})"


def _sheets(data: bytes, headers: Iterable[str], options: ImportOptions) -> Iterable[Sheet]:
    if len(data) > MAX_FILE_BYTES:
        raise InputError("body", f"is over the limit of {MAX_FILE_BYTES // 2**20} MiB; split it")
    if _FORM_UPLOAD.match(data):
        raise InputError("body", "is a form upload; send the file itself, as --data-binary does")
    if workbook.is_workbook(data):
        return workbook.worksheets(data, options.sheet or None)
    # A header in a national script tells the code page better than any guess.
    national = not all(header.isascii() for header in headers)
    return delimited.readings(data, options.encoding, every_code_page=national)


def _data_rows(table: Table) -> list[Row]:
    header, rows = table.header, list[Row]()
    most = min(MAX_ROWS, MAX_NUMBERS // len(table.columns))
    for row in table.rows:
        if row.cells == header.row.cells:
            continue  # Files that were joined end to end repeat their header.
        if len(rows) == most:
            raise InputError(
                header.sheet.place(row.number),
                f"is past the limit of {most:,} rows for this game; import a sample of them",
            )
        rows.append(row)
    if not rows:
        raise InputError(header.sheet.place(header.row.number), "the header has no rows below it")
    return rows


def _replies(
    table: Table,
    rows: Sequence[tuple[Row, Values]],
    who: int | None,
    export: Export | None,
    spec: Spec,
) -> tuple[list[Reply], int]:
    """The whole replies, and the number of rows that went into them."""
    n = len(spec.leader)

    def reply(values: Values, follower: str | None) -> Reply:
        numbers = [value for value in values if value is not None]
        return Reply(numbers[:n], numbers[n:], follower)

    replies = [
        reply(values, None if who is None else _name(table, row, who, export))
        for row, values in rows
        if None not in values
    ]
    used = len(replies)
    if export:
        for values, joined in export.join_roles([pair for pair in rows if None in pair[1]], n):
            replies.append(reply(values, None))
            used += len(joined)
    return replies, used


def _name(table: Table, row: Row, column: int, export: Export | None) -> str | None:
    cell = row.cell(column)
    name = unicodedata.normalize("NFC", unguarded(_SPACES.sub(" ", str(cell))).strip())
    if name in _NOBODY:
        return None
    if isinstance(cell, NotANumber) and name.startswith(("=", "#")):
        raise InputError(table.header.place(row.number, column), cell.problem)
    # pandas writes 7.0 for the id 7 when a column has gaps.
    if whole := _WHOLE_WITH_POINT.fullmatch(name):
        name = whole[1]
    if export and name.isdecimal():
        # Every session numbers its followers from 1.
        name = f"{export.text(row, 'session')}/{name}"
    if len(name) > MAX_NAME:
        problem = f"is too long for a name; the limit is {MAX_NAME} characters"
        raise InputError(table.header.place(row.number, column), problem)
    return name
