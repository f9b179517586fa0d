"""Text files with separated values."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from firstmover.game.errors import InputError
from firstmover.tables.formats.code_pages import CODE_PAGES
from firstmover.tables.formats.sheets import MAX_CELLS, Cell, Sheet, too_large
from firstmover.tables.formats.text import decode, looks_binary

SEPARATORS = ",;\t|"

_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)


def readings(data: bytes, encoding: str | None, *, every_code_page: bool) -> Iterator[Sheet]:
    """The ways to read the file, likeliest first. The right one is the one with the header."""
    text, guessed, _ = decode(data, encoding)
    if looks_binary(text):
        raise InputError("body", "is neither CSV nor xlsx; save the table as one of those")
    yield from _by_separator(text, guessed)
    if guessed and every_code_page:
        for page in CODE_PAGES:
            with suppress(UnicodeError):
                yield from _by_separator(data.decode(page), page)


def _by_separator(text: str, guessed: str | None) -> Iterator[Sheet]:
    # DOS ends a file with Ctrl-Z, and files joined together keep their byte-order marks.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    separators = SEPARATORS
    if declared := _SEP_LINE.match(text):
        # A spreadsheet does not show this line, so it is not counted as a row.
        separators, text = declared[1], text[declared.end() :]
    for separator in separators:
        yield Sheet(partial(_rows, text, separator), separator=separator, guessed_encoding=guessed)


def _rows(text: str, separator: str) -> Iterator[list[Cell]]:
    if text.count(separator) > MAX_CELLS:
        raise too_large()
    reader = partial(csv.reader, delimiter=separator, skipinitialspace=separator != " ")
    lines: list[str] = []

    def remembered() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            lines.append(line)
            yield line

    number = 1
    try:
        for cells in reader(remembered()):
            if len(lines) > 1:
                # Only a proper quotation may span lines. A stray mark would swallow whole rows.
                next(reader(lines, strict=True))
            lines.clear()
            yield [cell.strip() for cell in cells]
            number += 1
    except csv.Error:
        raise InputError(
            f"row {number}",
            "has a quotation mark that is not closed, or a cell of over"
            f" {csv.field_size_limit():,} characters; mend that cell",
        ) from None
