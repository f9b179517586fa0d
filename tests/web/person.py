"""Using the follower's page as a person would."""

from playwright.sync_api import expect

from tests.support.wire import Session

STUDY = {
    "title": "An evening at the theatre",
    "question": "A ticket costs {price}. How many would you buy?",
    "completion_code": "C0DE",
}
FAILED_REQUEST = "Failed to load resource"


def study(server, block=None, **changes):
    """A session of the ticket game. `block` changes its `study` block."""
    return Session.create(server, study=STUDY | (block or {}), **changes)


def start(page, session, extra=""):
    page.goto(session.created["join_url"] + extra)
    page.get_by_role("button", name="Start").click()


def at_question(page, number):
    expect(page.locator("#progress")).to_be_visible()
    expect(page.locator("#progress")).to_contain_text(f"Question {number}")


def begin(page, session, extra=""):
    start(page, session, extra)
    at_question(page, 1)


def send(page, text):
    page.locator("#y0").fill(text)
    page.locator("#send").click()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def sees(page, text):
    expect(page.get_by_text(text).filter(visible=True)).to_be_visible()


def answers(session):
    return [(record["y"], record["outcome"]) for record in session.records("response")]


def enrolled(session):
    return session.get("/followers")["followers"]
