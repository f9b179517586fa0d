"""A study's pages in Chromium: payoffs, steps, endings, frames, pictures and the try-out."""

import math

import pytest
from playwright.sync_api import expect

from firstmover.game.formula.functions import FUNCTIONS
from firstmover.game.spec import Spec
from firstmover.game.study.formulas import payoff_of
from firstmover.web import assets
from tests.study.build import QUIZ, give, join_page, paid, roster, study, table
from tests.support.browser import PHONE, assert_accessible
from tests.support.server import wait_until
from tests.support.wire import tickets
from tests.web.leader import at, press, session_at, sign_in
from tests.web.person import FAILED_REQUEST, at_question, begin, button, sees, send, start

SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30"/>'
DOT = "data:image/gif;base64,R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7"


def test_the_page_computes_every_function_as_the_server_does(sqlite_server, page):
    arguments = {"pow": "price, sold", "atan2": "price, sold", "dot": "[price, 2], [sold, 3]"}
    arguments |= dict.fromkeys(["min", "max", "sum", "mean", "prod", "norm"], "[price, sold, 0.4]")
    arguments |= dict.fromkeys(["transpose", "diag"], "[price, sold]")
    formulas = [f"sum({name}({arguments.get(name, 'price - sold')}))" for name in FUNCTIONS]
    formulas += ["-price^2 / sold + 2*sold^2.5 - 1/price", "max(0, log(sold - price))", "7"]
    payoffs = [payoff_of(Spec(**tickets(study={"payoff": text})), "") for text in formulas]
    points = [([0.7], [0.2]), ([0.3], [2.9]), ([0.7], [None])]
    page.goto(study(sqlite_server, {}).created["join_url"])
    computed = page.evaluate(
        """async ([module, programs, points]) => {
            const { compute } = await import(module);
            return programs.map((program) => points.map(([x, y]) => compute(program, x, y)));
        }""",
        [assets.path_of("follower/compute.js"), [p.program() for p in payoffs], points],
    )
    for text, payoff, values in zip(formulas, payoffs, computed, strict=True):
        assert values == pytest.approx([payoff(*p) for p in points], rel=1e-12, nan_ok=True), text
    assert math.isnan(computed[-2][0])


def test_values_follow_the_answer_that_is_being_considered(sqlite_server, page):
    block = {"question": "You would keep {100 - 2*sold}.", "payoff_unit": "£", "cant_say": True}
    begin(page, paid(sqlite_server, block | {"payoff": "sold / 4"}))
    expect(page.locator(".ask")).to_have_text("You would keep ….")
    page.locator("#y0").fill("10")
    expect(page.locator(".ask")).to_have_text("You would keep 80.")
    sees(page, "With this answer you earn £2.50")
    page.locator("#y0").fill("-1")
    sees(page, "Give an answer to see what it earns")
    send(page, "402")
    sees(page, "Your last answer earned £100.50")
    expect(page.locator("#progress")).to_have_text("Question 2 of 2")
    press(page, "I can’t say")
    expect(page.locator("#amount")).to_have_text("£1.01")
    expect(page.locator("#result")).to_be_hidden()


