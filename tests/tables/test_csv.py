import pytest
from hypothesis import given
from hypothesis import strategies as st

from firstmover.game.errors import InputError
from firstmover.tables.formats.sheets import letters
from firstmover.tables.observations import MAX_ROWS
from tests.tables.build import fault, game, read, rows

CLEAN = "follower,price,sold\nZoë,5.5,1290.25\nJosé,7,-1025\n"
ROWS = [(5.5, 1290.25, "Zoë"), (7, -1025, "José")]
GERMAN = "follower;price;sold\nZoë;5,5;1.290,25\nJosé;7;-1.025\n"

FORMS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "stray byte": CLEAN.encode().replace("ë".encode(), b"\xeb"),
    "separate accents": CLEAN.replace("ë", "e\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "ctrl-z": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "bars": CLEAN.replace(",", " | "),
    "sep line": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "decimal comma": GERMAN,
    "everything": ("sep=;\nUmsätze, 2025\n\n" + GERMAN + ";;\n").encode("cp1252"),
    "thousands commas": 'follower,price,sold\nZoë,5.5,"1,290.25"\nJosé,7,"-1,025"\n',
    "quoted decimal commas": 'follower,price,sold\nZoë,"5,5","1290,25"\nJosé,7,-1.025\n',
    "thousands spaces": "follower;price;sold\nZoë;5,5;1\u202f290,25\nJosé;7;−1\xa0025\n",
    "apostrophes": "follower;price;sold\nZoë;5.5;1’290.25\nJosé;7;-1'025\n",
    "currency": "follower,price,sold\nZoë,5.50 €,$1290.25\nJosé,7 €,-$1025\n",
    "full width": CLEAN.replace("5.5", "５．５"),
    "exponent": CLEAN.replace("5.5", "55E-1"),
    "title": '"Sales" by price, sold in May\nMade:,today\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": CLEAN.replace("25\n", "25,\n"),
    "header": CLEAN.replace("follower,price,sold", ' "Participant ID", PRICE\xa0,Sold '),
    "order": 'sold,note,who,price\n1290.25,"two\nlines, ""this""",Zoë,5.5\n-1025,,José,7',
    "joined files": CLEAN.replace("José", "\ufefffollower,price,sold\nJosé"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form):
    assert rows(FORMS[form]) == ROWS


@pytest.mark.parametrize(
    ("table", "options", "sold"),
    [
        ("price,sold\n5,1.500", {}, 1.5),
        ('price,sold\n5.5,"1,500"', {}, 1500),
        ("price;sold\n5,5;1,500", {}, 1.5),
        ("price;sold\n5;1,500\n6;0,125", {}, 1.5),
        ("price;sold\n5;1,500\n6;1,234,567", {}, 1500),
        ("price;sold\n5;1.500\n6;1 234,567", {}, 1500),
        ("price;sold;tax\n5;1.500;0,19", {}, 1500),
        ("price;sold\n5;1,500", {"decimal": "comma"}, 1.5),
        ("price;sold\n5;1,500", {"decimal": "point"}, 1500),
        ("price;sold\n5;12,34,567", {}, 1_234_567),
    ],
)
def test_the_file_or_an_option_settles_the_decimal_mark(table, options, sold):
    assert rows(table, **options)[0][1] == sold


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('price,sold\n5,3\n5,"1,500"', "row 3, column B (sold): '1,500' is ambiguous: 1500 with"),
        ("price;sold\n5;1.500", "row 2, column B (sold): '1.500' is ambiguous"),
        ("price;sold;day\n5;1.500;31.01.2025", "'1.500' is ambiguous"),
        ('price,sold,tax\n5,1.500,"0,19"', "'1.500' is ambiguous"),
        ("price;sold\n5.5;1\n6;2,5", "row 3, column B (sold): '2,5' needs a decimal comma, but"),
        ("sep=;\nTitle\n\nsold;price\n\n1;x", "row 5, column B (price): 'x' is not a number"),
        ('note,price,sold\n"a\nb",1,2\nc,3,', "row 3, column C (sold): is empty"),
        ("price,sold\n5", "row 2, column B (sold): is empty"),
        ("price,sold\n5,15%", "could be a fraction or a percentage"),
        ("price,sold\n5,1e999", "is beyond ±1e+50"),
        ("price,sold\n$5,1\n€6,1", "row 3, column A (price): '€6' is not in $"),
        ("price,sold\n5,5,20", "row 2, column C: lies past the last header"),
        ("price,sold,\n5,5,20", "row 2, column C: lies past the last header"),
        ("price,sold,note\n4,9,\n5,5,20,", "row 3, column D: lies past the last header"),
        ('price,sold,note\n5,1,"big\n6,2,\n7,3,\n', "row 2: has a quotation mark that is not"),
        ('price,sold,note\n5,1,"big\n6,2,5" disk\n', "row 2: has a quotation mark that is not"),
        ("shop,price,sold\na,5,1\nb,6,2\nTotal,5.5,3", "row 4, column A: 'Total' sums up"),
        ("shop,price,sold\na,5,1\nb,6,2\nMean,5.5,1.5", "row 4, column A: 'Mean' sums up"),
        ("price,sold\n5,1\n6,2\n7,3\n8,4\n26,10", "row 6: holds the totals"),
        ("price,sold,price\n1,2,3", "row 1, column C: 'price' also heads column A"),
        ("Title\nprice;amount\n1;2", "row 2: the header has no column 'sold', only 'price', 'am"),
        ("5,1\n6,2", "row 1: the header has no column 'price', 'sold'"),
        ("price,sold\n", "row 1: the header has no rows"),
        (" \n", "body: is empty"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "body: is neither CSV nor xlsx"),
        ("price,sold\n5,1".encode("utf-16")[:-1], "line 2, column 3: is not text in utf-16"),
        ("price,sold,who\n5,1," + "n" * 201, "row 2, column C (who): is too long"),
    ],
)
def test_a_fault_is_named_with_its_place(table, message):
    assert message in fault(table)


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1_0", "10²", "½", "1 2", "1.2.3", "0x10", "(-5)", "5-", "1$2", "3/4"]
)
def test_near_numbers_are_not_read(cell):
    assert f"{cell!r} is not a number" in fault(f"price;sold\n5;{cell}")


