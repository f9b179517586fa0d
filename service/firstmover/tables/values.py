"""From a table's cells to the variables' values."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec, Variable
from firstmover.tables.bad_rows import BadRows
from firstmover.tables.formats.sheets import Cell, Row, quoted
from firstmover.tables.header import Table
from firstmover.tables.options import DecimalMark
from firstmover.tables.parsing.categories import read_categories
from firstmover.tables.parsing.cells import Missing, read_choice, read_numbers, within_bounds
from firstmover.tables.parsing.numbers import BadCell, Number, marks_needed
from firstmover.tables.parsing.words import Options, Words, options_of

Values = list[float | None]
"""A row's x and then its y, with None for what is missing or cannot be read."""
Known = dict[str, float | str]
"""A row's context, by name."""


class Reading(NamedTuple):
    """What the steps of reading one table share."""

    table: Table
    rows: Sequence[Row]
    words: Words
    decimal: DecimalMark | None
    """The user's word on the decimal mark."""
    bad: BadRows
    notes: list[str]

    def distinct(self, column: int) -> dict[Cell, Row]:
        """The column's distinct cells in order, each with the first row that holds it."""
        first: dict[Cell, Row] = {}
        for row in self.rows:
            first.setdefault(row.cell(column), row)
        return first

    def reject(self, row: Row, column: int, problem: str) -> None:
        """Note that the row cannot be used, because of this cell."""
        self.bad.add(row.number, self.table.header.place(row.number, column), problem)

    def fault(self, row: Row, column: int, problem: str) -> InputError:
        """For what puts a whole column in doubt, so that leaving out some rows is no remedy."""
        return InputError(self.table.header.place(row.number, column), problem)


def read_values(reading: Reading, spec: Spec, *, gaps: bool) -> tuple[list[Values], list[Known]]:
    """Each row's values and context.

    Rows with a bad cell are rejected; with `gaps`, a missing y is not bad.
    """
    table, n = reading.table, len(spec.leader)
    variables = [*spec.leader, *spec.follower]
    numeric = {table.columns[v.name]: v for v in variables if v.name in table.columns}
    known = {table.columns[v.name]: v for v in spec.context if not v.categories}
    numbers = read_columns(reading, {**numeric, **known})
    place = {variable.name: index for index, variable in enumerate(variables)}
    columns: list[tuple[int, list[int], Mapping[Cell, list[float] | BadCell]]] = [
        (column, [place[variable.name]], _as_lists(numbers[column]))
        for column, variable in numeric.items()
    ]
    options = options_of(spec)
    for choice, column in table.choices.items():
        meanings = _read_choices(reading, column, options[choice], choice)
        columns.append((column, [n + position for position in spec.choices[choice]], meanings))

    all_values: list[Values] = [[None] * len(variables) for _ in reading.rows]
    for column, places, by_cell in columns:
        may_lack = gaps and places[0] >= n
        for row, values in zip(reading.rows, all_values, strict=True):
            meaning = by_cell[row.cell(column)]
            if isinstance(meaning, list):
                for index, value in zip(places, meaning, strict=True):
                    values[index] = value
            elif not (may_lack and isinstance(meaning, Missing)):
                reading.reject(row, column, str(meaning))
    return all_values, _read_contexts(reading, spec, numbers)


def _read_contexts(
    reading: Reading, spec: Spec, numbers: Mapping[int, Mapping[Cell, float | BadCell]]
) -> list[Known]:
    contexts: list[Known] = [{} for _ in reading.rows]
    for variable in spec.context:
        column = reading.table.columns[variable.name]
        meanings: Mapping[Cell, float | str | BadCell] = (
            read_categories(reading.distinct(column), variable.categories, reading.words)
            if variable.categories
            else numbers[column]
        )
        for row, context in zip(reading.rows, contexts, strict=True):
            meaning = meanings[cell := row.cell(column)]
            if isinstance(meaning, BadCell):
                reading.reject(row, column, str(meaning))
            elif isinstance(meaning, str) or within_bounds(variable, meaning):
                context[variable.name] = meaning
            else:
                problem = f"{quoted(cell)} is outside its bounds; mend it, or widen the bounds"
                reading.reject(row, column, problem)
    return contexts


def _as_lists(meanings: Mapping[Cell, float | BadCell]) -> dict[Cell, list[float] | BadCell]:
    return {cell: m if isinstance(m, BadCell) else [m] for cell, m in meanings.items()}


