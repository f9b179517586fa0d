"""From a table's cells to the variables' values."""

from collections.abc import Collection, Iterator, Sequence

from firstmover.game.errors import InputError
from firstmover.game.spec import FollowerVariable, Variable
from firstmover.tables.formats.sheets import Cell, Row, quoted
from firstmover.tables.header import Table
from firstmover.tables.numbers import BadCell, Number, marks_needed, read_number
from firstmover.tables.options import DecimalMark

Values = list[float | None]
"""A row's x and then its y, with None for another role's part."""


class ValueReader:
    """Reads every cell twice: first to learn the decimal mark, then for its value."""

    def __init__(
        self,
        table: Table,
        variables: Sequence[Variable],
        rows: Sequence[Row],
        partial: Collection[int],
    ) -> None:
        """In the rows whose numbers are in `partial`, a follower's variable may be blank."""
        self._table, self._rows, self._partial = table, rows, partial
        self._variables = {table.columns[variable.name]: variable for variable in variables}
        self._numbers: dict[int, dict[Cell, Number]] = {column: {} for column in self._variables}
        # The first cell to need each mark, and the first that each mark would read differently.
        self._needing: dict[DecimalMark, tuple[Row, int]] = {}
        self._ambiguous: dict[DecimalMark, tuple[Row, int]] = {}
        self._currencies: dict[int, str] = {}
        for row in rows:
            for column, numbers in self._numbers.items():
                if row.cell(column) not in numbers and not self._left_blank(row, column):
                    numbers[row.cell(column)] = self._learn(row, column)

    def _left_blank(self, row: Row, column: int) -> bool:
        may_be = isinstance(self._variables[column], FollowerVariable)
        return may_be and row.number in self._partial and row.cell(column) == ""

    def _learn(self, row: Row, column: int) -> Number:
        cell = row.cell(column)
        try:
            number = read_number(cell, self._variables[column].unit)
        except BadCell as error:
            raise self._fault(row, column, str(error)) from None
        if number.needs:
            self._needing.setdefault(number.needs, (row, column))
        elif number.point != number.comma:
            self._ambiguous.setdefault("comma" if "," in str(cell) else "point", (row, column))
        if sign := number.currency:
            first = self._currencies.setdefault(column, sign)
            if first != sign:
                problem = f"{quoted(cell)} is not in {first}, as cells above are; convert it"
                raise self._fault(row, column, problem)
        return number

    def decimal_mark(self, notes: list[str]) -> DecimalMark:
        if len(self._needing) > 1:
            (mark, (row, column)), (other, later) = self._needing.items()
            raise self._fault(
                *later,
                f"{quoted(later[0].cell(later[1]))} needs a decimal {other}, but"
                f" {quoted(row.cell(column))} in {self._table.header.place(row.number, column)}"
                f" needs a decimal {mark}; write them alike",
            )
        if self._needing or not self._ambiguous:
            return next(iter(self._needing), "point")
        row, column = self._ambiguous.get("comma") or self._ambiguous["point"]
        cell, others = row.cell(column), self._marks_elsewhere()
        # Where commas part the cells, 1.500 is what every program writes for one and a half.
        plain = self._table.header.sheet.separator == "," and "comma" not in self._ambiguous
        if plain and "comma" not in others:
            return "point"
        number = self._numbers[column][cell]
        if len(others) == 1 and not plain:
            mark = others.pop()
            notes.append(
                f"Other columns have a decimal {mark}, so {quoted(cell)} was read as"
                f" {number.under(mark):g}."
            )
            return mark
        raise self._fault(
            row,
            column,
            f"{quoted(cell)} is ambiguous: {number.point:g} with a decimal point, or"
            f" {number.comma:g} with a decimal comma; set the option decimal to point or comma",
        )

    def _marks_elsewhere(self) -> set[DecimalMark]:
        others = set(range(len(self._table.header.names))) - self._variables.keys()
        cells: dict[int, set[Cell]] = {column: set() for column in others}
        for row in self._rows:
            for column, cell in enumerate(row.cells):
                if column in cells:
                    cells[column].add(cell)
        return {mark for column in cells.values() for mark in marks_needed(column)}

    def values(self, mark: DecimalMark) -> Iterator[Values]:
        for row in self._rows:
            yield [self._value(row, column, mark) for column in self._variables]

    def _value(self, row: Row, column: int, mark: DecimalMark) -> float | None:
        cell = row.cell(column)
        if cell == "":
            return None
        value = self._numbers[column][cell].under(mark)
        if value is None:
            problem = f"is not a number with a decimal {mark}; mend it, or the option decimal"
            raise self._fault(row, column, f"{quoted(cell)} {problem}")
        return float(value)

    def check_bounds(self, values: Sequence[Values]) -> None:
        bounded = [
            (index, column, variable)
            for index, (column, variable) in enumerate(self._variables.items())
            if isinstance(variable, FollowerVariable)
        ]
        for row, numbers in zip(self._rows, values, strict=True):
            for index, column, variable in bounded:
                value = numbers[index]
                if value is not None and (problem := breach(variable, value)):
                    problem = f"{value:.15g} is {problem}; mend it, or delete the row"
                    raise self._fault(row, column, problem)

    def _fault(self, row: Row, column: int, problem: str) -> InputError:
        return InputError(self._table.header.place(row.number, column), problem)


def breach(variable: Variable, value: float) -> str | None:
    """How the value lies outside the variable's bounds, if it does."""
    if variable.lower is not None and value < variable.lower:
        return f"below the lower bound of {variable.name}, {variable.lower:.15g}"
    if variable.upper is not None and value > variable.upper:
        return f"above the upper bound of {variable.name}, {variable.upper:.15g}"
    return None
