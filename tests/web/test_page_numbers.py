"""Numbers as people type and read them."""

import pytest
from playwright.sync_api import expect

from firstmover.web import assets
from tests.support.browser import assert_accessible
from tests.web.person import answers, at_question, begin, sees, send, study

READINGS = {
    "1,5": [1.5],
    "1.5": [1.5],
    " 1 500 ": [1500],
    "1\u202f500,25": [1500.25],
    "1'500": [1500],
    "−3": [-3],
    "– 3": [-3],
    "+.5": [0.5],
    "5.": [5],
    "0,500": [0.5],
    "1234,567": [1234.567],
    "1,500,000": [1_500_000],
    "1.500.000,5": [1_500_000.5],
    "1,500.5": [1500.5],
    "12,34,567": [1_234_567],
    "１２．５": [12.5],
    "\u200f۱۲٫۵": [12.5],
    "१२": [12],
    "2e3": [2000],
    "7 KWH": [7],
    "1,500": [1500, 1.5],
    "-12.250": [-12_250, -12.25],
}
NOT_NUMBERS = ["", "-", ".", "1 5", "1,5,0", "1.2.3", "1,50.5", "2²", "½", "3-4", "5k", "0x10"]
NOT_NUMBERS += ["1e999", "NaN", "Infinity", "--1", "1 500,000,000"]


@pytest.fixture
def numbers(sqlite_server, page):
    """Calls an expression on the page's own module."""
    page.goto(study(sqlite_server).created["join_url"])
    path = assets.path_of("follower/numbers.js")
    return lambda call, value: page.evaluate(
        f"async ([path, value]) => {{ const n = await import(path); return {call}; }}",
        [path, value],
    )


def test_what_is_typed_is_read_as_meant(numbers):
    expected = READINGS | {text: [] for text in NOT_NUMBERS}
    found = numbers("value.map((text) => n.readings(text, 'kWh'))", [*expected])
    assert dict(zip(expected, found, strict=True)) == expected


def test_the_leaders_values_are_shown_tidily(numbers):
    shown = {
        "0.3": [0.1 + 0.2, {}, None],
        "7.38": [7.38291, {}, 2],
        "7": [7.001, {}, 2],
        "0": [-0.001, {}, 2],
        "1500": [1500, {"step": 10}, 2],
        "1,234,568": [1_234_567.8, {}, None],
        "0.000000123457": [1.234567e-7, {}, None],
        "2.50 kg": [2.5, {"step": 0.25, "unit": "kg"}, None],
        "£14.00": [14, {"step": 0.5, "unit": "£"}, None],
        "-$3": [-3, {"unit": "$"}, 2],
        "15%": [15, {"unit": "%"}, 1],
    }
    call = "value.map((row) => n.withUnit(n.rounded(...row), row[1].unit))"
    assert numbers(call, [*shown.values()]) == [*shown]


def test_an_ambiguous_number_is_asked_about(sqlite_server, page):
    session = study(sqlite_server)
    begin(page, session)
    page.locator("#y0").fill("1,500")
    page.locator("#send").dblclick()
    page.keyboard.press("Enter")
    sees(page, "1,500 can be read in two ways")
    assert_accessible(page)
    assert answers(session) == []
    page.get_by_role("button", name="1.5 (a decimal)").click()
    at_question(page, 2)
    send(page, "2.000")
    page.get_by_role("button", name="2000 (a whole number)").click()
    at_question(page, 3)
    send(page, "3.142")
    at_question(page, 4)
    assert [y for y, _ in answers(session)] == [[1.5], [2000], [3.142]]


def test_a_point_is_asked_about_where_the_language_groups_with_it(sqlite_server, page):
    price = {"name": "price", "start": 5.5, "unit": "€"}
    begin(page, study(sqlite_server, {"language": "de", "question": "{price} €"}, leader=[price]))
    assert page.locator(".ask").inner_text() in ("4,50 €", "5,50 €", "6,50 €")
    send(page, "3.142")
    sees(page, "3,142 (a decimal)")


def test_a_mistake_is_named_beside_its_field_and_keeps_what_was_typed(sqlite_server, page):
    sold = {"name": "sold", "lower": 0, "upper": 10, "step": 0.1}
    session = study(sqlite_server, follower=[sold, {"name": "spare"}])
    begin(page, session)
    page.get_by_label("spare").fill("−2")
    for typed, complaint in {
        "a few": "Enter a number in digits, with nothing else.",
        "-1": "Enter 0 or more.",
        "10,5": "Enter 10 or less.",
        "0.26": "That falls between two steps. The nearest is 0.3.",
    }.items():
        send(page, typed)
        expect(page.locator("#y0-error")).to_have_text(complaint)
        expect(page.locator("#y0")).to_have_value(typed)
        expect(page.locator("#y0")).to_be_focused()
    send(page, "0.3")
    at_question(page, 2)
    assert answers(session) == [([0.3, -2], "accepted")]


def test_long_labels_and_figures_fit_a_narrow_screen(sqlite_server, browsers):
    price = {"name": "price", "start": 1_234_567.5, "label": "Wholesale price", "unit": "EUR/MWh"}
    session = study(sqlite_server, {"question": None}, leader=[price])
    page = browsers.page(viewport={"width": 320, "height": 568})
    begin(page, session)
    assert_accessible(page)
    label = page.get_by_role("term").bounding_box()
    assert label["width"] > label["height"]
