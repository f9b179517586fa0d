"""Small tables and workbooks, and reading them for a game of tickets."""

import io
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import pytest

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.tables.observations import read_observations
from firstmover.tables.options import ImportOptions


def game(x="price", y="sold", **follower):
    leader = [{"name": x, "start": 5, "lower": 2, "upper": 19}]
    return Spec(leader=leader, follower=[{"name": y, **follower}], maximize="x[0] * y[0]")


def menu(**changes):
    """A choice of two passes, or neither."""
    options = [
        {"name": name, "label": label, "type": "yes_no", "choice": "pass"}
        for name, label in (("day", "Day ticket"), ("year", "Année entière"))
    ]
    return Spec(**{"leader": game().leader, "follower": options, "maximize": "day", **changes})


def read(table, spec=None, **options):
    data = table.encode() if isinstance(table, str) else table
    return read_observations(data, spec or game(), ImportOptions(**options))


def rows(table, spec=None, **options):
    return [(*x, *y, who) for x, y, who, *_ in read(table, spec, **options).replies]


def answers(table, spec=None, **options):
    """Each reply's y, and then its size."""
    return [(*reply.y, reply.size) for reply in read(table, spec, **options).replies]


def fault(table, spec=None, **options):
    with pytest.raises(InputError) as caught:
        read(table, spec, **options)
    return str(caught.value)


def xlsx(hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in content:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(workbook, old, new):
    """The workbook with a change to its XML, as other programs would have written it."""
    file, found = io.BytesIO(), False
    with ZipFile(io.BytesIO(workbook)) as source, ZipFile(file, "w", ZIP_DEFLATED) as target:
        for name in source.namelist():
            content = source.read(name).replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            found |= old in content
            target.writestr(name, content.replace(old, new))
    assert found
    return file.getvalue()
