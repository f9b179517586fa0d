"""Whatever befalls the page, no answer is lost or doubled and no round is held up."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import assert_accessible
from tests.support.server import Server, free_port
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
from tests.web.proxy import reverse_proxy

BLOCK_STORAGE = """Object.defineProperty(window, "localStorage", {
    get() { throw new DOMException("blocked", "SecurityError"); },
})"""
HOLD_STORAGE_EVENTS = 'addEventListener("storage", (event) => event.stopImmediatePropagation())'


@pytest.mark.parametrize("storage", ["allowed", "blocked"])
def test_refresh_back_and_a_double_click(sqlite_server, page, storage):
    if storage == "blocked":
        page.add_init_script(BLOCK_STORAGE)
    session = study(sqlite_server)
    begin(page, session)
    question = page.locator(".ask").inner_text()
    page.locator("#y0").fill("12")
    page.reload()
    expect(page.locator("#y0")).to_have_value("12")
    expect(page.locator(".ask")).to_have_text(question)
    page.locator("#send").dblclick()
    at_question(page, 2)
    page.goto("about:blank")
    page.go_back()
    at_question(page, 2)
    assert answers(session) == [([12], "accepted")]
    assert len(enrolled(session)) == 1


def test_two_tabs_are_one_follower_and_keep_in_step(sqlite_server, page):
    session = study(sqlite_server)
    tab = page.context.new_page()
    tab.goto(session.created["join_url"])
    sees(tab, "one question at a time")
    begin(page, session)
    at_question(tab, 1)
    send(page, "1")
    at_question(tab, 2)
    send(tab, "2")
    at_question(page, 3)
    assert answers(session) == [([1], "accepted"), ([2], "accepted")]
    assert len(enrolled(session)) == 1


def test_a_tab_that_fell_behind_cannot_answer_again(sqlite_server, browsers, page):
    browsers.allow("status of 409")
    session = study(sqlite_server)
    page.context.add_init_script(HOLD_STORAGE_EVENTS)
    page.clock.install(time=0)
    page.clock.pause_at(100)
    begin(page, session)
    tab = page.context.new_page()
    tab.goto(page.url)
    at_question(tab, 1)
    send(page, "1")
    at_question(page, 2)
    send(tab, "2")
    sees(tab, "already answered that question")
    at_question(tab, 2)
    assert answers(session) == [([1], "accepted")]


def test_an_answer_given_offline_is_sent_later_even_from_a_new_tab(sqlite_server, browsers, page):
    browsers.allow(FAILED_REQUEST)
    session = study(sqlite_server)
    begin(page, session)
    context = page.context
    context.set_offline(True)
    send(page, "1")
    sees(page, "your answer will be sent")
    context.set_offline(False)
    at_question(page, 2)
    expect(page.locator("#connection")).to_be_hidden()

    context.set_offline(True)
    send(page, "2")
    sees(page, "your answer will be sent")
    page.close()
    context.set_offline(False)
    page = context.new_page()
    page.goto(session.created["join_url"])
    at_question(page, 3)
    assert answers(session) == [([1], "accepted"), ([2], "accepted")]


def test_lost_replies_double_neither_a_follower_nor_an_answer(sqlite_server, browsers, page):
    browsers.allow(FAILED_REQUEST)

    def lose_reply(route):
        route.fetch()
        route.abort()

    page.route("**/followers", lose_reply, times=1)
    page.route("**/responses", lose_reply, times=1)
    session = study(sqlite_server, {"max_followers": 1})
    begin(page, session)
    send(page, "1")
    at_question(page, 2)
    assert answers(session) == [([1], "accepted")]


def leave_alone(page):
    """Until the page, finding nobody there, asks after the study without claiming."""
    with page.expect_response("**/responses"):
        page.clock.fast_forward("05:00")


def test_an_attended_page_renews_its_lease(sqlite_server, page):
    page.clock.install()
    with page.expect_response("**/claims") as first:
        begin(page, study(sqlite_server))
    (leased,) = first.value.json()["probes"]
    for _ in range(2):
        page.keyboard.press("1")
        with page.expect_response("**/claims") as later:
            page.clock.fast_forward("02:00")
        (renewed,) = later.value.json()["probes"]
        assert renewed["id"] == leased["id"]
        assert renewed["expires_at"] != leased["expires_at"]
        page.evaluate("new Promise(requestAnimationFrame)")


@pytest.mark.parametrize("typed", ["", "9"])
def test_an_abandoned_page_lets_its_question_go(sqlite_server, page, typed):
    session = study(sqlite_server, lease_seconds=1)
    page.clock.install()
    begin(page, session)
    page.locator("#y0").fill(typed)
    leave_alone(page)
    other = session.join()
    while session.get()["round"] == 0:
        (probe,) = other.claim(wait=20)
        other.answer(probe)

    with page.expect_response("**/claims"):
        page.mouse.move(5, 5)
    if typed:
        page.locator("#send").click()
        at_question(page, 2)
        assert answers(session)[-1] == ([9], "late")
    else:
        sees(page, "passed on while you were away")
        send(page, "8")
        at_question(page, 2)
        assert answers(session)[-1] == ([8], "accepted")


def test_a_waiting_page_left_alone_gives_its_question_back_and_takes_no_more(sqlite_server, page):
    session = study(sqlite_server)
    other = session.join()
    held = other.claim(3)
    page.clock.install()
    with page.expect_request(lambda request: '"wait":10' in (request.post_data or "")):
        start(page, session)
    for probe in held:
        other.answer(probe)
    at_question(page, 1)
    leave_alone(page)
    sees(page, "Are you still there?")
    assert_accessible(page)
    for _ in range(2):
        held = other.claim(3)
        assert len(held) == 3
        for probe in held:
            other.answer(probe)
        leave_alone(page)
    page.keyboard.press("Tab")
    at_question(page, 1)


def test_behind_a_proxy_and_through_a_restart(tmp_path, browsers, page):
    port = free_port()
    with (
        reverse_proxy(port) as proxy,
        Server(tmp_path, port=port, env={"FIRSTMOVER_PUBLIC_URL": proxy.url}) as server,
    ):
        session = study(server, {"answers_per_follower": 2})
        assert session.created["join_url"].startswith(proxy.url)
        begin(page, session)
        send(page, "1")
        at_question(page, 2)
        proxy.strips = False
        page.reload()
        at_question(page, 2)

        browsers.allow("status of 502")
        server.kill()
        send(page, "2")
        sees(page, "your answer will be sent")
        server.start()
        sees(page, "C0DE")
        assert answers(session) == [([1], "accepted"), ([2], "accepted")]
    log = server.log.read_text()
    assert session.created["invite"] not in log
    assert "follower_" not in log
