"""The follower's page in Chromium, from the link to the closing page."""

from playwright.sync_api import expect

from tests.support.browser import PHONE, assert_accessible
from tests.web.person import (
    FAILED_REQUEST,
    answers,
    at_question,
    begin,
    enrolled,
    sees,
    send,
    start,
    study,
)

SLIDER = {"name": "sold", "lower": 0, "upper": 40, "step": 1, "input": "slider"}


def test_a_prolific_participant_on_a_phone(sqlite_server, browsers):
    block = {
        "instructions": "# How it works\nAnswer **honestly**.",
        "consent": "### Your data\nIt is kept for a year.",
        "answers_per_follower": 2,
        "completion_url": "https://example.org/done?cc=C0DE",
    }
    price = {"name": "price", "start": 5.5, "lower": 2, "upper": 19, "unit": "£"}
    session = study(sqlite_server, block, leader=[price])
    page = browsers.page(**PHONE)
    requests = []
    page.on("request", lambda request: requests.append(request))

    start(page, session, "?PROLIFIC_PID=p1&study_id=s1&SESSION_ID=u1")
    sees(page, "Tick the box")
    assert_accessible(page)
    page.get_by_role("button", name="I do not agree").click()
    sees(page, "You are not taking part")
    assert enrolled(session) == []
    page.get_by_role("button", name="Go back").click()
    page.get_by_label("I agree to take part").check()
    page.get_by_role("button", name="Start").dblclick()

    at_question(page, "1 of 2")
    assert page.locator(".ask").inner_text() in [
        f"A ticket costs £{shown}.50. How many would you buy?" for shown in (4, 5, 6)
    ]
    page.get_by_text("Instructions", exact=True).click()
    assert_accessible(page)
    send(page, "1,5")
    at_question(page, 2)
    assert "C0DE" not in page.content()
    send(page, " 1 500 ")

    sees(page, "C0DE")
    finish = page.get_by_role("link", name="Complete the study")
    expect(finish).to_have_attribute("href", block["completion_url"])
    page.get_by_role("button", name="Copy").click()
    sees(page, "Copied")
    assert_accessible(page)
    assert answers(session) == [([1.5], "accepted"), ([1500], "accepted")]
    (person,) = enrolled(session)
    assert (person["participant"], person["study"], person["submission"]) == ("p1", "s1", "u1")
    assert person["mean_seconds"] > 0
    for request in requests[1:]:
        assert request.url.startswith(sqlite_server.url)
        assert "?" not in request.url
        assert not request.headers.get("referer")

    page.reload()
    sees(page, "C0DE")


def test_a_whole_session_by_keyboard_alone(sqlite_server, page):
    session = study(sqlite_server, {"consent": "Yes?"}, follower=[SLIDER], stop={"max_rounds": 1})
    page.goto(session.created["join_url"])
    sees(page, "Yes?")
    presses = [["Tab", "Space", "Tab", "Enter"], ["Home", "ArrowRight", "Enter"]]
    presses += [["End", "Tab", "Tab", "Space"], ["Tab", "7", "Enter"]]
    for number, keys in enumerate(presses):
        if number:
            at_question(page, number)
        for key in keys:
            page.keyboard.press(key)
    expect(page.get_by_role("heading", name="Thank you")).to_be_focused()
    assert [y for y, _ in answers(session)] == [[1], [40], [7]]
    session.assert_verifies()


def test_a_slider_has_no_value_until_it_is_touched(sqlite_server, browsers):
    session = study(sqlite_server, follower=[SLIDER], settle=2)
    page = browsers.page(color_scheme="dark")
    begin(page, session)
    slider = page.get_by_role("slider")
    page.locator("#send").click()
    sees(page, "Enter a number.")
    expect(slider).to_have_attribute("aria-valuetext", "Nothing chosen yet")
    assert_accessible(page)
    slider.click()
    page.locator("#send").click()

    at_question(page, 2)
    sees(page, "a new question with the same figures")
    expect(slider).to_have_attribute("aria-valuetext", "Nothing chosen yet")
    expect(page.locator("#y0")).to_have_value("")
    assert answers(session) == [([20], "accepted")]


def test_a_waiting_page_wakes_by_itself_and_outlasts_a_pause(sqlite_server, page):
    session = study(sqlite_server)
    other = session.join()
    held = other.claim(3)
    start(page, session)
    sees(page, "Waiting for the next question")
    assert_accessible(page)
    for probe in held:
        other.answer(probe)
    at_question(page, 1)
    session.post("/pause")
    send(page, "3")
    sees(page, "The study is paused")
    session.post("/resume")
    at_question(page, 2)


