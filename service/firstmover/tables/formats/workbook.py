"""Excel workbooks."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import islice
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import openpyxl

from firstmover.game.errors import InputError
from firstmover.game.fields import suggestion
from firstmover.tables.formats.sheets import Cell, NotANumber, Sheet

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_TAGS = 4_000_000
MAX_PARTS = 1_000

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


def is_workbook(data: bytes) -> bool:
    """Whether the file starts as a workbook does, old or new."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def worksheets(data: bytes, wanted: str | None) -> list[Sheet]:
    """The worksheet of that name, or else all that are not hidden."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            "body", "is an old .xls workbook, or has a password; save it as plain xlsx or as CSV"
        )
    with _damage_explained():
        book = _Book(data)
        sheets = book.formulas.worksheets
    names = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        names = [s.title for s in sheets if s.title.strip().casefold() == wanted.strip().casefold()]
        if not names:
            titles = [sheet.title for sheet in sheets]
            hint = suggestion(wanted, titles) or f"; it has {', '.join(map(repr, titles[:20]))}"
            raise InputError("sheet", f"the workbook has no sheet {wanted!r}{hint}")
    return [Sheet(partial(book.rows, name), name=name) for name in names]


class _Book:
    def __init__(self, data: bytes) -> None:
        self._archive = _unpacked(data)
        self.formulas = self._load(data_only=False)
        with ZipFile(io.BytesIO(self._archive)) as archive:
            parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            # Programs that cannot calculate store 0 for each formula, and ask Excel to redo them.
            self._zero_is_unknown = any(_NEVER_CALCULATED.search(archive.read(n)) for n in parts)

    @cached_property
    def _results(self) -> Any:
        return self._load(data_only=True)

    def _load(self, *, data_only: bool) -> Any:
        file = io.BytesIO(self._archive)
        book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
        for sheet in book.worksheets:
            # Some programs declare too small a size, which would cut rows off.
            sheet.reset_dimensions()
        return book

    def rows(self, name: str) -> Iterator[list[Cell]]:
        # openpyxl gives formulas or their results, and in the results a missing one looks blank.
        results = None
        with _damage_explained():
            for index, row in enumerate(self.formulas[name].iter_rows()):
                if results is None and any(cell.data_type == "f" for cell in row):
                    results = islice(self._results[name].iter_rows(), index, None)
                shown = row if results is None else next(results)
                yield [
                    self._result(result) if cell.data_type == "f" else _value(cell)
                    for cell, result in zip(row, shown, strict=True)
                ]

    def _result(self, cell: Any) -> Cell:
        missing = cell.value is None and cell.data_type != "str"
        if missing or (self._zero_is_unknown and cell.value == 0):
            mend = "open the workbook in a spreadsheet, and save it again"
            return NotANumber("=…", f"is a formula that was never calculated; {mend}")
        return _value(cell)


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return NotANumber(str(value), f"holds the error {value}; mend it, or delete the row")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return value
    if isinstance(value, str):
        return value.strip()
    mend = "format the cell as a number, and type it again"
    return NotANumber(str(value), f"is a date or a time ({value}); {mend}")


def _unpacked(data: bytes) -> bytes:
    """The same archive without compression, so that no part can be larger than it claims."""
    too_large = InputError(
        "body",
        f"the workbook unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB, {MAX_TAGS:,} XML"
        f" tags or {MAX_PARTS:,} parts; save the sheet as CSV",
    )
    copy, tags = io.BytesIO(), 0
    with ZipFile(io.BytesIO(data)) as packed, ZipFile(copy, "w") as plain:
        parts = packed.infolist()
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise too_large
        for part in {part.filename: part for part in parts}.values():
            if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise ValueError("no workbook is compressed in this way")
            with packed.open(part) as file:
                content = file.read(part.file_size)
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise ValueError("no workbook declares entities, which can expand without limit")
            if (tags := tags + content.count(b"<")) > MAX_TAGS:
                raise too_large
            plain.writestr(part.filename, content)
    return copy.getvalue()


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(
            "body",
            "is a damaged workbook, or another kind of archive such as ods, xlsb or zip;"
            " save the table as xlsx or as CSV",
        ) from error
