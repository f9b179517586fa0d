"""Yes or no, choices, scales and counts on the follower's page."""

from playwright.sync_api import expect

from firstmover.game.spec import FollowerVariable
from firstmover.game.study.words import WORDS
from firstmover.web.follower.fields import fields_for
from tests.support.browser import PHONE, assert_accessible
from tests.web.person import (
    FAILED_REQUEST,
    answers,
    at_question,
    begin,
    button,
    sees,
    start,
    study,
)

BUYS = {"name": "sold", "type": "yes_no"}
BASIC, PRO = ({"name": name, "type": "yes_no", "choice": "plan"} for name in ("basic", "pro"))
RATING = {"name": "rating", "lower": 1, "upper": 5, "step": 1}


def given(session):
    return [y for y, _ in answers(session)]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_yes_no_and_cant_say_take_one_tap_or_two_keys(sqlite_server, browsers):
    block = {"cant_say": True, "words": {"yes": "Ja"}, "answers_per_follower": 4}
    session = study(sqlite_server, block, follower=[BUYS])
    page = browsers.page(**PHONE)
    begin(page, session)
    expect(page.locator("#answer button")).to_have_text(["Ja", "No", "I can’t say"])
    expect(button(page, "Ja")).to_be_enabled()
    assert_accessible(page)
    for number, name in enumerate(["Ja", "I can’t say", "No"], 2):
        button(page, name).tap()
        at_question(page, number)
    expect(button(page, "No")).to_be_enabled()
    press(page, "Enter", "Tab", "Tab", "Space")
    sees(page, "C0DE")
    assert given(session) == [[1], [None], [0], [0]]
    session.assert_verifies()


def test_a_second_tap_does_not_answer_the_next_question(sqlite_server, page):
    session = study(sqlite_server, follower=[BUYS])
    page.clock.install(time=0)
    page.clock.pause_at(100)
    start(page, session)
    for number in (1, 2):
        at_question(page, number)
        button(page, "No").click(force=True)
        page.clock.run_for(500)
        button(page, "No").dispatch_event("click", {"detail": 2})
        button(page, "Yes").click(click_count=2)
    at_question(page, 3)
    assert given(session) == [[1], [1]]


def test_a_tap_outlasts_a_gateways_outage_and_a_reload(sqlite_server, browsers, page):
    browsers.allow(FAILED_REQUEST)
    session = study(sqlite_server, {"cant_say": True}, follower=[BUYS])
    begin(page, session)
    statuses = iter([520, 530])
    page.route("**/responses", lambda route: route.fulfill(status=next(statuses)), times=2)
    button(page, "No").click()
    at_question(page, 2)

    page.route("**/responses", lambda route: route.fulfill(status=524))
    button(page, "I can’t say").click()
    sees(page, "your answer will be sent")
    button(page, "Yes").click(force=True)
    page.reload()
    page.unroute("**/responses")
    at_question(page, 3)
    assert given(session) == [[0], [None]]


def test_several_kinds_in_one_question(sqlite_server, browsers):
    markup = "<b>Pro</b> & more"
    seats = {"name": "seats", "type": "count"}
    follower = [BASIC, RATING, PRO | {"label": markup}, BUYS, seats]
    session = study(sqlite_server, follower=follower)
    page = browsers.page(viewport={"width": 320, "height": 568}, color_scheme="dark")
    begin(page, session)
    plans = page.get_by_role("radiogroup", name="plan")
    expect(plans.locator("label")).to_have_text(["basic", markup, "None of these"])
    page.get_by_label("seats").fill("2,5")
    page.locator("#send").click()
    complaints = [*["Choose an answer."] * 3, "Enter a whole number."]
    expect(page.locator("#answer .error")).to_have_text(complaints)
    expect(plans).to_be_focused()
    assert_accessible(page)

    press(page, "Tab", "ArrowDown", "Tab", "ArrowRight", "ArrowRight", "Tab", "Space", "Tab", "4")
    page.reload()
    expect(page.get_by_role("radio", name=markup)).to_be_focused()
    assert_accessible(page)
    press(page, "Enter")
    at_question(page, 2)
    expect(page.get_by_role("radio", checked=True)).to_have_count(0)
    for name in ("None of these", "5", "No"):
        page.get_by_role("radio", name=name, exact=True).check()
    page.get_by_label("seats").fill("0")
    page.locator("#send").click()
    at_question(page, 3)
    assert given(session) == [[0, 3, 1, 1, 4], [0, 5, 0, 0, 0]]


def test_a_chosen_point_can_be_sent_after_its_lease_has_passed_on(sqlite_server, page):
    share = {"name": "sold", "lower": 0, "upper": 1, "step": 0.1}
    session = study(sqlite_server, {"language": "de"}, follower=[share], lease_seconds=1)
    page.clock.install()
    begin(page, session)
    page.get_by_role("radio", name="0,3").check()
    with page.expect_response("**/responses"):
        page.clock.fast_forward("05:00")
    other = session.join()
    while session.get()["round"] == 0:
        other.answer(*other.claim(wait=20), [0])
    page.locator("#send").click()
    at_question(page, 2)
    assert answers(session)[-1] == ([0.3], "late")


def test_a_scale_has_its_exact_points():
    def points(**variable):
        [field] = fields_for([FollowerVariable(name="v", **variable)], WORDS)
        return [y for option in field.options for y in option.y]

    assert points(lower=-0.3, upper=0.3, step=0.1) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert points(type="count", upper=3) == [0, 1, 2, 3]
    assert points(type="count", upper=11) == []
    assert points(type="count", upper=11, buttons=True) == [*range(12)]
