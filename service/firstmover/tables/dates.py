"""Telling from its dates that a table lists the newest row first."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from firstmover.tables.digests import plain
from firstmover.tables.formats.sheets import Row

_DATE = re.compile(r"(\d\d)([-/])(\d\d)\2(\d\d) (.*)")


def falling_dates(rows: Sequence[Row], columns: Iterable[int]) -> int | None:
    """The first of these columns to hold dates that only fall, unless an earlier one's rise."""
    for column in columns:
        directions = {_direction(dates) for dates in _readings(rows, column)}
        if "rising" in directions:
            return None
        if "falling" in directions:
            return column
    return None


def _readings(rows: Sequence[Row], column: int) -> list[list[tuple[str, ...]]]:
    """The column as (year, month, day, time), in each way that it could be meant."""
    dates = []
    for row in rows:
        if not (match := _DATE.fullmatch(plain(row.cell(column), "point"))):
            return []
        dates.append(match)
    if all(date[2] == "-" for date in dates):
        return [[date.group(1, 3, 4, 5) for date in dates]]
    both = ([date.group(4, *order, 5) for date in dates] for order in ((3, 1), (1, 3)))
    return [reading for reading in both if all(month <= "12" for _, month, *_ in reading)]


def _direction(dates: Sequence[tuple[str, ...]]) -> str | None:
    rises = {later > earlier for earlier, later in pairwise(dates) if later != earlier}
    return "rising" if rises == {True} else "falling" if rises == {False} else None
