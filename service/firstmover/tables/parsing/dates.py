"""Telling from its dates that a table lists the newest row first."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from firstmover.tables.digests import plain
from firstmover.tables.formats.sheets import Row
from firstmover.tables.header import fold

_DATE = re.compile(r"(\d\d)([-/])(\d\d)\2(\d\d) (.*)")
_SERIAL = re.compile(r"[3-6]\d{4}(?:\.\d+)?")
"""A date that has lost its format, and shows as a spreadsheet's count of days."""
_DATE_HEADER = re.compile(r"\b(?:date|datum|fecha|day|time|timestamp)\b")


def falling_dates(header: Row, rows: Sequence[Row], columns: Iterable[int]) -> int | None:
    """The first of these columns to hold dates that only fall, unless an earlier one's rise."""
    for column in columns:
        first = plain(rows[0].cell(column), "point") if rows else ""
        if not (_DATE.fullmatch(first) or _SERIAL.fullmatch(first)):
            continue
        cells = [plain(row.cell(column), "point") for row in rows]
        directions = set(map(_direction, _readings(fold(str(header.cell(column))), cells)))
        if "rising" in directions:
            return None
        if "falling" in directions:
            return column
    return None


def _readings(name: str, cells: Sequence[str]) -> list[list[tuple[str, ...]]]:
    """The column as (year, month, day, time), in each way that it could be meant."""
    if _DATE_HEADER.search(name) and all(map(_SERIAL.fullmatch, cells)):
        return [[(cell,) for cell in cells]]
    dates = list(filter(None, map(_DATE.fullmatch, cells)))
    if len(dates) < len(cells):
        return []
    if all(date[2] == "-" for date in dates):
        return [[date.group(1, 3, 4, 5) for date in dates]]
    both = ([date.group(4, *order, 5) for date in dates] for order in ((3, 1), (1, 3)))
    return [reading for reading in both if all(month <= "12" for _, month, *_ in reading)]


def _direction(dates: Sequence[tuple[str, ...]]) -> str | None:
    rises = {later > earlier for earlier, later in pairwise(dates) if later != earlier}
    return "rising" if rises == {True} else "falling" if rises == {False} else None
