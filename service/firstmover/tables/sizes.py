"""Rows that stand for several people or runs: their sizes, and whether each y is possible."""

from collections.abc import Sequence

from firstmover.game.answers import breach
from firstmover.game.errors import InputError
from firstmover.game.fields import MAX_COUNT
from firstmover.game.spec import Spec, Variable
from firstmover.tables.formats.sheets import Cell, quoted
from firstmover.tables.header import OWN_PREFIX, fold
from firstmover.tables.options import ImportOptions
from firstmover.tables.parsing.numbers import BadCell, read_number
from firstmover.tables.values import Reading, Values, read_columns

_SIZE = Variable(name="size", lower=1)


def size_column(
    reading: Reading, spec: Spec, values: Sequence[Values], options: ImportOptions
) -> int | None:
    """The column of sizes. Shoes and bottles have sizes too, so its name alone is not enough."""
    table, header = reading.table, reading.table.header
    if options.size is not None:
        column = table.column_for("size", options.size)
    elif header.has(OWN_PREFIX + "size"):
        column = header.column(OWN_PREFIX + "size")
    else:
        column = _named_size(reading, spec, bool(options.totals) or _has_means(spec, values))
    if column is None and options.totals:
        raise InputError("totals", "needs a column of sizes; name it with the option size")
    return column


def _named_size(reading: Reading, spec: Spec, needed: bool) -> int | None:
    table, header = reading.table, reading.table.header
    names = [*(variable.name for variable in spec.variables), *spec.choices]
    free = [c for c, name in enumerate(header.names) if fold(name) == "size"]
    free = [column for column in free if column not in table.taken]
    if not free or "size" in map(fold, names):
        return None
    column = next((c for c in free if header.names[c] == "size"), free[0])
    whole = {cell: _is_whole(cell) for cell in reading.distinct(column) if cell != ""}
    filled = [whole[row.cell(column)] for row in reading.rows if row.cell(column) != ""]
    if needed or not filled:
        return column
    if 2 * sum(filled) < len(filled):
        why = "it does not hold whole numbers"
    elif header.names[column] != "size":
        why = "nothing shows that it counts people or runs"
    else:
        return column
    reading.notes.append(
        f"The column {header.names[column]!r} was ignored, since {why}. Each row counts as one"
        " answer. The option size names a column that says how many each row stands for."
    )
    return None


def _is_whole(cell: Cell) -> bool:
    try:
        return any(v is not None and float(v).is_integer() for v in read_number(cell)[:2])
    except BadCell:
        return False


def _has_means(spec: Spec, values: Sequence[Values]) -> bool:
    """Whether some y is one that no single answer of its type can be."""
    n = len(spec.leader)
    return any(
        value is not None and (not value.is_integer() or (variable.type == "yes_no" and value > 1))
        for position, variable in enumerate(spec.follower)
        if variable.type != "number"
        for value in {row[n + position] for row in values}
    )


def read_sizes(reading: Reading, column: int | None) -> list[int]:
    """Each row's size. A blank is 1, and a row with a bad size is rejected."""
    if column is None:
        return [1] * len(reading.rows)
    meanings, sizes = read_columns(reading, {column: _SIZE}, whole=True)[column], []
    for row in reading.rows:
        size = meanings[cell] if (cell := row.cell(column)) != "" else 1.0
        if isinstance(size, BadCell) or not size.is_integer() or not 1 <= size <= MAX_COUNT:
            mend = f"write a whole number from 1 to {MAX_COUNT:,}, or if it is no size, set the"
            problem = f"{quoted(cell)} is not a number of people or runs; {mend} option size empty"
            reading.reject(row, column, problem)
            size = 1.0
        sizes.append(int(size))
    return sizes


def totals_to_means(
    reading: Reading, spec: Spec, values: Sequence[Values], sizes: Sequence[int]
) -> None:
    """Divide each y by its row's size. A named option is what all of the row's people chose."""
    for index, variable in enumerate(spec.follower, len(spec.leader)):
        if (column := reading.table.columns.get(variable.name)) is None:
            continue
        for row, numbers, size in zip(reading.rows, values, sizes, strict=True):
            if (total := numbers[index]) is None:
                continue
            cell = row.cell(column)
            is_word = isinstance(cell, str) and reading.words.truth(cell) is not None
            if size > 1 and (is_word or str(cell).endswith("%")):
                raise reading.fault(row, column, f"{quoted(cell)} is no total; drop that option")
            if variable.type != "number" and not total.is_integer():
                reading.reject(row, column, f"{quoted(cell)} is no total; write a whole number")
            elif variable.type == "yes_no" and total > size:
                reading.reject(row, column, f"{quoted(cell)} is more than the size, {size:,}")
            numbers[index] = total / size


def refuse_other_scales(
    reading: Reading, spec: Spec, values: Sequence[Values], sizes: Sequence[int]
) -> None:
    """Totals or percentages for shares, shares without sizes, and 1 and 2 for yes and no.

    Some of such a column's rows look right, and keeping only those would bias the answer.
    """
    for index, variable in enumerate(spec.follower, len(spec.leader)):
        column = reading.table.columns.get(variable.name)
        if column is None or variable.bounds != (0, 1):
            continue
        found = [
            (row, value, size)
            for row, numbers, size in zip(reading.rows, values, sizes, strict=True)
            if (value := numbers[index]) is not None and row.number not in reading.bad
        ]
        over = [(row, size) for row, value, size in found if value > 1]
        shares = sum(0 < value < 1 for _, value, _ in found)
        if several := [(row, size) for row, size in over if size > 1][shares:]:
            row, size = several[0]
            raise reading.fault(
                row,
                column,
                f"{quoted(row.cell(column))} is not a share from 0 to 1; if it is how many of the"
                f" {size:,} said yes, set the option totals=true, and if it is a percentage,"
                " write % after it",
            )
        if {value for _, value, _ in found} == {1, 2}:
            problem = "the column codes its answers as 1 and 2; write yes and no, or 1 and 0"
            raise reading.fault(over[0][0], column, problem)
        unsized = [row for row, value, size in found if size == 1 and value not in (0, 1)]
        if variable.type == "yes_no" and len(unsized) > max(len(found) / 2, 1):
            raise reading.fault(
                unsized[0],
                column,
                f"{quoted(unsized[0].cell(column))} is no single yes or no; if a row stands for"
                " several people, name the column that says how many with the option size",
            )


def reject_breaches(
    reading: Reading, spec: Spec, values: Sequence[Values], sizes: Sequence[int]
) -> None:
    """Rows whose y is not a possible answer, or mean of answers."""
    n, table = len(spec.leader), reading.table
    for row, numbers, size in zip(reading.rows, values, sizes, strict=True):
        if row.number in reading.bad or not (problem := breach(spec.follower, numbers[n:], size)):
            continue
        place = table.header.sheet.place(row.number)
        for variable, value in zip(spec.follower, numbers[n:], strict=True):
            if breach([variable], [value], size):
                place = table.header.place(row.number, table.columns[variable.name])
                break
        reading.bad.add(row.number, place, problem)
