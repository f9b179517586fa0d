import io
from datetime import date, time
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from tests.tables.build import edited, fault, read, rows, xlsx

HEADER = ["price", "sold"]


def test_a_table_is_found_wherever_it_stands():
    table = [
        ["Sales"],
        [],
        [None, "Sold ", "PRICE", "Follower", "day"],
        [None, 1.125, 5, 7, date(2025, 1, 1), None, "check"],
        [],
        [None, "1.290,5", "6", "7"],
    ]
    book = xlsx(Notes=[["price"]], Data=table)
    assert rows(book) == [(5, 1.125, "7"), (6, 1290.5, "7")]
    assert read(book).ignored_columns == ["day", "(column G)"]


def test_several_sheets_need_a_choice_unless_hidden():
    sheets = {"May": [HEADER, [5, 1]], "June": [HEADER, [6, 2]]}
    assert "sheet: the sheets 'May', 'June' all have the columns" in fault(xlsx(**sheets))
    assert rows(xlsx(**sheets), sheet="june") == [(6, 2, None)]
    assert rows(xlsx(hidden=["June"], **sheets)) == [(5, 1, None)]
    assert "did you mean 'June'?" in fault(xlsx(**sheets), sheet="Juni")


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        (date(2025, 1, 5), "is a date or a time"),
        (time(1, 30), "is a date or a time"),
        ("#DIV/0!", "holds the error #DIV/0!"),
        ("=A3*2", "is a formula that was never calculated"),
        ("1,500", "'1,500' is ambiguous"),
        (None, "is empty"),
    ],
)
def test_a_cell_that_is_no_number_is_named(cell, problem):
    message = fault(xlsx(Data=[HEADER, [], [5, cell]]))
    assert message.startswith(f"sheet 'Data', row 3, column B (sold): {problem}")


def test_true_and_false_are_answers_but_not_among_other_numbers():
    assert rows(xlsx(Data=[HEADER, [5, True], [6, False]])) == [(5, 1, None), (6, 0, None)]
    assert "'TRUE' is not a number" in fault(xlsx(Data=[HEADER, [5, True], [6, 12]]))


def test_a_formula_gives_its_stored_result():
    book = xlsx(Data=[HEADER, [4, 1], [], [5, "=A4*2"], [6, 3]])
    assert [y for _, y, _ in rows(edited(book, b"<v/>", b"<v>10</v>"))] == [1, 10, 3]
    placeholder = edited(book, b"<v/>", b"<v>0</v>")
    assert "never calculated" in fault(placeholder)
    assert rows(edited(placeholder, b'fullCalcOnLoad="1"', b""))[1] == (5, 0, None)


def test_a_row_of_uncalculated_formulas_is_not_taken_for_empty():
    assert "row 3, column A" in fault(xlsx(Data=[HEADER, [4, 1], ["=A2", "=B2"]]))


def test_a_wrong_declared_size_loses_no_rows():
    assert len(rows(edited(xlsx(Data=[HEADER, [5, 1], [6, 2]]), b'"A1:B3"', b'"A1:B2"'))) == 2


def test_other_files_are_told_apart():
    book = xlsx(Data=[HEADER, [5, 1]])
    assert "old .xls workbook" in fault(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504))
    assert "damaged workbook" in fault(book[:-200])
    assert "damaged workbook" in fault(edited(book, b"</sheetData>", b""))
    declared = b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'
    assert "damaged workbook" in fault(edited(book, b"<worksheet", declared))


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused():
    file = io.BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(65 * 2**20))
    assert "unpacks to more than 64 MiB" in fault(file.getvalue())
    book = xlsx(Data=[HEADER, [5, 1]])
    assert "XML tags" in fault(edited(book, b"</sheetData>", b"<row/>" * 4_000_000))
    far = b'<row r="2000000000"><c><v>1</v></c></row></sheetData>'
    assert "past the limit" in fault(edited(book, b"</sheetData>", far))
