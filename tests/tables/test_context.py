"""Context columns, and the order of rows where answers age."""

import datetime

import pytest

from firstmover.tables.preview import as_read
from tests.tables.build import fault, game, read, xlsx


def shop(*categories, **fields):
    day = {"name": "day", "categories": list(categories or ["Mon", "Sat", "Fête"])}
    context = [{"name": "heat", "lower": -10, "upper": 40, "unit": "°C"}, day]
    return type(game()).model_validate(game().model_dump() | {"context": context} | fields)


def contexts(table, spec=None, **options):
    return [tuple(r.context.values()) for r in read(table, spec or shop(), **options).replies]


def test_numbers_and_categories_are_read_in_any_case():
    table = read("DAY;Price;Heat;sold\nsat ;5;21,5°C;9\nFÊTE;6;-3;8\n".encode("cp1252"), shop())
    assert [reply.context for reply in table.replies] == [
        {"heat": 21.5, "day": "Sat"},
        {"heat": -3, "day": "Fête"},
    ]
    assert table.ignored_columns == []
    assert as_read(shop(), table, 1) == (
        ["price", "sold", "heat", "day"],
        [["5", "9", "21.5", "Sat"]],
    )


def test_a_context_column_may_be_mapped_and_settles_the_decimal_mark():
    table = read("price;sold;T;day\n5;1,500;2,5;Mon\n", shop(), column=["heat=T"])
    assert (table.replies[0].y, table.replies[0].context["heat"]) == ([1.5], 2.5)


def test_categories_survive_a_spreadsheet():
    header = ["price", "sold", "heat", "day"]
    book = xlsx(a=[header, [5, 9, 1, 7], [5, 9, 1, 12.0]])
    assert contexts(book, shop("07", "12")) == [(1, "07"), (1, "12")]
    assert contexts(xlsx(a=[header, [5, 9, 1, True]]), shop("yes", "no")) == [(1, "yes")]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (
            "5,9,20,Saturday",
            "column D (day): 'Saturday' is not one of the categories; did you mean",
        ),
        ("5,9,20,", "column D (day): is empty"),
        ("5,9,,Mon", "column C (heat): is empty"),
        ("5,9,310,Mon", "column C (heat): '310' is outside its bounds"),
    ],
)
def test_a_bad_context_is_located_and_can_be_skipped(row, problem):
    table = f"price,sold,heat,day\n6,8,15,Mon\n{row}\n"
    assert f"row 3, {problem}" in fault(table, shop(), incomplete="keep")
    assert contexts(table, incomplete="skip") == [(15, "Mon")]


def test_a_missing_context_column_is_named():
    assert "no column 'day'" in fault("price,sold,heat\n5,9,20\n", shop())


def test_the_same_figures_in_another_context_are_another_table():
    digests = [
        read(f"price,sold,heat,day\n5,9,{context}\n", shop()).digests.numbers
        for context in ("20,Mon", "20.0,MON", "20,Sat", "21,Mon")
    ]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d %Y"])
@pytest.mark.parametrize("step", [1, -1])
def test_under_drift_rows_are_read_oldest_first(form, step):
    days = [datetime.date(2025, 12, 30) + datetime.timedelta(day) for day in range(4)]
    lines = [f"{day:{form}},5,{sold}" for sold, day in enumerate(days)][::step]
    table = read("\n".join(["date,price,sold", *lines]), shop(context=[], drift=True))
    assert [reply.y for reply in table.replies] == [[0], [1], [2], [3]]
    assert any("run backwards" in note for note in table.notes) == (step == -1)


@pytest.mark.parametrize(("name", "first"), [("Date", 1), ("Takings", 2)])
def test_a_spreadsheets_count_of_days_is_a_date_only_under_such_a_header(name, first):
    table = read(f"{name},price,sold\n45500,5,2\n45499,5,1\n", shop(context=[], drift=True))
    assert table.replies[0].y == [first]