def test_two_participants_share_a_browser_and_one_moves_to_another(sqlite_server, browsers):
    session = study(sqlite_server)
    page = browsers.page()
    begin(page, session, "&PROLIFIC_PID=first")
    send(page, "1")
    at_question(page, 2)
    begin(page, session, "&PROLIFIC_PID=second")
    page.goto(session.created["join_url"] + "&PROLIFIC_PID=third")
    sees(page, "one question at a time")

    elsewhere = browsers.page()
    elsewhere.goto(session.created["join_url"] + "&PROLIFIC_PID=first")
    elsewhere.get_by_role("button", name="Continue").click()
    at_question(elsewhere, 2)
    assert [person["answers"] for person in enrolled(session)] == [1, 0]


def test_each_role_sees_its_own_part_and_outlasts_its_invite(sqlite_server, browsers, page):
    browsers.allow("status of 403")
    parts = [{"name": "by_day", "role": "a"}, {"name": "by_night", "role": "b"}]
    session = study(sqlite_server, follower=parts, maximize="price * (by_day + by_night)")
    links = {role: invite["join_url"] for role, invite in session.created["roles"].items()}
    for role, hidden in [("a", "by_night"), ("b", "by_day")]:
        page.goto(links[role])
        page.get_by_role("button", name="Start").click()
        at_question(page, 1)
        assert hidden not in page.content()

    session.post("/invite", role="a")
    page.goto(links["a"])
    page.get_by_label("by_day").fill("4")
    page.keyboard.press("Enter")
    at_question(page, 2)
    expect(page).to_have_title("An evening at the theatre")
    assert [(p["role"], p["answers"]) for p in enrolled(session)] == [("a", 1), ("b", 0)]

    stranger = browsers.page()
    stranger.goto(links["a"])
    sees(stranger, "This link does not work")
    assert_accessible(stranger)


def test_the_code_reaches_those_whose_session_finished_under_them(sqlite_server, browsers, page):
    session = study(sqlite_server, lease_seconds=1)
    begin(page, session, "&PROLIFIC_PID=early")
    session.post("/finish")
    sees(page, "C0DE")

    page = browsers.page()
    page.goto(session.created["join_url"] + "&PROLIFIC_PID=late")
    sees(page, "This study has ended")
    page.goto(session.created["join_url"] + "&PROLIFIC_PID=early")
    page.get_by_role("button", name="Continue").click()
    sees(page, "C0DE")
    assert len(enrolled(session)) == 1


def test_unusable_answers_are_asked_again_until_the_study_fails(sqlite_server, page):
    session = study(sqlite_server, maximize="price * log(sold)", assignment="whole_round")
    begin(page, session)
    for _ in range(2):
        send(page, "0")
        expect(page.locator("#y0")).to_have_value("")
        sees(page, "could not use that answer")
    send(page, "0")
    sees(page, "had to stop early")
    sees(page, "C0DE")


def test_a_revoked_follower_and_a_deleted_study_are_told(sqlite_server, browsers, page):
    browsers.allow(FAILED_REQUEST)
    session = study(sqlite_server, lease_seconds=1)
    begin(page, session)
    session.post("/followers/1/revoke")
    sees(page, "Your access has ended")
    page.reload()
    sees(page, "Your access has ended")

    begin(page, session, "&participant=another")
    sqlite_server.http.delete(session.path).raise_for_status()
    sees(page, "This study is not available")
    page.reload()
    sees(page, "This study is not available")


def test_another_language_has_its_own_words_digits_and_direction(sqlite_server, browsers):
    words = {"start": "ابدأ", "progress": "السؤال {number}", "too_low": "الأدنى {lower}"}
    block = {"language": "ar-EG", "words": words, "question": "السعر {price}"}
    session = study(sqlite_server, block)
    page = browsers.page(**PHONE)
    page.goto(session.created["join_url"])
    page.get_by_role("button", name="ابدأ").click()
    sees(page, "السؤال ١")
    expect(page.locator("html")).to_have_attribute("dir", "rtl")
    send(page, "−٣")
    sees(page, "الأدنى ٠")
    assert_accessible(page)
    send(page, "١٢٫٥")
    sees(page, "السؤال ٢")
    assert answers(session) == [([12.5], "accepted")]


def test_the_leaders_text_stays_text(sqlite_server, page):
    markup = '</script><b id="planted">x</b>'
    block = dict.fromkeys(["title", "instructions", "consent", "completion_code"], markup)
    block |= {"question": markup + " {{price}}", "words": {"required": markup}}
    named = {"label": markup, "unit": markup}
    session = study(
        sqlite_server,
        block | {"answers_per_follower": 1},
        leader=[{"name": "price", "start": 5, **named}],
        follower=[{"name": "sold", **named}],
    )
    page.goto(session.created["join_url"] + "&PROLIFIC_PID=" + markup)
    page.get_by_role("checkbox").check()
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".ask")).to_have_text(markup + " {price}")
    send(page, "")
    expect(page.locator("#y0-error")).to_have_text(markup)
    send(page, "1")
    expect(page.locator("#code")).to_have_text(markup)
    expect(page.locator("#planted")).to_have_count(0)
