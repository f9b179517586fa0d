"""What recognises a table again, however it was saved. All of this is part of the stored format.

No name can be read from a digest, since it could not be erased there. Followers' names stay out,
and the words of another column get 16 bits, which tell tables apart and are too few to hold one.
"""

import hashlib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from firstmover.tables.formats.code_pages import CODE_PAGES
from firstmover.tables.formats.sheets import Cell, Row
from firstmover.tables.header import fold
from firstmover.tables.options import DecimalMark
from firstmover.tables.parsing.numbers import BadCell, is_accountants_zero, read_number

SAMPLE_ROWS = 1_000
MOST_COLUMNS = 100

_BLANK = ("na", "n/a", "#n/a", "nan", "null", "<na>")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<m>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_YEAR = r"(?:\d\d)?(?P<y>\d\d)"
_TIME = r"(?P<h>\d\d?):(?P<min>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?(?:z|\+00:00)?"
_ISO = "{y}-{m}-{d} "
_MOMENTS = [
    (re.compile(rf"{day}(?:,?[ t]{_TIME})?"), form)
    for day, form in (
        (r"\d\d(?P<y>\d\d)[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)", _ISO),
        (rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_YEAR}", _ISO),
        (rf"(?P<d>\d\d?)[- ]{_MONTH}[- ]{_YEAR}", _ISO),
        (rf"{_MONTH} (?P<d>\d\d?),? {_YEAR}", _ISO),
        # Nothing says which is the day, so they stay in their order.
        (rf"(?P<d>\d\d?)[-/](?P<m>\d\d?)[-/]{_YEAR}", "{d}/{m}/{y} "),
    )
] + [(re.compile(_TIME), "")]
_ISO_DATE = re.compile(r"\t(\d\d)-(\d\d)-(\d\d) ")
_WHOLE_DAY = re.compile(r"(?<=\t)(\d\d-\d\d-\d\d) 00:00$", re.MULTILINE)
_DATE_ORDERS = (r"\g<0>", r"\t\3/\2/\1 ", r"\t\2/\3/\1 ")
_SECONDS = re.compile(r"(\d\d:\d\d)(?::00|(:\d\d))(\.\d+)?$", re.MULTILINE)
_PRECISIONS = (r"\g<0>", r"\1\2", r"\1")
_LETTERS = re.compile(r"[^\W\d]+")


class Reply(NamedTuple):
    x: list[float]
    y: list[float | None]
    follower: str | None
    size: int
    context: dict[str, float | str]


class Digests(NamedTuple):
    numbers: str
    """Of x, y and the context, in any order of rows."""
    followers: str | None
    """Of how the numbers are grouped by follower."""
    columns: list[list[str]]
    """For the sizes and each ignored column: of its cells, then of other ways to save them."""


def name_key(name: str) -> str:
    """What two spellings of one follower's name share."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def digests_of(
    replies: Sequence[Reply],
    header: Row,
    rows: Sequence[Row],
    ignored: Iterable[int],
    code_page: str | None,
) -> Digests:
    """`rows` are those that the replies came from, and `code_page` is the file's, if it has one."""
    lines = [
        ",".join(map(_figure, (*reply.x, *reply.y, *reply.context.values()))) for reply in replies
    ]
    groups = defaultdict(list)
    for reply, line in zip(replies, lines, strict=True):
        groups[name_key(reply.follower or "")].append(line)
    named = [_digest(group) for name, group in groups.items() if name]

    sample = _sample(lines)
    sampled = [lines[index] for index in sample]
    columns = [_column("size", [replies[index].size for index in sample], sampled, None)]
    for column in sorted(ignored, key=lambda c: fold(str(header.cell(c))))[:MOST_COLUMNS]:
        cells = [rows[index].cell(column) for index in sample]
        columns.append(_column(str(header.cell(column)), cells, sampled, code_page))
    return Digests(_digest(lines), _digest(named) if named else None, columns)


