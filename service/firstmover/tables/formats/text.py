"""From a file's bytes to its text."""

import codecs
import json
import re
from typing import NamedTuple

from firstmover.game.errors import InputError
from firstmover.tables.formats import code_pages

_LINE_END = re.compile(r"\r\n?|\n")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BINARY = re.compile("[\0-\x08\x0e-\x19]")
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Python's codecs for things other than files. Some take quadratic time.
_NOT_ENCODINGS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7")


class Decoded(NamedTuple):
    text: str
    guessed: str | None = None
    """The code page, where the file did not say."""
    sure: bool = True


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """A byte-order mark is believed first, then `encoding`, then UTF-8, and last a guess."""
    if encoding and not data.startswith(_MARKS):
        return Decoded(_decode_as(data, _known(encoding)))
    # It tells UTF-16 and UTF-32 by their mark, or by the zeros in their first characters.
    unicode = json.detect_encoding(data)
    if not unicode.startswith("utf-8"):
        return Decoded(_decode_as(data, unicode))
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return Decoded(data.decode())
    except UnicodeError:
        return _decode_legacy(data)


def looks_binary(text: str) -> bool:
    """Whether decoded bytes have too many control characters to be text."""
    start = text[:2_000]
    return len(_BINARY.findall(start)) > max(len(start) // 20, 3)


def position(text: str, offset: int) -> str:
    """The line and column of an offset, as an editor shows them."""
    lines = _LINE_END.split(text[:offset])
    return f"line {len(lines)}, column {len(lines[-1]) + 1}"


def _known(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding.strip()).name
        if name not in _NOT_ENCODINGS and isinstance("a".encode(name), bytes):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError("encoding", f"{encoding!r} is not known; give one such as utf-8 or cp1252")


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, errors="replace")
        problem = f"is not text in {encoding}; save the file again as UTF-8"
        raise InputError(position(before, len(before)), problem) from None


def _decode_legacy(data: bytes) -> Decoded:
    mixed = data.decode(errors="surrogateescape")
    without_strays = data.decode(errors="ignore")
    strays = len(mixed) - len(without_strays)
    characters = len(without_strays) - len(without_strays.encode("ascii", errors="ignore"))
    if characters >= strays:
        # UTF-8 that another program added to, unless its valid parts are a coincidence.
        western = bytes(range(128, 256)).decode(code_pages.WESTERN, errors="replace")
        text = mixed.translate(dict(enumerate(western, 0xDC80)))
        first = len(_STRAY_BYTE.split(mixed, maxsplit=1)[0])
        near = text[max(first - 5_000, 0) : first + 5_000]
        sure = code_pages.well_spelt(near, code_pages.WESTERN) == 1
        if sure or characters > 2 * strays:
            return Decoded(text, f"UTF-8 mixed with {code_pages.WESTERN}", sure)
    page, sure = code_pages.guess(data)
    text = data.decode(page, errors="replace")
    return Decoded(text, page, sure and "\ufffd" not in text)
