"""Rows that carry on the header, and rows that cannot be used."""

from datetime import datetime

import pytest

from tests.tables.build import answers, fault, game, menu, read, rows, xlsx

DATA = "2025-11-03 09:15,4,9\n2025-11-03 09:40,8,2\n"
IDS = '"{""ImportId"":""endDate""}","{""ImportId"":""price""}","{""ImportId"":""QID7_TEXT""}"\n'


@pytest.mark.parametrize(
    "above",
    [
        "End Date,price,Tickets\n" + IDS,
        ",,Tickets\n" + IDS,
        IDS,
        "End Date,Fare,Tickets\n",
        ",,How many tickets would you take?\n",
        ",,Open-Ended Response\n",
        ",Response,Response\n",
        ",(EUR),[pieces]\n",
        ",Fare on offer,Tickets wanted\n",
        ",$,-\n",
        "---,---,---\n",
    ],
)
def test_more_rows_of_a_header_are_passed_over_and_named(above):
    table = "EndDate,price,sold\n" + above + DATA
    found = read(table)
    assert rows(table) == [(4, 9, None), (8, 2, None)]
    assert (found.skipped, len(found.notes)) == (0, above.count("\n"))
    assert len(rows(table + table)) == 4


def test_headings_in_a_workbook_and_over_a_choice():
    top = [["End", "price", "pass"], ["End Date", "price", "Which would you take?"]]
    assert answers(xlsx(Data=[*top, [datetime(2025, 1, 1), 5, "day"]]), menu()) == [(1, 0, 1)]


def test_a_subheading_may_name_columns_that_the_header_leaves_blank():
    table = "price,sold,Why?,\n,Response,Cost,Time\n4,9,,Time\n"
    assert rows(table) == [(4, 9, None)]


@pytest.mark.parametrize(
    "first",
    [
        ",4,How many?",
        "2025-11-02 10:00,Full price,Sold out",
        "2025-11-02 10:00,,Response",
        ",four,nine",
        "test,test,test",
        ",not sure,no idea",
        "N/A,NA,NA",
        "closed,,",
        ",-,-",
        ",free,yes",
    ],
)
def test_a_bad_first_row_is_no_heading(first):
    table = f"EndDate,price,sold\n{first}\n{DATA}"
    assert fault(table).startswith("row 2, column ")
    assert read(table, incomplete="skip").skipped == 1


GAPS = "price,sold\n3,12\n4,\n,7\n5,#N/A\n6,lots\n7,-2\n8,5,5\n9,1\n"


def test_a_refusal_counts_the_bad_rows_lists_a_few_and_names_the_option():
    assert fault(GAPS, game(lower=0)) == (
        "row 3, column B (sold): is empty; fill it in, or delete the row."
        " Row 4, column A (price): is empty."
        " Row 5, column B (sold): '#N/A' is not a number but a gap."
        " Row 6, column B (sold): 'lots' is not a number; write a plain one, or delete the row."
        " Row 7, column B (sold): sold is -2.0; the least is 0.0."
        " In all, 6 of 8 rows cannot be used; to leave out such rows, set the option"
        " incomplete=skip"
    )


def test_skipping_leaves_out_just_those_rows_and_says_which():
    found = read(GAPS, game(lower=0), incomplete="skip")
    assert [(*reply.x, *reply.y) for reply in found.replies] == [(3, 12), (9, 1)]
    assert found.skipped == 6
    assert found.notes[0].startswith("Left out 6 rows that cannot be used, from row 3, column B")
    assert read("price,sold\n4,", incomplete="skip").replies == []


def test_skipping_leaves_out_every_subtotal():
    table = "shop,price,sold\na,5,1\nb,6,2\nSubtotal,5,3\nc,7,4\nSubtotal,7,4\nTotal,6,7"
    assert [y for _, y, _ in rows(table, incomplete="skip")] == [1, 2, 4]


def test_skipping_does_not_settle_a_doubt_about_the_whole_table():
    assert "is ambiguous" in fault("price;sold\n5;1,500\n6;2", incomplete="skip")
    assert "is not in $" in fault("price,sold\n$5,1\n€6,1", incomplete="skip")


def test_a_missing_y_can_be_kept_as_no_answer():
    assert answers("price,sold\n3,12\n4,\n5,NaN", incomplete="keep") == [(12, 1), *[(None, 1)] * 2]
    assert "4 of 8 rows" in fault(GAPS, game(lower=0), incomplete="keep")
