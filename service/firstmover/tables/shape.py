"""Rows that would read as good numbers, and are not what they seem."""

import math
import re
from collections.abc import Sequence

from firstmover.game.errors import InputError
from firstmover.tables.formats.sheets import Row, quoted
from firstmover.tables.header import Table
from firstmover.tables.values import Values

_SUM = re.compile(
    r"\b(?:(?:sub)?tota+l[es]?|sum|summe|somme|suma|som|gesamt\w*|ergebnis|итого|всего)\b|合[计計]",
    re.IGNORECASE,
)
_MEAN = re.compile(r"\b(?:mean|average|avg|mittelwert|moyenne|media|promedio)\b", re.IGNORECASE)
_ROUNDING = 2e-3


def refuse_shifted_rows(table: Table, rows: Sequence[Row]) -> None:
    """A separator within a cell, such as a bare decimal comma, pushes later cells along."""
    header = table.header
    if header.sheet.separator is None:
        return
    named = max(column for column, name in enumerate(header.names) if name) + 1
    widest = max(len(header.names), min(len(row.cells) for row in rows))
    for row in rows:
        longer = len(row.cells) > widest and header.sheet.separator == ","
        if longer or any(row.cells[named:]):
            beyond = (c for c in range(named, len(row.cells)) if row.cells[c])
            raise InputError(
                header.sheet.place(row.number, next(beyond, widest)),
                "lies past the last header; give the column a name, or if a cell holds"
                f" {header.sheet.separator!r}, put that cell in quotation marks",
            )


def refuse_totals(table: Table, rows: Sequence[Row], values: Sequence[Values]) -> None:
    """The numbers must add up too, since a shop may well be called Total."""
    sums = [0.0] * len(table.columns)
    variables = set(table.columns.values())
    for above, (row, numbers) in enumerate(zip(rows, values, strict=True)):
        pairs = [(value or 0.0, total) for value, total in zip(numbers, sums, strict=True)]
        sums = [value + total for value, total in pairs]
        if above < 2:
            continue
        adds_up = [_near(value, total, _ROUNDING) for value, total in pairs]
        averages = [_near(value, total / above, _ROUNDING) for value, total in pairs]
        if not any(adds_up) and not any(averages):
            continue
        is_last = above == len(rows) - 1
        for column, cell in enumerate(row.cells):
            if isinstance(cell, str) and column not in variables and len(cell) < 40:
                is_mean = all(averages) and is_last and _MEAN.search(cell)
                if is_mean or (any(adds_up) and _SUM.search(cell)):
                    problem = f"{quoted(cell)} sums up the rows above; delete this row"
                    raise InputError(table.header.sheet.place(row.number, column), problem)
        if is_last and above > 3 and all(_near(value, total, 1e-9) for value, total in pairs):
            problem = "holds the totals of the rows above; delete it, or if it is data, move it up"
            raise InputError(table.header.sheet.place(row.number), problem)


def _near(value: float, target: float, tolerance: float) -> bool:
    return value != 0 and math.isclose(value, target, rel_tol=tolerance)
