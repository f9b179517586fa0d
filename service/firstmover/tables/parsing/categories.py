"""The cells of a context variable that has categories."""

from collections.abc import Iterable
from contextlib import suppress

from firstmover.game.fields import suggestion
from firstmover.game.spec import FollowerVariable
from firstmover.tables.formats.sheets import Cell, quoted
from firstmover.tables.parsing.numbers import BadCell, read_number
from firstmover.tables.parsing.words import Options, Words


def read_categories(
    cells: Iterable[Cell], categories: list[str], words: Words
) -> dict[Cell, str | BadCell]:
    """Each distinct cell as the spec spells its category, or as what is wrong with it."""
    options = Options([FollowerVariable(name=category) for category in categories])
    by_value: dict[object, list[int]] = {}
    for position, category in enumerate(categories):
        if (value := _value(category, words)) is not None:
            by_value.setdefault(value, []).append(position)

    def read(cell: Cell) -> str | BadCell:
        named = options.named(cell) or by_value.get(_value(cell, words), [])
        if len(named) == 1:
            return categories[named[0]]
        if named:
            first, second = (categories[position] for position in named[:2])
            return BadCell(f"{quoted(cell)} could be {first!r} or {second!r}; write one of those")
        if cell == "":
            return BadCell("is empty; fill it in, or delete the row")
        shown = ", ".join(map(quoted, categories[:12])) + (", …" if len(categories) > 12 else "")
        hint = suggestion(str(cell), categories) or f"; write one of {shown}"
        return BadCell(f"{quoted(cell)} is not one of the categories{hint}")

    return {cell: read(cell) for cell in cells}


def _value(cell: Cell, words: Words) -> object:
    """What stays when a spreadsheet turns 07 into 7, or yes into TRUE."""
    with suppress(BadCell):
        number = read_number(cell)
        return number.comma if number.point is None else number.point
    return None if (truth := words.truth(cell)) is None else ("truth", truth)
