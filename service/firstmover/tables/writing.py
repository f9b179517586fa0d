"""Writing CSV with exact floats, and with no text that a spreadsheet would run."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal

from firstmover.tables.options import DecimalMark

Value = str | int | float | Decimal | bool | datetime | None

_FORMULA = r"""[\s"\0-\x1f]*[=+\-@＝＋－＠]"""
# A spreadsheet that expects another separator starts new cells within our quotation marks.
_DANGER = {
    separator: re.compile(rf"(?:^|(?<=[{other}\t\r\n]))(?={_FORMULA})|^(?=[\t\r\n])")
    for separator, other in (",;", ";,")
}
_GUARD = re.compile(rf"(?:^|(?<=[,;\t\r\n]))'(?=[\s\"']*+{_FORMULA})|^'(?=[\t\r\n])")


def write_csv(
    header: Sequence[str],
    pages: Iterable[Iterable[Sequence[Value]]],
    *,
    excel: bool = False,
    decimal: DecimalMark = "point",
) -> Iterator[bytes]:
    """The header, then one chunk for each page of rows."""
    separator = "," if decimal == "point" else ";"

    def text(value: Value) -> str:
        if isinstance(value, str):
            return _DANGER[separator].sub("'", value)
        if isinstance(value, bool):
            return str(value).upper() if excel else str(value).lower()
        if isinstance(value, datetime):
            # Excel reads neither the T nor a time zone, and shows fractions as minutes alone.
            style = "%Y-%m-%d %H:%M:%S" if excel else "%Y-%m-%dT%H:%M:%S.%fZ"
            return value.astimezone(UTC).strftime(style)
        if value is None:
            return ""
        digits = str(value) if isinstance(value, Decimal) else repr(value)
        return digits if decimal == "point" else digits.replace(".", ",")

    def chunk(rows: Iterable[Sequence[Value]]) -> str:
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=separator).writerows(map(text, row) for row in rows)
        return buffer.getvalue()

    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    yield chunk([header]).encode("utf-8-sig" if excel else "utf-8")
    for page in pages:
        yield chunk(page).encode()


def unguarded(text: str) -> str:
    """Text without the apostrophes that `write_csv` adds."""
    return _GUARD.sub("", text)
