"""Yes and no, choices, counts, sizes and the marks of accounts."""

import pytest

from firstmover.game.spec import Spec
from firstmover.tables.preview import as_read
from tests.tables.build import answers, fault, game, menu, read, rows, xlsx

BUYS = game(type="yes_no")


def column(*cells, header="sold"):
    return f"price\t{header}\n" + "".join(f"{3 + i}\t{cell}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize("spec", [BUYS, game(), game(lower=0, upper=1)])
@pytest.mark.parametrize(
    "pair",
    ["yes no", "YES No.", "y N", "True FALSE", "t f", "1 no", "Ja Nein", "oui NON", "Sí no",
     "WAHR FALSCH", "Tak Nie", "Да нет", "はい いいえ"],
)  # fmt: skip
def test_words_for_yes_and_no(pair, spec):
    assert answers(column(*pair.split()), spec) == [(1, 1), (0, 1)]


def test_a_studys_own_words_outrank_the_usual_ones():
    words = {"yes": "No problem", "no": "Ja, nie!", "cant_say": "Pass"}
    spec = Spec(**BUYS.model_dump() | {"study": {"words": words}})
    table = column("no problem", "Ja, nie!", "pass", "no")
    assert answers(table, spec, incomplete="keep") == [(1, 1), (0, 1), (None, 1), (0, 1)]


@pytest.mark.parametrize(
    ("spec", "cells", "message"),
    [
        (BUYS, ["yes", "maybe"], "row 3, column B (sold): 'maybe' is neither yes nor no"),
        (BUYS, ["Y", "T"], "'T' is neither yes nor no"),
        (BUYS, ["yes", "-"], "'-' is not a number but a gap"),
        (BUYS, ["1", "0.4"], "give its size"),
        (game(), ["12", "n"], "'n' is not a number"),
        (game(type="count"), ["yes"], "'yes' is not a number"),
        (game(type="count"), ["2", "2.5"], "a count is a whole number"),
        (game(type="count"), ["-1"], "the least is 0"),
        (game(lower=1, upper=5), ["4", "-"], "'-' is not a number but a gap"),
    ],
)
def test_an_answer_that_its_type_lacks_is_refused(spec, cells, message):
    assert message in fault(column(*cells), spec)


def test_a_column_on_another_scale_is_not_half_read():
    assert "with the option size" in fault(column(0.2, 0.1, 0), BUYS, incomplete="skip")
    assert "as 1 and 2" in fault(column(1, 2, 2), BUYS, incomplete="skip")


def test_only_a_switch_among_the_leaders_variables_takes_words():
    switch = {"name": "price", "start": 0, "lower": 0, "upper": 1}
    spec = Spec(**game().model_dump() | {"leader": [switch]})
    assert rows("price,sold\nyes,7\nno,4", spec) == [(1, 7, None), (0, 4, None)]
    assert "'no' is not a number" in fault("price,sold\nno,4")


def test_one_column_names_the_option():
    table = column("day", "ANNÉE  entière", "Day Ticket", "None", "none of these", header="Pass")
    assert answers(table, menu()) == [(1, 0, 1), (0, 1, 1), (1, 0, 1), (0, 0, 1), (0, 0, 1)]
    assert read(table, menu()).columns == {"price": "price", "pass": "Pass"}
    own = menu(study={"words": {"none": "Lieber zu Fuß"}})
    assert answers(column("lieber zu fuß", header="Q4"), own, column=["pass=Q4"]) == [(0, 0, 1)]


@pytest.mark.parametrize(
    ("page", "pair"),
    [
        ("cp1251", "да нет"),
        ("cp1251", "Да Нет"),
        ("gbk", "是 否"),
        ("cp932", "はい いいえ"),
        ("cp1253", "Ναι Όχι"),
        ("cp949", "예 아니요"),
    ],
)
def test_words_in_a_code_page(page, pair):
    assert answers(column(*pair.split()).encode(page), BUYS) == [(1, 1), (0, 1)]


def test_an_options_label_survives_a_wrong_code_page():
    table = column("Année entière", header="pass").encode("cp1252")
    assert answers(table, menu(), encoding="cp1251") == [(0, 1, 1)]


def test_options_may_have_columns_of_their_own():
    table = "price,day,year,pass\n5,yes,no,year\n6,0,0,year"
    assert answers(table, menu()) == [(1, 0, 1), (0, 0, 1)]
    assert answers(table, menu(), column=["pass=pass"]) == [(0, 1, 1)] * 2
    assert "row 2: day and year are both chosen" in fault("price,day,year\n5,1,1", menu())
    assert "has no column 'year'" in fault("price,day\n5,1", menu())
    assert "has no column 'pass'" in fault("price,ticket\n5,day", menu())


def test_an_option_may_be_called_none_or_a_number():
    options = [
        {"name": "none", "type": "yes_no", "choice": "pass"},
        {"name": "ten", "label": "10", "type": "yes_no", "choice": "pass"},
    ]
    book = xlsx(Data=[["price", "pass"], [4, "None"], [5, 10], [6, "neither"]])
    spec = menu(follower=options, maximize="ten")
    assert answers(book, spec) == [(1, 0, 1), (0, 1, 1), (0, 0, 1)]
    assert [row[1] for row in as_read(spec, read(book, spec), 5)[1]] == [
        "none",
        "ten",
        "none of these",
    ]


def test_an_empty_choice_is_not_taken_for_none():
    table = column("day", "", "yeer", header="pass")
    message = fault(table, menu())
    assert "row 3, column B (pass): is empty, which could be no answer or none" in message
    assert "'yeer' is not an option" in message
    assert "shares are too high" in read(table, menu(), incomplete="skip").notes[0]
    assert answers(column("", header="pass"), menu(), incomplete="keep") == [(None, None, 1)]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("price,sold,size\n5,0.055,1400", {}),
        ('price,sold,SIZE\n5,5.5%,"1,400"', {}),
        ("price;sold;Size\n5;5,5 %;1.400", {}),
        ("price,sold,visits\n5,0.055,1400.0", {"size": "Visits"}),
        ('price,sold,Size\n5,77,"1,400"', {"totals": True}),
        ("price;sold;size\n5;77;1.400", {"totals": True}),
        (xlsx(Data=[["price", "sold", "size"], [5, 0.055, 1400]]), {}),
    ],
)
def test_a_row_may_stand_for_many(table, options):
    assert answers(table, BUYS, **options) == [(0.055, 1400)]


