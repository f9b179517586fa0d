"""Tables on their way to and from the server."""

import csv
import os
import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from io import StringIO
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from firstmover_client._encoding import plain
from firstmover_client.errors import BadInput

if TYPE_CHECKING:
    from pandas import DataFrame

OWN_PREFIX = "firstmover_"
"""Starts the name of one of the server's own columns, where a variable has taken the plain name."""

_TEXT = ("session", "role", "label", "participant", "study", "submission", "cautions")
_TIMES = ("at", "opened_at", "closed_at", "joined_at")
# The apostrophe that keeps a spreadsheet from running text as a formula.
_GUARD = re.compile(r"""(?:^|(?<=[;\t\r\n]))'(?=[\s"\0-\x1f]*[=+\-@＝＋－＠])|^'(?=[\t\r\n])""")


def copy_to(source: IO[bytes], path: Path) -> Path:
    source.seek(0)
    with path.open("wb") as target:
        shutil.copyfileobj(source, target)
    return path


def read_frame(text: bytes, variables: Sequence[str], categorical: Sequence[str]) -> "DataFrame":
    """Text stays text, even `007` or `NA`. `variables` names the table's columns of x, y and
    context."""
    import pandas

    header, *rows = csv.reader(StringIO(text.decode(), newline=""))
    columns = {}
    for name, *cells in zip(header, *rows, strict=True):
        name = _text(name)
        own = None if name in variables else name.replace(OWN_PREFIX, "")
        if own in _TIMES:
            columns[name] = pandas.to_datetime(cells, utc=True)
        else:
            is_text = own in _TEXT or name in categorical
            read, dtype = (_text, "string") if is_text else _kind(cells)
            columns[name] = pandas.Series([read(c) if c else None for c in cells], dtype=dtype)
    return pandas.DataFrame(columns)


def _kind(cells: Sequence[str]) -> tuple[Callable[[str], Any], str]:
    """How to read a column, and its dtype. Python's own `float` is exact in any release."""
    given, has_gaps = set(cells) - {""}, "" in cells
    if given and given <= {"true", "false"}:
        return (lambda cell: cell == "true"), "boolean" if has_gaps else "bool"
    if given and all(map(str.isdecimal, given)):
        return int, "Int64" if has_gaps else "int64"
    try:
        for cell in given:
            float(cell)
    except ValueError:
        return _text, "string"
    return float, "float64"


def _text(cell: str) -> str:
    return _GUARD.sub("", cell)


def is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike | bytes)


def read_file(data: Any) -> bytes:
    return data if isinstance(data, bytes) else Path(data).read_bytes()


def named_columns(data: Any) -> list[tuple[Any, Any]]:
    """The columns of a DataFrame or a dict, after any named levels of its index."""
    if hasattr(data, "reset_index"):
        levels = [name for name in data.index.names if name and name not in data.columns]
        data = data.reset_index(levels) if levels else data
    if not hasattr(data, "items"):
        raise BadInput("data: must be a file's path, a DataFrame, a dict of columns, or (x, y)")
    return list(data.items())


def array_columns(arrays: Sequence[Any], spec: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    """(x, y) as columns named for the variables."""
    columns: list[tuple[Any, Any]] = []
    for name, values, side in zip("xy", arrays, ("leader", "follower"), strict=False):
        names = [variable["name"] for variable in spec[side]]
        rows = np.array(plain(values), object)
        if side == "follower" and any(isinstance(cell, str) for cell in rows.flat):
            # A choice may be one column, of the names of the options chosen.
            questions = list(dict.fromkeys(v.get("choice") or v["name"] for v in spec[side]))
            names = names if rows.shape[1:] == (len(names),) else questions
        rows = rows[:, None] if rows.ndim == 1 and len(names) == 1 else rows
        if rows.ndim != 2 or rows.shape[1] != len(names):
            raise BadInput(f"{name}: must have the shape (rows, {len(names)}), not {rows.shape}")
        columns += zip(names, rows.T, strict=True)
    return columns


def write_csv(columns: list[tuple[Any, Any]]) -> bytes:
    cells = [_cells(name, values) for name, values in columns]
    if len(lengths := sorted(set(map(len, cells)))) > 1:
        raise BadInput(f"data: has from {lengths[0]} to {lengths[-1]} rows; make the columns equal")
    # Saying which separator it is leaves the server nothing to guess.
    text = StringIO()
    text.write("sep=,\r\n")
    csv.writer(text).writerows([[name for name, _ in columns], *zip(*cells, strict=True)])
    return text.getvalue().encode("utf-8-sig")


def _cells(name: Any, values: Any) -> list[Any]:
    cells = plain(values)
    if not isinstance(cells, list):
        raise BadInput(f"data: the column {name!r} must be a list or an array")
    # NumPy's mark for a missing value, and pandas's.
    return [
        None if str(cell) in ("nan", "<NA>") and not isinstance(cell, str) else cell
        for cell in cells
    ]
