"""Rows that are not what they seem: more of the header, cells pushed along, and totals."""

import math
import re
from collections.abc import Sequence
from itertools import takewhile

from firstmover.game.spec import Spec
from firstmover.tables.bad_rows import BadRows
from firstmover.tables.formats.sheets import Cell, Row, quoted
from firstmover.tables.header import Table, fold
from firstmover.tables.parsing.numbers import is_accountants_zero
from firstmover.tables.parsing.words import Words, options_of
from firstmover.tables.values import Reading, Values

_SUM = re.compile(
    r"\b(?:(?:sub)?tota+l[es]?|sum|summe|somme|suma|som|gesamt\w*|ergebnis|итого|всего)\b|合[计計]",
    re.IGNORECASE,
)
_MEAN = re.compile(r"\b(?:mean|average|avg|mittelwert|moyenne|media|promedio)\b", re.IGNORECASE)
_ROUNDING = 2e-3

MOST_HEADINGS = 3
# Qualtrics ends its headings with these ids, and SurveyMonkey's second row has these words.
_IMPORT_ID = re.compile(r"""\{\s*["']*ImportId["']*\s*:.*""", re.IGNORECASE | re.DOTALL)
_SUBHEADING = re.compile(r"(?:open-ended )?response", re.IGNORECASE)
_RULE = re.compile(r"[-=:+]{3,}")
_FIGURE = re.compile(r"\W{0,3}\d[\d\W_TZ]*(?:[ap]m)?", re.IGNORECASE)
# A question, or a unit or a type as loggers and databases write them under a column's name.
_CAPTION = re.compile(
    r".*\w\s+\w.*[?:？]|.{4,}？|[(\[<]\D+[)\]>]|[$€£¥%]|eur|usd|gbp|units?|pcs",
    re.IGNORECASE | re.DOTALL,
)


def headings(table: Table, rows: Sequence[Row], spec: Spec, words: Words) -> list[Row]:
    """The rows that carry on the header, as survey tools write them.

    Such a row holds no variable's value, and shows some sign of being a heading besides.
    """
    variables = {v.name: v for v in spec.variables}
    own = {column: {fold(table.header.names[column])} for column in table.taken}
    for name, column in table.columns.items():
        variable = variables[name]
        own[column] |= {fold(text) for text in (name, variable.label, variable.unit) if text}
    options = {table.choices[c]: each for c, each in options_of(spec).items() if c in table.choices}

    def is_value(cell: Cell, column: int) -> bool:
        if fold(str(cell)) in own[column] or (words.is_missing(cell) and not words.is_none(cell)):
            return False
        if column in options:
            return words.is_none(cell) or bool(options[column].named(cell))
        return _is_figure(cell) or words.truth(cell) is not None or is_accountants_zero(cell, None)

    def is_heading(row: Row) -> bool:
        cells = [str(cell) for cell in row.cells if cell != ""]
        if all(map(_RULE.fullmatch, cells)):
            return True
        if any(map(_SUBHEADING.fullmatch, cells)) and not _is_figure(row.cells[0]):
            return True
        if any(map(_is_figure, row.cells)):
            return False
        texts = {c: str(row.cell(c)) for c in own if not words.is_missing(row.cell(c))}
        if any(fold(t) in own[c] or _CAPTION.fullmatch(t[:1_000]) for c, t in texts.items()):
            return True
        if len(set(texts.values())) < len(own):
            return False
        phrases = all(" " in text and not text[0].islower() for text in texts.values())
        return phrases or any(
            not words.is_missing(cell) and all(_is_figure(below.cell(c)) for below in samples)
            for c, cell in enumerate(row.cells)
            if c not in own and samples
        )

    top = list(
        takewhile(lambda row: not any(is_value(row.cell(c), c) for c in own), rows[:MOST_HEADINGS])
    )
    samples = [row for row in rows if any(is_value(row.cell(c), c) for c in own)]
    for index, row in enumerate(top):
        if any(_IMPORT_ID.fullmatch(str(cell)) for cell in row.cells):
            return top[: index + 1]
    return list(takewhile(is_heading, top))


def _is_figure(cell: Cell) -> bool:
    """A number, a date or a time."""
    return not isinstance(cell, str) or bool(_FIGURE.fullmatch(cell))


def reject_shifted_rows(
    table: Table, more_headings: Sequence[Row], rows: Sequence[Row], bad: BadRows
) -> None:
    """A separator within a cell, such as a bare decimal comma, pushes later cells along."""
    header = table.header
    if header.sheet.separator is None:
        return
    above = [header.row, *more_headings]
    named = max(column for row in above for column, name in enumerate(row.cells) if name) + 1
    widest = max(*(len(row.cells) for row in above), min(len(row.cells) for row in rows))
    for row in rows:
        longer = len(row.cells) > widest and header.sheet.separator == ","
        if longer or any(row.cells[named:]):
            beyond = (c for c in range(named, len(row.cells)) if row.cells[c])
            bad.add(
                row.number,
                header.sheet.place(row.number, next(beyond, widest)),
                "lies past the last header; give the column a name, or if a cell holds"
                f" {header.sheet.separator!r}, put that cell in quotation marks",
            )


def reject_totals(reading: Reading, values: Sequence[Values]) -> None:
    """Rows that sum up others. The numbers must add up too, since a shop may be called Total."""
    sheet, taken, last = reading.table.header.sheet, reading.table.taken, len(values) - 1
    sums, above = [0.0] * len(values[0]) if values else [], 0
    labels: set[int] = set()
    for index, (row, numbers) in enumerate(zip(reading.rows, values, strict=True)):
        pairs = [(value or 0.0, total) for value, total in zip(numbers, sums, strict=True)]
        adds_up = above > 1 and any(_near(value, total, _ROUNDING) for value, total in pairs)
        ends = above > 1 and index == last
        averages = ends and all(_near(value, total / above, _ROUNDING) for value, total in pairs)
        # Once one row is a total, later ones are subtotals of any stretch of rows.
        for column in range(len(row.cells)) if adds_up or averages else sorted(labels):
            cell = row.cell(column)
            if not isinstance(cell, str) or column in taken or len(cell) >= 40:
                continue
            if (averages and _MEAN.search(cell)) or (
                (adds_up or column in labels) and _SUM.search(cell)
            ):
                problem = f"{quoted(cell)} sums up the rows above; delete this row"
                reading.bad.add(row.number, sheet.place(row.number, column), problem)
                labels.add(column)
                break
        else:
            if ends and above > 3 and all(_near(value, total, 1e-9) for value, total in pairs):
                mend = "delete it, or if it is data, move it up"
                problem = f"holds the totals of the rows above; {mend}"
                reading.bad.add(row.number, sheet.place(row.number), problem)
            sums, above = [value + total for value, total in pairs], above + 1


def _near(value: float, target: float, tolerance: float) -> bool:
    return value != 0 and math.isclose(value, target, rel_tol=tolerance)
