"""A small paid study, and playing it over plain HTTP."""

import csv
import io

from tests.support.server import bearer
from tests.support.wire import Session, body

BONUS = {"rate": 0.01, "currency": "GBP", "cap": 5}
QUIZ = [
    {"name": "sum", "text": "2 + 5?", "answer": 7, "feedback": "Count on from five."},
    {"name": "who", "text": "Who pays?", "options": ["I do", "They do"], "answer": "They do"},
]
RIGHT = {"sum": 7, "who": "They do"}
CODES = {"completion_code": "D0NE", "screened_out_code": "0UT", "too_late_code": "L8"}


def study(server, block, **changes):
    """The ticket game, with rounds that are long enough for several people."""
    return Session.create(server, study=CODES | block, **{"replicates": 4} | changes)


def paid(server, block=None, **changes):
    pay = {"payoff": "sold", "bonus": BONUS, "answers_per_follower": 2}
    return study(server, pay | (block or {}), **changes)


def work(person):
    return body(person.post("/claims"))


def reply(person, answers, step=None):
    """Reply to the step that is due, and return what comes next."""
    sent = person.post("/replies", step=step or work(person)["step"]["id"], answers=answers)
    assert sent.status_code == 204, sent.text
    return work(person)


def give(person, *values):
    for value in values:
        person.answer(person.claim()[0], [value])
    return person


def as_follower(person, method, path):
    session = person.session
    return session.http.request(method, session.path + path, headers=bearer(person.token))


def text_of(session, path, **params):
    return session.http.get(session.path + path, params=params).raise_for_status().text


def join_page(session):
    reply = session.http.get(session.created["join_url"], headers={"Authorization": ""})
    return reply.raise_for_status().text


def table(session, name):
    return [*csv.DictReader(io.StringIO(text_of(session, f"/exports/{name}.csv")))]


def restored(session):
    copy = session.http.post("/v1/sessions/restore", content=session.replay())
    return Session(session.server, body(copy))


def roster(session, field):
    return [follower[field] for follower in session.get("/followers")["followers"]]