def columns_agree(one: Sequence[Sequence[str]], other: Sequence[Sequence[str]]) -> bool:
    """Whether one table has all of the other's columns, so that at most some were deleted."""

    def within(few: Sequence[Sequence[str]], many: Sequence[Sequence[str]]) -> bool:
        return all(any({*a[:1]} & {*b} or {*b[:1]} & {*a} for b in many) for a in few)

    return within(one, other) or within(other, one)


def _figure(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    # A spreadsheet keeps neither a float's last digits nor the sign of zero.
    return f"{value + 0.0:.12g}"


def _digest(lines: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(sorted(lines)).encode(errors="replace")).hexdigest()


def _sample(lines: Sequence[str]) -> list[int]:
    """Enough rows to tell tables apart, chosen by their numbers and not by their order."""
    kept, total = set(), 0
    for count, line in sorted((count, line) for line, count in Counter(lines).items()):
        if total < SAMPLE_ROWS:
            kept.add(line)
            total += count
    return [index for index, line in enumerate(lines) if line in kept]


def _column(
    name: str, cells: Sequence[Cell], lines: Sequence[str], code_page: str | None
) -> list[str]:
    digests = []
    for text in dict.fromkeys(_forms(name, cells, lines, code_page)):
        figures = _digest(_LETTERS.sub("", text).split("\n"))
        digests.append(figures[:12] + _digest(text.split("\n"))[:4])
    return digests


def _forms(
    name: str, cells: Sequence[Cell], lines: Sequence[str], code_page: str | None
) -> Iterator[str]:
    """The column as it was read, then as a spreadsheet or another guess could have left it."""
    distinct = {name, *cells}

    def text(mark: DecimalMark, respelt: dict[Cell, str]) -> str:
        kept = {cell: plain(respelt.get(cell, cell), mark) for cell in distinct}
        rows = (f"{line}\t{kept[cell]}" for line, cell in zip(lines, cells, strict=True))
        return "\n".join([kept[name].replace(" ", ""), *rows])

    own = text("point", {})
    for order in _DATE_ORDERS:
        for precision in _PRECISIONS:
            yield _SECONDS.sub(precision, _ISO_DATE.sub(order, own))
    with suppress(ValueError):
        yield _WHOLE_DAY.sub(_serial, own)
    yield text("comma", {})
    national = [cell for cell in distinct if isinstance(cell, str) and not cell.isascii()]
    # So many different words leave no doubt about the code page.
    for page in CODE_PAGES if code_page and 0 < len(national) <= SAMPLE_ROWS else ():
        with suppress(UnicodeError, LookupError):
            yield text("point", {c: c.encode(code_page or "").decode(page) for c in national})


def _serial(day: re.Match[str]) -> str:
    """A date that has lost its format, and shows as the spreadsheet's count of days."""
    return str((date.fromisoformat(f"20{day[1]}") - date(1899, 12, 30)).days)


def plain(cell: Cell, mark: DecimalMark) -> str:
    """What stays of a cell when a spreadsheet opens it and saves it again."""
    text = fold(str(cell))
    with suppress(BadCell):
        number = read_number(text.removesuffix("%"))
        value = next(v for v in (number.under(mark), *number[:2]) if v is not None)
        value /= 100 if text.endswith("%") else 1
        # Every digit of an id counts, and the last ones of a fraction do not.
        return f"{value + 0.0:.15g}" if abs(value) >= 1e6 else f"{value + 0.0:.8g}"
    for pattern, form in _MOMENTS:
        if match := pattern.fullmatch(text):
            return _moment(match.groupdict(""), form)
    return "" if text in _BLANK else "0" if is_accountants_zero(text, None) else text


def _moment(parts: dict[str, str], form: str) -> str:
    if parts.get("m") in _MONTHS:
        parts["m"] = str(_MONTHS.index(parts["m"]) + 1)
    hour = int(parts["h"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    seconds = float(parts["s"].replace(",", ".") or 0)
    after = f":{seconds:09.6f}".rstrip("0").rstrip(".") if seconds else ""
    day = form.format_map({name: part.zfill(2) for name, part in parts.items()})
    return f"{day}{hour:02}:{parts['min'] or '00'}{after}"
