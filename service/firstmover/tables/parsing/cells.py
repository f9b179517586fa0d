"""What the cells of one column mean, by the type of its variable."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal

from firstmover.game.spec import FollowerVariable, Variable
from firstmover.tables.formats.sheets import Cell, quoted
from firstmover.tables.header import fold
from firstmover.tables.parsing.numbers import BadCell, Number, is_accountants_zero, read_number
from firstmover.tables.parsing.words import Options, Words

_IN_BRACKETS = re.compile(r"([^\d(]{0,2})\(([^-+−()]+)\)([^\d)]{0,2})")
_NO_CENTS = re.compile(r"(?<=\d)([.,])[-–—]{1,2}(?=\D{0,4}$)")


class Missing(BadCell):
    """The cell says that it has no value."""


def bounds(variable: Variable) -> tuple[float | None, float | None]:
    """Lower and upper, with what a follower variable's type implies."""
    if isinstance(variable, FollowerVariable):
        return variable.bounds
    return variable.lower, variable.upper


def within_bounds(variable: Variable, value: float) -> bool:
    """Whether the value is one that the variable's bounds allow."""
    lower, upper = bounds(variable)
    return (lower is None or lower <= value) and (upper is None or value <= upper)


def read_numbers(
    cells: Collection[Cell], variable: Variable, words: Words, notes: list[str]
) -> dict[Cell, Number | BadCell]:
    """Each of a variable's distinct cells as a number, or as what is wrong with it."""
    read = {cell: _number(cell, variable) for cell in cells}
    numbers = [number for number in read.values() if isinstance(number, Number)]
    others = [cell for cell, number in read.items() if isinstance(number, BadCell)]
    truths = _truths(others, words) if _could_be_yes_no(variable, numbers) else {}
    zeros = []
    for cell in others:
        if cell in truths:
            read[cell] = Number(truths[cell], truths[cell])
        # Among words, or where 0 is impossible, a dash is more likely to mark a gap.
        elif not truths and within_bounds(variable, 0) and is_accountants_zero(cell, variable.unit):
            read[cell] = Number(0.0, 0.0)
            zeros.append(cell)
        elif words.is_missing(cell):
            said = "is empty" if cell == "" else f"{quoted(cell)} is not a number but a gap"
            read[cell] = Missing(f"{said}; fill it in, or delete the row")
        elif isinstance(cell, str) and _type(variable) == "yes_no":
            read[cell] = BadCell(f"{quoted(cell)} is neither yes nor no; write one of those")
    if zeros:
        notes.append(f"In {variable.name}, {quoted(zeros[0])} was read as 0, as in accounts.")
    if truths and _type(variable) != "yes_no":
        notes.append(f"In {variable.name}, words for yes were read as 1, and words for no as 0.")
    negative = (c for c in cells if _IN_BRACKETS.fullmatch(str(c)) and isinstance(read[c], Number))
    if example := next(negative, None):
        notes.append(f"In {variable.name}, {quoted(example)} was read as negative, as in accounts.")
    return read


def _type(variable: Variable) -> str | None:
    return variable.type if isinstance(variable, FollowerVariable) else None


def _number(cell: Cell, variable: Variable) -> Number | BadCell:
    try:
        return read_number(cell, variable.unit)
    except BadCell as error:
        problem = error.with_traceback(None)
    if not isinstance(cell, str):
        return problem
    try:
        if cell.endswith("%") and bounds(variable) == (0, 1):
            return _percent(read_number(cell[:-1]))
        if match := _IN_BRACKETS.fullmatch(cell):
            return read_number("-" + "".join(map(str.strip, match.groups())), variable.unit)
        return read_number(_NO_CENTS.sub(r"\g<1>0", cell), variable.unit)
    except BadCell:
        return problem


def _percent(number: Number) -> Number:
    # In decimals, so that 3.1% is the very float that 0.031 is.
    point, comma = (v if v is None else float(Decimal(repr(v)) / 100) for v in number[:2])
    return Number(point, comma)


def _could_be_yes_no(variable: Variable, numbers: Sequence[Number]) -> bool:
    """Among other numbers, a stray "n" is a slip and not a 0."""
    if _type(variable) == "yes_no":
        return True
    eligible = _type(variable) == "number" or bounds(variable) == (0, 1)
    return eligible and all({0, 1} & {number.point, number.comma} for number in numbers)


def _truths(cells: Sequence[Cell], words: Words) -> dict[Cell, float]:
    found = {cell: truth for cell in cells if (truth := words.truth(cell)) is not None}
    # T is true or tak, but beside Y it is tidak, which is no.
    if {"y", "ya"} & {fold(str(cell)) for cell in found}:
        return {cell: truth for cell, truth in found.items() if fold(str(cell)) != "t"}
    return found


def read_choice(cell: Cell, options: Options, words: Words) -> list[float] | BadCell:
    """1 for the option that the cell names, and 0 for the others."""
    named, variables = options.named(cell), options.variables
    if len(named) > 1:
        first, second = variables[named[0]].name, variables[named[1]].name
        return BadCell(f"{quoted(cell)} could be {first!r} or {second!r}; write the option's name")
    if named or words.is_none(cell):
        return [float(place in named) for place in range(len(variables))]
    if words.is_missing(cell):
        said = "is empty" if cell == "" else f"holds {quoted(cell)}"
        return Missing(
            f"{said}, which could be no answer or none of the options; write the option or none"
        )
    shown = ", ".join(quoted(option.label or option.name) for option in variables[:12])
    more = ", another option" if len(variables) > 12 else ""
    return BadCell(f"{quoted(cell)} is not an option; write {shown}{more} or none")
