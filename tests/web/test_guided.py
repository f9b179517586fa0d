"""Starting a session from plain questions, or from a table."""

import re

import pytest
from playwright.sync_api import expect

from firstmover.tables.outline import outline
from firstmover.web.dashboard.creating.questions import names_for, round_step
from tests.support.browser import PHONE, assert_accessible
from tests.web.leader import Leader, press, session_at, sign_in

MONEY = {"currency": "€", "cost": "4", "start": "8", "lower": "4", "upper": "24"}
CROWD = {"people": "10", "each": "3"}
PLANS = {
    f"plan{row}.{part}": text
    for row, name in ((1, "Basic {x}"), (2, "家族"), (4, "basic_x"))
    for part, text in (MONEY | {"name": name}).items()
}
SALES = "Sales in May\n\nDate;Preis (€);Sold;Weather;Note\n" + "".join(
    f"2025-05-{day:02};{price},5;{39 - 2 * price};{'Sun' if day % 2 else 'rain'};n{day}\n"
    for day, price in enumerate([*range(3, 17), 6], 1)
)


@pytest.fixture
def leader(sqlite_server):
    with Leader(sqlite_server) as client:
        yield client


@pytest.mark.parametrize(
    ("recipe", "answers", "formula"),
    [
        ("price", {"answer": "count"}, "(price - unit_cost) * bought"),
        ("wage", {"terms": "accept"}, "(worth - pay) * accepts"),
        ("wage", {"terms": "piece", "most": "10"}, "(worth - pay) * units"),
        ("wage", {"terms": "flat"}, "worth * units - pay"),
        (
            "plans",
            PLANS,
            "(price_basic_x - cost_basic_x) * takes_basic_x + (price_item - cost_item) * takes_item"
            " + (price_basic_x_2 - cost_basic_x_2) * takes_basic_x_2",
        ),
    ],
)
def test_answers_become_a_session(sqlite_server, leader, recipe, answers, formula):
    form = MONEY | CROWD | {"product": "*{A}*", "task": "{b", "worth": "15", "action": "create"}
    reply = leader.submit(f"/dashboard/new/{recipe}", form | answers)
    spec = session_at(sqlite_server, reply.headers["location"]).created["spec"]
    assert (spec["maximize"], spec["cost_unit"], spec["stop"]["max_responses"]) == (
        formula,
        "€",
        30,
    )


def test_a_daily_price_earns_in_its_context_and_never_ends(sqlite_server, leader):
    form = MONEY | dict.fromkeys(["weekday", "varies", "drift"], "on") | {"action": "create"}
    form |= {"product": "Ice", "others": "Rival's price, Price, log", "max_loss": "50"}
    reply = leader.submit("/dashboard/new/daily", form)
    spec = session_at(sqlite_server, reply.headers["location"]).created["spec"]
    assert "/today" in reply.headers["location"]
    names = [variable["name"] for variable in spec["context"]]
    assert names == ["weekday", "unit_cost", "rival_s_price", "price_2", "log"]
    assert (spec["goal"], spec["drift"], spec["max_loss"]) == ("earn", True, 50)
    assert not any(spec["stop"].values())


def test_steps_are_round_and_keep_the_start():
    cases = [(8, 20), (4.99, 20), (1200, 3000), (0.125, 1), (3, 0.1)]
    assert [round_step(*case) for case in cases] == [1, 0.01, 100, None, None]
    assert names_for(["x", "Größe", "2 for 1", "?", "?"]) == [
        *("item_x", "groe", "item_2_for_1", "item", "item_2")
    ]


def test_a_table_is_outlined_under_its_title():
    columns = outline(SALES.encode("cp1252")).columns
    assert [column.header for column in columns if column.numeric] == ["Preis (€)", "Sold"]
    assert {c.header: c.categories for c in columns if c.categories} == {"Weather": ["Sun", "rain"]}


def test_the_best_price_by_keyboard_with_faults_that_clear(browsers, sqlite_server):
    browsers.allow("status of 422")
    page = browsers.page(**PHONE)
    sign_in(page, sqlite_server, "/dashboard/new")
    assert_accessible(page)
    page.get_by_role("link", name="Find the best price").press("Enter")
    page.get_by_label("What you sell").focus()
    for text in ("<b>Tea</b>", "£", "", "30", "2", "9"):
        page.keyboard.insert_text(text)
        page.keyboard.press("Tab")
    page.get_by_label("Highest to try").press("Enter")
    expect(page.locator("#faults li")).to_have_count(2)
    assert_accessible(page)
    page.get_by_label("What one costs you").fill("1,2")
    expect(page.locator("#faults li")).to_have_text([re.compile("Price now: Must lie between")])
    page.get_by_label("Price now").fill("3.5")
    expect(page.locator("#formula")).to_have_text("(price - unit_cost) * buys")
    expect(page.locator("#faults, .fault")).to_have_count(0)
    expect(
        page.frame_locator("iframe").get_by_text("<b>Tea</b>: the price is £3.50")
    ).to_be_visible()
    press(page, "Open in the full form")
    expect(page.get_by_label("What you call it")).to_have_value("profit per person")
    press(page, "Create the session")
    expect(page.get_by_text("The session is running")).to_be_visible()
    assert session_at(sqlite_server, page.url).created["spec"]["constants"] == {"unit_cost": 1.2}


def test_a_table_of_sales_gives_a_price_with_no_formula_typed(page, sqlite_server):
    sign_in(page, sqlite_server, "/dashboard/new/file")

    def choose(content):
        file = {"name": "may.csv", "mimeType": "text/csv", "buffer": content.encode()}
        page.get_by_label("Your table").set_input_files(file)

    choose("no table here")
    expect(page.locator("#file-fault")).to_contain_text("row of headers")
    choose(SALES)
    page.get_by_label("What you chose").select_option("Preis (€)")
    press(page, "Create the session")
    expect(page.locator("#faults li")).to_have_text([re.compile("The outcome: Is required")])
    page.get_by_label("The outcome").select_option("Sold")
    page.get_by_label("What one costs you").fill("2")
    page.get_by_label("Weather").check()
    expect(page.locator("#preview")).to_contain_text("15 rows")
    assert_accessible(page)
    press(page, "Create the session")
    page.wait_for_url("**/sessions/**")
    session = session_at(sqlite_server, page.url).created
    leader = session["spec"]["leader"][0]
    assert (leader["lower"], leader["start"], leader["upper"]) == (3.5, 6.5, 16.5)
    assert leader["step"] == 0.5, "the advice is a price that can be charged"
    assert session["recommendation"]["x"] == pytest.approx([11], abs=0.3)
    assert session["recommendation"]["context"] == {"weather": "Sun"}