def test_a_shop_may_be_called_total():
    assert len(rows("shop,price,sold\na,5,1\nb,6,2\nTotal,7,9")) == 3


def test_only_the_declared_unit_may_follow_a_number():
    assert rows("price,sold\n5,3 kg", game(unit="kg")) == [(5, 3, None)]
    assert "'3 g' is not a number" in fault("price,sold\n5,3 g", game(unit="kg"))
    assert "'3 kg' is not a number" in fault("price,sold\n5,3 kg", game(unit="g"))


def test_y_must_keep_its_bounds_and_x_need_not():
    spec = game(lower=0, upper=10)
    assert rows("price,sold\n99,10", spec) == [(99, 10, None)]
    assert "row 2, column B (sold): sold is -1.0; the least is 0" in fault("price,sold\n5,-1", spec)
    assert "sold is 11.0; the most is 10" in fault("price,sold\n5,11", spec)


def test_columns_are_mapped_and_the_rest_named():
    table = ",Till,Fare=gross,sold,Day\n0,7.0,5,1,Mon\n1,NA,6,2,Tue"
    options = {"column": ["Price = fare=gross"], "follower": "till"}
    found = read(table, **options)
    assert rows(table, **options) == [(5, 1, "7"), (6, 2, None)]
    assert found.columns == {"price": "Fare=gross", "sold": "sold"}
    assert (found.follower_column, found.ignored_columns) == ("Till", ["(column A)", "Day"])
    assert read(CLEAN, follower="").ignored_columns == ["follower"]


def test_names_that_differ_only_in_case_or_are_a_usual_header():
    assert rows("P,p\n1,2", game("p", "P")) == [(2, 1, None)]
    assert "would be both 'p' and 'P'" in fault("p,q\n1,2", game("p", "P"))
    assert rows("price,follower\n1,2", game(y="follower")) == [(1, 2, None)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": ["price"]}, "column: 'price' must have the form VARIABLE=HEADER"),
        ({"column": ["prise=a"]}, "did you mean 'price'?"),
        ({"column": ["price=a", "price=b"]}, "is given two columns"),
        ({"column": ["price=sold"]}, "would be both 'price' and 'sold'"),
        ({"follower": "folower"}, "did you mean 'follower'?"),
        ({"follower": "price"}, "is a variable's column"),
        ({"encoding": "klingon"}, "encoding: 'klingon' is not known"),
        ({"encoding": "zlib"}, "encoding: 'zlib' is not known"),
        ({"encoding": "ascii"}, "line 2, column 3: is not text in ascii"),
        ({"decimal": "comma"}, "'5.5' is not a number with a decimal comma"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    assert message in fault(CLEAN, **options)


@pytest.mark.parametrize(
    ("page", "x", "name"),
    [("cp1251", "цена", "Иван"), ("gbk", "价格", "张伟"), ("cp1253", "τιμή", "Γιώργος")],
)
def test_the_header_tells_the_code_page(page, x, name):
    assert rows(f"{x},sold,who\n5,1,{name}".encode(page), game(x)) == [(5, 1, name)]


def test_a_guessed_code_page_is_reported_and_can_be_overruled():
    assert "cp1252, so one follower is 'Zoë'" in read(FORMS["cp1252"]).notes[0]
    assert rows("price,sold,who\n5,1,דוד".encode("cp1255"), encoding="cp1255")[0][2] == "דוד"


def test_limits():
    past = f"row {MAX_ROWS + 2}: is past the limit of 50,000 rows"
    assert past in fault("price,sold\n" + "5,1\n" * (MAX_ROWS + 1))
    assert "past the limit of 4,000,000 cells" in fault("price,sold\n" + "," * 5_000_000)
    assert "over the limit of 16 MiB" in fault(b" " * (2**24 + 1))


def test_columns_are_lettered_as_in_a_spreadsheet():
    assert [letters(c) for c in (0, 25, 26, 701, 16_383)] == ["A", "Z", "AA", "ZZ", "XFD"]


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'.", "\xa0,"]))
def test_a_formatted_number_keeps_its_value(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert rows(f"price\tsold\n5\t{text}")[0][1] == float(f"{value:.2f}")


@given(st.binary(max_size=40) | st.text('015.,;"\n\r e-€', max_size=20).map(str.encode))
def test_any_bytes_are_read_or_explained(tail):
    try:
        assert read(b"price,sold,who\n" + tail).replies
    except InputError as error:
        assert error.field
