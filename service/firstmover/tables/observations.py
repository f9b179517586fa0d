"""Earlier (x, y) rows, from a CSV or xlsx file."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.tables import shape, sizes
from firstmover.tables.bad_rows import BadRows
from firstmover.tables.digests import Digests, Reply, digests_of
from firstmover.tables.exported import Export, ReadRow
from firstmover.tables.formats import delimited, workbook
from firstmover.tables.formats.sheets import NotANumber, Row, Sheet, letters, quoted
from firstmover.tables.header import Table, Wanted, find_table
from firstmover.tables.options import ImportOptions
from firstmover.tables.parsing.dates import falling_dates
from firstmover.tables.parsing.numbers import BadCell
from firstmover.tables.parsing.words import Words
from firstmover.tables.values import Reading, read_values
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


@dataclass(frozen=True)
class Observations:
    replies: list[Reply]
    digests: Digests
    columns: dict[str, str]
    follower_column: str | None
    size_column: str | None
    ignored_columns: list[str]
    skipped: int
    sessions: set[str]
    """Those that the table was exported from."""
    notes: list[str]


def read_observations(data: bytes, spec: Spec, options: ImportOptions) -> Observations:
    """Every reply in the table, or an `InputError` that says where its faults are."""
    wanted = Wanted(spec, options.column)
    table = find_table(sheets_in(data, wanted.headers.values(), options), wanted)
    who, export = table.follower_column(options.follower), Export.recognise(table)
    words, bad, notes = Words(spec.study.words), BadRows(), list[str]()
    headings, all_rows = _data_rows(table, spec, words, notes)
    shape.reject_shifted_rows(table, headings, all_rows, bad)
    rows = [r for r in all_rows if r.number not in bad and (export is None or export.usable(r))]

    reading = Reading(table, rows, words, options.decimal, bad, notes)
    read, size = _read_rows(reading, spec, options, exported=export is not None)
    followers = _followers(reading, who, export)
    if bad and options.incomplete != "skip":
        raise bad.refusal(len(all_rows))
    good = [each for each in read if each.row.number not in bad]
    groups = list(export.replies(good, spec)) if export else [[each] for each in good]
    replies = [_reply(group, followers, len(spec.leader)) for group in groups]

    skipped = len(all_rows) - sum(map(len, groups))
    if bad:
        notes.append(bad.note())
    if unusable := skipped - len(bad):
        notes.append(f"Left out {unusable:,} of the exported rows: not usable, or lacking a role.")
    names, page = table.header.names, table.header.sheet.guessed_encoding
    accented = (name for name in followers.values() if not name.isascii())
    if page and (name := next(accented, None)):
        notes.append(f"The file's encoding was taken to be {page}, so one follower is {name!r}.")
    used = {who, size, *table.taken, *(export.columns.values() if export else ())}
    filled = {column for row in all_rows for column, cell in enumerate(row.cells) if cell != ""}
    ignored = sorted((filled | {column for column, name in enumerate(names) if name}) - used)
    # Most of an export's own columns change as its session goes on, but a row's time never does.
    telling = [c for c in ignored if c == table.own_column("at")] if export else ignored
    sources = [group[0].row for group in groups]
    backwards = falling_dates(table.header.row, sources, telling) if spec.drift else None
    if backwards is not None:
        notes.append(
            f"The dates in {names[backwards] or _unnamed(backwards)!r} run backwards, so the rows"
            " were read from the bottom up. Answers age in the order of play."
        )
    return Observations(
        replies=replies if backwards is None else replies[::-1],
        digests=digests_of(replies, table.header.row, sources, telling, options.encoding or page),
        columns={name: names[column] for name, column in (table.columns | table.choices).items()},
        follower_column=None if who is None else names[who],
        size_column=None if size is None else names[size],
        ignored_columns=[str(table.header.row.cell(c))[:MAX_NAME] or _unnamed(c) for c in ignored],
        skipped=skipped,
        sessions={export.text(row, "session") for row in rows} if export else set(),
        notes=notes,
    )


def _unnamed(column: int) -> str:
    return f"(column {letters(column)})"


def sheets_in(data: bytes, headers: Iterable[str], options: ImportOptions) -> Iterable[Sheet]:
    """A workbook's sheets, or the ways to read a text file that should have these headers."""
    if len(data) > MAX_FILE_BYTES:
        raise InputError("body", f"is over the limit of {MAX_FILE_BYTES // 2**20} MiB; split it")
    if _FORM_UPLOAD.match(data):
        raise InputError("body", "is a form upload; send the file itself, as --data-binary does")
    if workbook.is_workbook(data):
        return workbook.worksheets(data, options.sheet or None)
    # A header in a national script tells the code page better than any guess.
    national = not all(header.isascii() for header in headers)
    return delimited.readings(data, options.encoding, every_code_page=national)


