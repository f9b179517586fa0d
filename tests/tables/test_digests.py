"""The same table again, and another that only looks like it."""

from datetime import date, datetime, time

import pytest

from firstmover.tables.digests import columns_agree
from tests.tables.build import read, xlsx


def table(*cells, name="extra"):
    lines = (f"{4 + i}\t{9 - i}\t{cell}\n" for i, cell in enumerate(cells))
    return f"price\tsold\t{name}\n{''.join(lines)}"


def book(cell):
    return xlsx(Data=[["Extra", "price", "sold"], [cell, 4, 9]])


def same(one, other, **options):
    first, second = read(one, **options).digests, read(other).digests
    assert first.numbers == second.numbers
    agree = columns_agree(first.columns, second.columns)
    assert agree == columns_agree(second.columns, first.columns)
    return agree


@pytest.mark.parametrize(
    ("cell", "forms"),
    [
        (date(2025, 4, 3), ["2025-04-03", "03.04.2025", "4/3/2025", "03/04/25", "3-Apr-25"]),
        (datetime(2025, 4, 3, 15, 7, 9), ["2025-04-03T15:07:09Z", "4/3/2025 3:07 PM"]),
        (date(2025, 4, 3), ["45750", "April 3, 2025"]),
        (time(9, 5), ["9:05", "09:05:00"]),
        (1.5, ["1.50", "1,5", "1,500", "$1.50", "150%"]),
        (7, ["007", "7.0"]),
        (True, ["true", "TRUE"]),
        ("Gare  Nord", ["gare nord"]),
        (None, ["", "NA"]),
    ],
)
def test_a_spreadsheet_may_save_a_cell_in_its_own_way(cell, forms):
    assert [same(book(cell), table(form)) for form in forms] == [True] * len(forms)


@pytest.mark.parametrize(
    "cells",
    [
        ("2025-04-03", "2025-03-04"),
        ("03/04/2025", "04/03/2025"),
        ("2025-04-03 10:00:01", "2025-04-03 10:00:02"),
        ("1743674401000", "1743674401001"),
        ("1", "10"),
        ("harbour", "station"),
        ("Север", "Запад"),
        ("", "rain"),
    ],
)
def test_one_ignored_cell_makes_another_table(cells):
    assert not same(*map(table, cells))
    assert not same(*(table(cell).encode("cp1251") for cell in cells))


def test_cells_belong_to_their_rows_and_columns():
    assert not same(table("a", "b"), table("b", "a"))
    assert not same("price,sold,month,day\n4,9,3,3", "price,sold,month,day\n4,9,3,4")
    assert not same(table("a", name="shop"), table("b", name="town"))
    assert not same(table(20, name="size"), table(30, name="size"))
    assert not same(table(20, name="size"), "price,sold\n4,9")


def test_rows_may_be_sorted_and_columns_deleted():
    assert same(table("a", "b"), "extra,sold,price\nb,8,5\na,9,4")
    assert same(table("a", "b"), "price,sold\n4,9\n5,8")
    lines = [f"{i % 70},{i % 31},r{i}\n" for i in range(1_500)]
    assert same(*("price,sold,id\n" + "".join(order) for order in (lines, lines[::-1])))


def test_a_wrong_code_page_does_not_make_another_table():
    text = table("Ёлка", name="место")
    assert same(text.encode("cp1251"), text.encode("utf-16"), encoding="cp1252")
    assert same(text.encode("cp1251"), text.encode("cp1251"), encoding="cp1250")


def test_names_leave_next_to_nothing():
    """Not a bit for a follower's, and 16 for a column of them."""
    assert read(table("Ines", name="who")).digests == read(table("Olek", name="who")).digests
    [one], [other] = (read(table(name)).digests.columns[1] for name in ("Ines", "Olek"))
    assert one[:-4] == other[:-4]


def test_stored_digests_keep_their_values():
    digests = read("who,price,sold,day\nAl,4,9.5,2025-04-03 Thu").digests
    assert digests.columns == [["ffbb47ce731da86a"], ["b0103c8c1cf1840f"]]