def _read_choices(
    reading: Reading, column: int, options: Options, choice: str
) -> dict[Cell, list[float] | BadCell]:
    read = {cell: read_choice(cell, options, reading.words) for cell in reading.distinct(column)}
    if [0] * len(options.variables) not in read.values() and any(
        isinstance(meaning, Missing) for meaning in read.values()
    ):
        reading.notes.append(
            f"No row has none for {choice}, and a gap was not taken to mean it. If those people"
            " chose nothing, the shares are too high: import their rows with none written in."
        )
    return read


def read_columns(
    reading: Reading, variables: Mapping[int, Variable], *, whole: bool = False
) -> dict[int, dict[Cell, float | BadCell]]:
    """The value of each distinct cell of these columns, under the one decimal mark that fits.

    `whole` says that the numbers are whole, which settles what 1,200 means.
    """
    marks, read = _MarkEvidence(reading), {}
    for column, variable in variables.items():
        cells = reading.distinct(column)
        read[column] = numbers = read_numbers(cells, variable, reading.words, reading.notes)
        found = {cell: number for cell, number in numbers.items() if isinstance(number, Number)}
        _refuse_mixed_currencies(reading, column, found, cells)
        for cell, number in found.items():
            marks.add(cells[cell], column, _prefer_whole(number) if whole else number)
    mark = reading.decimal or marks.settle(variables.keys())
    return {
        column: {cell: _under(mark, cell, number) for cell, number in numbers.items()}
        for column, numbers in read.items()
    }


def _prefer_whole(number: Number) -> Number:
    point, comma = (v if v is not None and float(v).is_integer() else None for v in number[:2])
    return number if point is None and comma is None else Number(point, comma)


def _under(mark: DecimalMark, cell: Cell, number: Number | BadCell) -> float | BadCell:
    if isinstance(number, BadCell):
        return number
    if (value := number.under(mark)) is None:
        mend = "mend it, or the option decimal"
        return BadCell(f"{quoted(cell)} is not a number with a decimal {mark}; {mend}")
    return float(value)


def _refuse_mixed_currencies(
    reading: Reading, column: int, numbers: Mapping[Cell, Number], rows: Mapping[Cell, Row]
) -> None:
    first = ""
    for cell, number in numbers.items():
        first = first or number.currency
        if number.currency not in ("", first):
            problem = f"{quoted(cell)} is not in {first}, as cells above are; convert it"
            raise reading.fault(rows[cell], column, problem)


class _MarkEvidence:
    """The first cell to need each decimal mark, and the first that the marks read differently."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._needing: dict[DecimalMark, tuple[Row, int]] = {}
        self._ambiguous: dict[DecimalMark, tuple[Row, int, Number]] = {}

    def add(self, row: Row, column: int, number: Number) -> None:
        if number.needs:
            self._needing.setdefault(number.needs, (row, column))
        elif number.point != number.comma:
            written: DecimalMark = "comma" if "," in str(row.cell(column)) else "point"
            self._ambiguous.setdefault(written, (row, column, number))

    def settle(self, columns: Collection[int]) -> DecimalMark:
        reading, header = self._reading, self._reading.table.header
        if len(self._needing) > 1:
            (mark, (row, column)), (other, later) = self._needing.items()
            raise reading.fault(
                *later,
                f"{quoted(later[0].cell(later[1]))} needs a decimal {other}, but"
                f" {quoted(row.cell(column))} in {header.place(row.number, column)}"
                f" needs a decimal {mark}; write them alike",
            )
        if self._needing or not self._ambiguous:
            return next(iter(self._needing), "point")
        row, column, number = self._ambiguous.get("comma") or self._ambiguous["point"]
        cell, others = row.cell(column), self._marks_outside(columns)
        # Where commas part the cells, 1.500 is what every program writes for one and a half.
        plain = header.sheet.separator == "," and "comma" not in self._ambiguous
        if plain and "comma" not in others:
            return "point"
        if len(others) == 1 and not plain:
            mark = others.pop()
            reading.notes.append(
                f"Other columns have a decimal {mark}, so {quoted(cell)} was read as"
                f" {number.under(mark):g}."
            )
            return mark
        raise reading.fault(
            row,
            column,
            f"{quoted(cell)} is ambiguous: {number.point:g} with a decimal point, or"
            f" {number.comma:g} with a decimal comma; set the option decimal to point or comma",
        )

    def _marks_outside(self, columns: Collection[int]) -> set[DecimalMark]:
        width = len(self._reading.table.header.names)
        cells: dict[int, set[Cell]] = {c: set() for c in range(width) if c not in columns}
        for row in self._reading.rows:
            for column, cell in enumerate(row.cells):
                if column in cells:
                    cells[column].add(cell)
        return {mark for column in cells.values() for mark in marks_needed(column)}