def _data_rows(
    table: Table, spec: Spec, words: Words, notes: list[str]
) -> tuple[list[Row], list[Row]]:
    """The rows that carry on the header, and those below them."""
    header = table.header
    most = min(MAX_ROWS, MAX_NUMBERS // len(spec.variables))
    # Files that were joined end to end repeat their header, and a copied one may end in a fence.
    below = (row for row in table.rows if row.cells not in (header.row.cells, ["```"]))
    top = list(islice(below, 10))
    headings, rows = shape.headings(table, top, spec, words), list[Row]()
    repeats = [row.cells for row in headings]
    for row in (row for row in chain(top, below) if row.cells not in repeats):
        if len(rows) == most:
            raise InputError(
                header.sheet.place(row.number),
                f"is past the limit of {most:,} rows for this game; import a sample of them",
            )
        rows.append(row)
    if not rows:
        raise InputError(header.sheet.place(header.row.number), "the header has no rows below it")
    for row in headings:
        cell = next(filter(None, (*map(row.cell, sorted(table.taken)), *row.cells)))
        notes.append(f"Row {row.number}, with {quoted(cell)}, was read as part of the header.")
    return headings, rows


def _read_rows(
    reading: Reading, spec: Spec, options: ImportOptions, *, exported: bool
) -> tuple[list[ReadRow], int | None]:
    """Each row's values and size, and the column of sizes."""
    values, contexts = read_values(reading, spec, gaps=exported or options.incomplete == "keep")
    column = sizes.size_column(reading, spec, values, options)
    counts = sizes.read_sizes(reading, column)
    if not exported:
        sized = [[*row, count] for row, count in zip(values, counts, strict=True)]
        shape.reject_totals(reading, values if column is None else sized)
    if options.totals:
        sizes.totals_to_means(reading, spec, values, counts)
    else:
        sizes.refuse_other_scales(reading, spec, values, counts)
    sizes.reject_breaches(reading, spec, values, counts)
    if column is not None and not exported and not options.totals and max(counts, default=1) > 1:
        reading.notes.append(
            f"Each y was read as a mean over as many people or runs as"
            f" {reading.table.header.names[column]!r} says. Totals need the option totals=true."
        )
    return list(map(ReadRow, reading.rows, values, counts, contexts)), column


def _reply(group: Sequence[ReadRow], followers: dict[int, str], n: int) -> Reply:
    """From one row, or from one row for each role."""
    values = group[0].values
    for part in group[1:]:
        values = [b if a is None else a for a, b in zip(values, part.values, strict=True)]
    answered = [part.size for part in group if any(v is not None for v in part.values[n:])]
    return Reply(
        x=[value for value in values[:n] if value is not None],
        y=values[n:],
        follower=followers.get(group[0].row.number) if len(group) == 1 else None,
        size=min(answered, default=1),
        context=group[0].context,
    )


def _followers(reading: Reading, column: int | None, export: Export | None) -> dict[int, str]:
    """Who answered, by the row's number."""
    names: dict[int, str] = {}
    if column is None:
        return names
    for row in reading.rows:
        try:
            if name := _name(row, column, export):
                names[row.number] = name
        except BadCell as error:
            reading.reject(row, column, str(error))
    return names


def _name(row: Row, column: int, export: Export | None) -> str | None:
    cell = row.cell(column)
    name = unicodedata.normalize("NFC", unguarded(_SPACES.sub(" ", str(cell))).strip())
    if name in _NOBODY:
        return None
    if isinstance(cell, NotANumber) and name.startswith(("=", "#")):
        raise BadCell(cell.problem)
    # pandas writes 7.0 for the id 7 when a column has gaps.
    if whole := _WHOLE_WITH_POINT.fullmatch(name):
        name = whole[1]
    if export and name.isdecimal():
        # Every session numbers its followers from 1.
        name = f"{export.text(row, 'session')}/{name}"
    if len(name) > MAX_NAME:
        raise BadCell(f"is too long for a name; the limit is {MAX_NAME} characters")
    return name