def test_sizes_go_with_every_kind_of_answer():
    tally = "price,pass,size\n5,day,31\n5,none,200\n6,year,"
    assert answers(tally, menu()) == [(1, 0, 31), (0, 0, 200), (0, 1, 1)]
    assert answers("price,day,year,size\n5,30,10,200", menu(), totals=True) == [(0.15, 0.05, 200)]
    assert answers("price,sold,size\n5,2.5,8", game(type="count")) == [(2.5, 8)]
    found = read("price,sold,size\n5,30,8")
    assert (found.replies[0].size, found.size_column, found.ignored_columns) == (8, "size", [])
    assert "Totals need the option totals=true" in found.notes[0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("5,0,900\n6,77,1400", {"incomplete": "skip"}, "how many of the 1,400 said yes, set the"),
        ("5,5.5,1400", {}, "if it is a percentage, write % after it"),
        ("5,77,40", {"totals": True}, "'77' is more than the size, 40"),
        ("5,0.055,1400", {"totals": True}, "'0.055' is no total"),
        ("5,yes,1400", {"totals": True}, "'yes' is no total"),
        ("5,77,1400", {"totals": True, "size": ""}, "totals: needs a column of sizes"),
        ("5,0.5,1400", {"size": "sizes"}, "size: the table has no column 'sizes'"),
        ("5,0.5,1400", {"size": "sold"}, "is a variable's column"),
        *[(f"5,0.5,{n}", {}, f"'{n}' is not a number of people") for n in (0, -4, 2.5, "NA", 1e12)],
    ],
)
def test_what_a_size_leaves_in_doubt_is_refused(table, options, message):
    assert message in fault(f"price,sold,size\n{table}", BUYS, **options)


@pytest.mark.parametrize("spec", [game(), BUYS])
@pytest.mark.parametrize(
    ("header", "cells"), [("Size", ("42", "38")), ("size", ("M", "XL")), ("size", ("0.33", "0.5"))]
)
def test_a_size_of_shoes_or_bottles_is_ignored_and_said_to_be(header, cells, spec):
    found = read("price,sold,{}\n5,1,{}\n6,0,{}".format(header, *cells), spec)
    assert [reply.size for reply in found.replies] == [1, 1]
    assert found.ignored_columns == [header]
    assert f"The column {header!r} was ignored" in found.notes[0]


def test_a_variable_may_be_called_size():
    assert rows("size,sold\n12,3", game("size")) == [(12, 3, None)]
    assert answers("size,sold\n12,3", game("size")) == [(3, 1)]
    assert answers("size,sold,firstmover_size\n12,3,40", game("size")) == [(3, 40)]
    assert answers("price,sold,size\n5,3,40", size="") == [(3, 1)]


@pytest.mark.parametrize("dash", ["-", "–", "—", "−", "－", "$ -", "$-", "- €", "£\xa0–", "- kg"])
def test_an_accountants_dash_is_zero(dash):
    found = read(column(8, dash), game(lower=0, unit="kg"))
    assert [reply.y for reply in found.replies] == [[8], [0]]
    assert "was read as 0" in found.notes[0]


def test_other_marks_of_accounts():
    table = column("(1,250.50)", "$ (3.00)", "(4 $)", "12.-", "7.– $")
    assert [y for y, _ in answers(table)] == [-1250.5, -3, -4, 12, 7]
    assert "'-' is not a number but a gap" in fault("price,sold\n-,3")
    assert "'--' is not a number but a gap" in fault(column(8, "--"))


def test_a_preview_speaks_as_a_person_would():
    spec = menu(follower=[*menu().follower, {"name": "again", "type": "yes_no"}])
    table = "who,price,day,year,again,size\nAl,5,1,0,y,\n,6.5,0.25,0.5,0.125,8\nBo,7,,,,\n,8,0,0,0,"
    assert as_read(spec, read(table, spec, incomplete="keep"), 3) == (
        ["price", "pass", "again", "size", "follower"],
        [
            ["5", "day", "yes", "1", "Al"],
            ["6.5", "day 25%, year 50%", "12.5% yes", "8", ""],
            ["7", "no answer", "no answer", "1", "Bo"],
        ],
    )
