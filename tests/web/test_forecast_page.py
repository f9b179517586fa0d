"""The page that says how many answers are needed."""

from playwright.sync_api import expect

from firstmover_client import Client
from tests.support.browser import PHONE, assert_accessible
from tests.support.wire import Session
from tests.web.leader import Leader, at, press, sign_in, surrogate_session

ANSWERS = {"product": "<b>Umbrella", "cost": "4", "start": "8", "lower": "4", "upper": "24"}


def test_the_guided_page_leads_to_a_forecast_from_a_guess(sqlite_server, browsers):
    browsers.allow("422")
    questions = browsers.page(**PHONE)
    sign_in(questions, sqlite_server, "/dashboard/new/price")
    for name, text in ANSWERS.items():
        questions.fill(f"#{name}", text)
    with questions.context.expect_page() as opened:
        press(questions, "How many answers do I need? (new tab)")
    page = opened.value
    expect(page.locator("main")).to_contain_text("Price of <b>Umbrella")
    first, second = (page.get_by_label("% who say yes").nth(k) for k in (0, 1))
    first.fill("160")
    first.press("Enter")
    expect(page.locator("#faults li")).to_have_count(2)
    assert_accessible(page)
    first.fill("60%")
    second.fill("30")
    second.press("Enter")
    expect(page.locator("#forecast")).to_contain_text("After 300 answers")
    expect(page.locator("#forecast")).to_contain_text("around your guess")
    expect(page.locator("#steps tbody tr")).to_have_count(7)
    assert_accessible(page)
    expect(questions.locator("#product")).to_have_value(ANSWERS["product"])


def test_a_session_asks_for_a_guess_until_it_has_answers(sqlite_server, page):
    session = surrogate_session(sqlite_server, stop={"max_responses": 50})
    sign_in(page, sqlite_server, at(session))
    press(page, "Forecast")
    expect(page.locator("#guess")).to_contain_text("there are no answers yet")
    with Client(sqlite_server.url, sqlite_server.key) as client:
        for price in range(3, 15):
            client.tell(session.id, 40 - 2 * price + 3 * (price % 3), x=price)
        client.get(session.id)
    page.reload()
    expect(page.locator("#forecast")).to_contain_text("After 38 more answers")
    assert_accessible(page)


def test_what_has_no_forecast_says_why(sqlite_server):
    with Leader(sqlite_server) as leader:
        gradient = Session.create(sqlite_server)
        assert "/forecast" not in leader.get(at(gradient, "/settings")).text
        assert "the gradient method has no model" in leader.get(at(gradient, "/forecast")).text
        assert leader.submit("/dashboard/forecast", {"spec": "{}"}).status_code == 422
