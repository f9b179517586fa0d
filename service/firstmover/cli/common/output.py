"""Printing for people and for programs."""

import json
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

# Controls, surrogates, line breaks, and the marks that reverse the direction of text.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_UNSAFE_DIRECTIONS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def harmless(text: str) -> str:
    """Text that cannot steer a terminal or forge a line. Such characters appear as escapes."""
    return "".join(ascii(c)[1:-1] if _is_unsafe(c) else c for c in text)


def _is_unsafe(character: str) -> bool:
    return (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _UNSAFE_DIRECTIONS
    )


def say(*lines: str) -> None:
    print(*map(harmless, lines), sep="\n")


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, default=lambda reply: reply.model_dump(mode="json")))


def number(value: float) -> str:
    return f"{value:.6g}" if abs(value) < 1e6 or abs(value) >= 1e15 else f"{value:.0f}"


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def table(rows: Iterable[Sequence[object]], indent: str = "") -> list[str]:
    cells = [[harmless("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    padded = (
        (cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True))
        for row in cells
    )
    return [indent + "  ".join(row).rstrip() for row in padded]


def _width(text: str) -> int:
    visible = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
