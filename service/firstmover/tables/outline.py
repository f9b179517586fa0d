"""What columns a table has, for a leader who has a file and no spec yet."""

from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from firstmover.game.context import folded
from firstmover.game.errors import InputError
from firstmover.tables.formats.sheets import Cell, Row, Sheet
from firstmover.tables.header import HEADER_ROWS
from firstmover.tables.observations import MAX_NAME, MAX_ROWS, sheets_in
from firstmover.tables.options import ImportOptions
from firstmover.tables.parsing.numbers import BadCell, read_number

MOST_COLUMNS = 60
MOST_CATEGORIES = 12
SAMPLE_ROWS = 200


class Column(NamedTuple):
    header: str
    numeric: bool
    categories: list[str]
    """Of a column of text that has only a few values."""
    currency: str


class Outline(NamedTuple):
    columns: list[Column]
    sheet: str | None


def outline(data: bytes) -> Outline:
    """Of the sheet, or the reading of a text file, with the most columns of numbers."""
    found, unreadable = [], None
    for sheet in sheets_in(data, [], ImportOptions()):
        try:
            found.append((sheet, _columns(sheet, SAMPLE_ROWS)))
        except InputError as error:
            unreadable = unreadable or error  # It may be only this separator that fails.
    usable = [pair for pair in found if len(pair[1]) > 1 and any(c.numeric for c in pair[1])]
    if not usable:
        problem = "needs a row of headers, and under it a column for each thing that was recorded"
        raise unreadable or InputError("body", problem)
    sheet, _ = max(usable, key=lambda pair: (sum(c.numeric for c in pair[1]), len(pair[1])))
    return Outline(_columns(sheet, MAX_ROWS), sheet.name)


def _columns(sheet: Sheet, most: int) -> list[Column]:
    rows = list(islice(sheet.rows(), HEADER_ROWS + most))
    if not rows:
        return []
    # A title may stand above the headers, which are the first row with the most words.
    first = max(range(min(len(rows), HEADER_ROWS)), key=lambda k: _words(rows[k]))
    headers = [str(cell) for cell in rows[first].cells[:MOST_COLUMNS]]
    return [
        _column(header, cells)
        for place, header in enumerate(headers)
        if 0 < len(header) <= MAX_NAME and header.isprintable() and headers.count(header) == 1
        if (cells := [row.cell(place) for row in rows[first + 1 :] if row.cell(place) != ""])
    ]


def _words(row: Row) -> int:
    return sum(isinstance(cell, str) and cell[:1].isalpha() for cell in row.cells)


def _column(header: str, cells: list[Cell]) -> Column:
    sample, currencies = cells[:SAMPLE_ROWS], Counter[str]()
    for cell in sample:
        with suppress(BadCell):
            currencies[read_number(cell).currency] += 1
    if 2 * currencies.total() > len(sample):
        return Column(header, True, [], currencies.most_common(1)[0][0])
    names: dict[str, str] = {}
    for text in dict.fromkeys(map(str, cells)):
        names.setdefault(folded(text), text)
    few = 2 <= len(names) <= min(MOST_CATEGORIES, len(cells) / 2)
    few = few and all(len(text) <= MAX_NAME and min(text) >= " " for text in names.values())
    return Column(header, False, [*names.values()] if few else [], "")
