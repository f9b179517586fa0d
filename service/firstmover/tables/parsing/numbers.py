"""Numbers as people write them. A table has one decimal mark, and its cells say which."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from firstmover.game.fields import LARGEST
from firstmover.tables.formats.sheets import Cell, NotANumber, quoted
from firstmover.tables.options import DecimalMark

MAX_LENGTH = 400

# Not NFKC, which would turn 10² into 102.
_PLAIN = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f")),
    **dict.fromkeys(map(ord, "−–"), ord("-")),
    ord("’"): ord("'"),
}


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    plain = rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{in_threes}{lakhs})(?:[{decimal}]\d*)?)")


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")
_FROM_POINT = str.maketrans("", "", ", '")
_FROM_COMMA = str.maketrans(",", ".", ". '")


class BadCell(ValueError):
    """Its message follows the cell's place."""


class Number(NamedTuple):
    """A cell's value under each decimal mark, or None where it has none."""

    point: float | None
    comma: float | None
    currency: str = ""

    @property
    def needs(self) -> DecimalMark | None:
        """The mark without which the cell is no number."""
        return "comma" if self.point is None else "point" if self.comma is None else None

    def under(self, mark: DecimalMark) -> float | None:
        """The value where this is the decimal mark."""
        return self.point if mark == "point" else self.comma


def read_number(cell: Cell, unit: str | None = None) -> Number:
    """A cell's value under each mark. Text may carry the variable's unit, or a currency sign."""
    if isinstance(cell, NotANumber):
        raise BadCell(cell.problem)
    if cell == "":
        raise BadCell("is empty; fill it in, or delete the row")
    number = _parse(cell, unit) if isinstance(cell, str) else Number(cell, cell)
    if number.point is None and number.comma is None:
        if str(cell).endswith("%"):
            raise BadCell(f"{quoted(cell)} could be a fraction or a percentage; remove the % sign")
        raise BadCell(f"{quoted(cell)} is not a number; write a plain one, or delete the row")
    if not all(abs(value or 0) <= LARGEST for value in number[:2]):
        raise BadCell(f"{quoted(cell)} is beyond ±{LARGEST:g}; change the unit, or delete the row")
    return number


def _parse(text: str, unit: str | None) -> Number:
    if len(text) > MAX_LENGTH:
        return Number(None, None)
    if unit and not unit[0].isdigit():
        text = text.removesuffix(unit)
    currency = ""
    if not text.isascii() or "$" in text:
        text = text.translate(_PLAIN).strip()
        signs = [character for character in text if unicodedata.category(character) == "Sc"]
        if len(signs) == 1:
            before, currency, after = text.partition(signs[0])
            if before in ("", "-", "+") or not after:
                text = before + after.strip()
    text = text.strip()
    return Number(
        float(text.translate(_FROM_POINT)) if _POINT.fullmatch(text) else None,
        float(text.translate(_FROM_COMMA)) if _COMMA.fullmatch(text) else None,
        currency,
    )


def is_accountants_zero(cell: Cell, unit: str | None) -> bool:
    """Whether the cell is a dash of any length, alone or with a currency sign or the unit."""
    text = str(cell).removesuffix(unit or "").removeprefix(unit or "")[:MAX_LENGTH]
    rest = "".join(c for c in text if unicodedata.category(c) not in ("Sc", "Zs", "Cf"))
    return len(rest) == 1 and (unicodedata.category(rest) == "Pd" or rest in "−ー")


def marks_needed(cells: Iterable[Cell]) -> set[DecimalMark]:
    """The decimal marks that a column shows, if it holds nothing but numbers."""
    try:
        numbers = [read_number(cell) for cell in set(cells) if cell != ""]
    except BadCell:
        return set()
    return {number.needs for number in numbers if number.needs}
