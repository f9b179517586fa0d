"""A grid of cells, whatever file it came from, with places named as a spreadsheet shows them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from string import ascii_uppercase
from typing import NamedTuple

from firstmover.game.errors import InputError

MAX_CELLS = 4_000_000
# Excel's own limits.
MAX_LINES = 1_048_576
MAX_COLUMNS = 16_384


@dataclass(frozen=True)
class NotANumber:
    """A workbook's cell that could pass for a number or a blank, and is neither."""

    shown: str
    problem: str

    def __str__(self) -> str:
        return self.shown


Cell = str | int | float | NotANumber
"""Text is trimmed, and a blank is the empty text."""


class Row(NamedTuple):
    number: int
    cells: list[Cell]

    def cell(self, column: int) -> Cell:
        """A row that ends early is blank from there on."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    read: Callable[[], Iterable[list[Cell]]]
    name: str | None = None
    """A worksheet's."""
    separator: str | None = None
    """A text file's."""
    guessed_encoding: str | None = None

    def rows(self) -> Iterator[Row]:
        """The rows that hold anything."""
        total = 0
        for number, cells in enumerate(self.read(), 1):
            total += len(cells)
            if total > MAX_CELLS or number > MAX_LINES or len(cells) > MAX_COLUMNS:
                raise too_large()
            if cells.count("") < len(cells):
                yield Row(number, cells)

    def place(self, row: int, column: int | None = None) -> str:
        """Where a row or a cell is, for a message."""
        place = f"row {row}" if column is None else f"row {row}, column {letters(column)}"
        return place if self.name is None else f"sheet {self.name!r}, {place}"


def too_large() -> InputError:
    """The refusal of a grid that is past any of its limits."""
    return InputError(
        "body",
        f"is past the limit of {MAX_CELLS:,} cells, {MAX_LINES:,} lines or {MAX_COLUMNS:,} columns,"
        " empty ones included; keep only the rows and columns to import",
    )


def letters(column: int) -> str:
    """A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + ascii_uppercase[last]


def quoted(cell: Cell) -> str:
    """A cell as a message shows it: in quotation marks, and cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")
