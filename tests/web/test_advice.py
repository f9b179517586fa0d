"""The advice that a leader reads at the end of a study."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from firstmover.web.dashboard import wording
from tests.support.browser import assert_accessible
from tests.web.leader import at, drawn, press, session_at, sign_in, surrogate_session
from tests.web.person import at_question, begin, button, sees


def test_cautions_go_wherever_the_recommendation_does(sqlite_server, page):
    session = surrogate_session(sqlite_server, stop={"max_responses": 4})
    session.join().play(lambda x: [3])
    cautions = [caution["message"] for caution in session.get()["recommendation"]["cautions"]]
    assert cautions
    for tab in ("", "/replay"):
        sign_in(page, sqlite_server, at(session, tab))
        expect(page.locator(".cautions li")).to_have_text([*map(wording.sentence, cautions)])
    assert_accessible(page)


def test_a_yes_or_no_pricing_study_from_the_form_to_the_right_price(sqlite_server, browsers, page):
    """Half of the simulated buyers would pay 9, and one in forty would pay 20."""

    def share(price):
        return 1 / (1 + np.exp((price - 9) / 3))

    def buys(x):
        return [bool(rng.random() < share(x[0]))]

    rng = np.random.default_rng(0)
    sign_in(page, sqlite_server, "/dashboard/new/form")
    price = {"name": "price", "start": "20", "lower": "4", "upper": "30", "step": "0.5"}
    fields = {f"leader[0].{name}": text for name, text in price.items()} | {
        "follower[0].name": "buys",
        "formula": "(price - 4) * buys",
        "stop.max_responses": "1000",
        "study.answers_per_follower": "5",
        "study.question": "It costs {price}. Would you buy it?",
    }
    for name, text in fields.items():
        page.locator(f"[name='{name}']").fill(text)
    page.get_by_label("Kind of answer").select_option("Yes or no")
    expect(page.locator("[name='follower[0].lower']")).to_be_hidden()
    expect(button(page.frame_locator("iframe"), "Yes")).to_be_visible()
    page.get_by_text("Method and other settings").click()
    page.get_by_label("The rest of the spec").fill('{"method": {"width": 100}}')
    press(page, "Create the session")
    expect(page.get_by_text("None yet")).to_be_visible()
    session = session_at(sqlite_server, page.url)
    page.goto("about:blank")

    phone, tapped = browsers.page(), []
    begin(phone, session)
    for number in range(1, 6):
        at_question(phone, number)
        x = [float(phone.locator(".ask bdi").inner_text())]
        tapped.append((x, buys(x)))
        button(phone, "Yes" if tapped[-1][1][0] else "No").click()
    sees(phone, "Thank you")
    assert [(record["x"], record["y"]) for record in session.records("response")] == tapped
    while session.get()["status"] == "running":
        session.join().play(buys)

    page.goto(sqlite_server.url + at(session))
    advised = float(page.locator(".lead strong").inner_text())
    prices = np.arange(4, 30, 0.5)
    assert (advised - 4) * share(advised) > 0.9 * max((prices - 4) * share(prices))
    predicted = re.search(r"buys ([\d.]+)%", page.locator("#panel-recommendation").inner_text())
    assert float(predicted[1]) / 100 == pytest.approx(share(advised), abs=0.1)
    assert all(0 <= y < 1 for y in drawn(page, "responses", "Answers")["y"][1:])
    assert_accessible(page)