def test_failing_the_quiz_by_keyboard_across_a_reload(sqlite_server, page):
    session = study(sqlite_server, {"quiz": QUIZ})
    start(page, session, "&PROLIFIC_PID=p")
    expect(page.get_by_role("heading", name="Check your understanding")).to_be_focused()
    for key in ("Tab", "8", "Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    sees(page, "Count on from five")
    button(page, "Continue").click()
    expect(page.locator("#item0")).to_be_focused()
    page.locator("#item0").fill("9")
    page.reload()
    sees(page, "Tries left: 1")
    expect(page.locator("#item0")).to_have_value("9")
    page.locator("#item0").press("Enter")
    expect(page.get_by_role("heading", name="The study ends here")).to_be_focused()
    expect(page.locator("#code")).to_have_text("0UT")
    assert_accessible(page)
    assert [row["value"] for row in table(session, "replies")][::2] == ["8.0", "9.0"]


def test_a_closed_tab_gives_its_question_and_its_place_back(sqlite_server, browsers):
    browsers.allow(FAILED_REQUEST)
    session = study(sqlite_server, {"max_followers": 2, "answers_per_follower": 2}, replicates=1)
    leaver, late = browsers.page(), browsers.page()
    begin(leaver, session, "&PROLIFIC_PID=leaver")
    give(session.join(), 30, 30)
    late.goto(session.created["join_url"] + "&PROLIFIC_PID=late")
    sees(late, "This study is full")
    expect(late.locator("#code")).to_have_text("L8")

    back = leaver.context.new_page()
    with leaver.expect_event("close"):
        leaver.close(run_before_unload=True)
    # The tab's last request may still be on its way.
    wait_until(lambda: '"screen": "welcome"' in join_page(session))
    start(late, session, "&PROLIFIC_PID=late")
    at_question(late, 1)
    assert session.get()["round"] == 0, "the leaver's question is the only one that was left"
    back.goto(session.created["join_url"] + "&PROLIFIC_PID=leaver")
    sees(back, "Your place has gone to someone else")
    sees(back, "Please return your submission")


def test_a_games_context_comes_from_the_link(sqlite_server, page):
    context = [{"name": "day", "categories": ["Fri", "Sat"]}, {"name": "heat"}]
    session = study(sqlite_server, {}, context=context, method={}, replicates=1)
    page.goto(session.created["join_url"] + "&day=Sat")
    sees(page, "This link does not work")
    begin(page, session, "&Day=sat&heat=21.5")
    send(page, "3")
    at_question(page, 2)
    assert session.records("response")[0]["context"] == {"day": "Sat", "heat": 21.5}


def test_a_reload_keeps_its_question_and_its_place(sqlite_server, page):
    session = study(sqlite_server, {"max_followers": 1})
    begin(page, session)
    page.locator("#y0").fill("12")
    page.reload()
    expect(page.locator("#y0")).to_have_value("12")
    assert session.http.post(session.path + "/followers").status_code == 409


def test_a_named_site_may_frame_the_page_even_with_no_storage(sqlite_server, browsers):
    browsers.allow("frame-ancestors", FAILED_REQUEST)
    host = sqlite_server.url.replace("127.0.0.1", "localhost")
    block = {"frame_origins": [host], "id_parameter": "workerId", "answers_per_follower": 1}
    session, page = study(sqlite_server, block), browsers.page()
    page.context.add_init_script(
        'Object.defineProperty(window, "localStorage", { get() { throw new Error("blocked"); } })'
    )

    def framed(link):
        page.goto(host + "/healthz")
        page.set_content(f'<iframe title="Study" width="600" height="600" src="{link}"></iframe>')
        page.evaluate("addEventListener('message', ({ data }) => (window.heard = data))")
        return page.frames[1]

    assert framed(study(sqlite_server, {}).created["join_url"]).url.startswith("chrome-error:")
    preview = framed(session.created["join_url"] + "&assignmentId=ASSIGNMENT_ID_NOT_AVAILABLE")
    sees(preview, "This link lacks your id")
    expect(button(preview, "Start")).to_have_count(0)
    link = session.created["join_url"] + "&workerId=W1&assignmentId=A1"
    button(frame := framed(link), "Start").click()
    expect(frame.locator("#progress")).to_have_text("Question 1")
    button(frame := framed(link), "Continue").click()
    send(frame, "3")
    heard = page.wait_for_function("() => window.heard").json_value()
    assert heard == {"firstmover": "finished", "code": "D0NE"}
    assert (roster(session, "participant"), roster(session, "submission")) == (["W1"], ["A1"])


def test_trying_a_study_stores_nothing_and_its_copy_knows_a_browser(sqlite_server, page):
    session = paid(sqlite_server, {"quiz": QUIZ[:1], "practice": [{}]})
    before = session.replay()
    sign_in(page, sqlite_server, at(session, "/invite"))
    sees(page, "Only the server's own computer can open this link")
    press(page, "Try it yourself")
    press(page, "Start")
    page.locator("#item0").fill("6")
    press(page, "Continue")
    sees(page, "Count on from five")
    page.locator("#item0").fill("7")
    press(page, "Continue")
    sees(page, "Practice question")
    send(page, "99")
    for number, text in enumerate(("10", "25"), 1):
        at_question(page, number)
        send(page, text)
    expect(page.locator("#amount")).to_have_text("£0.35")
    assert (session.replay(), page.evaluate("localStorage.length")) == (before, 0)

    start(page, session)
    sees(page, "Check your understanding")
    page.goto(sqlite_server.url + at(session, "/copy"))
    page.get_by_label("Most answers").fill("600")
    press(page, "Copy the study")
    page.wait_for_url("**/invite?*")
    copy = session_at(sqlite_server, page.url)
    assert (copy.created["followers"], copy.created["spec"]["stop"]["max_responses"]) == (0, 600)
    page.goto(copy.created["join_url"])
    sees(page, "You have taken part before")


def test_pictures_are_uploaded_in_the_form_and_a_lost_one_is_named(sqlite_server, browsers):
    page = browsers.page(**PHONE)
    sign_in(page, sqlite_server, "/dashboard/new?example=tickets")
    page.get_by_label("Instructions").fill(f"![A dot]({DOT}) ![A lost map](lost.png)")
    upload = {"name": "the hall.svg", "mimeType": "image/svg+xml", "buffer": SVG}
    page.get_by_label("Pictures").set_input_files(upload)
    expect(button(page, "Remove the hall.svg")).to_be_visible()
    press(page, "Create the session")
    page.wait_for_url("**/sessions/*")
    session = session_at(sqlite_server, page.url)
    page.goto(sqlite_server.url + at(session, "/invite"))
    sees(page, "cannot show: lost.png")
    page.goto(session.created["join_url"])
    sees(page, "A lost map")
    widths = "[...document.querySelectorAll('#welcome img')].map((image) => image.naturalWidth)"
    assert page.evaluate(widths) == [1, 40]
