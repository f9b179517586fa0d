"""Surveys, the quiz, practice and attention checks, as the server enforces them."""

import json

import pytest

from tests.study.build import (
    QUIZ,
    RIGHT,
    give,
    join_page,
    reply,
    restored,
    roster,
    study,
    table,
    work,
)
from tests.support.wire import Session, refusal

CHECK = {
    "name": "look",
    "text": "Type 'blue sky'",
    "type": "text",
    "answer": "blue sky",
    "after": 1,
}
SURVEY = [
    {"name": "age", "text": "Age?", "lower": 18, "step": 1},
    {"name": "why", "text": "Why?", "type": "text", "optional": True},
]


def test_the_steps_come_in_order_and_are_all_in_the_export(server):
    block = {
        "survey_before": [{"name": "hand", "text": "Hand?", "options": ["Left", "Right"]}],
        "quiz": QUIZ,
        "practice": [{"price": 9}],
        "attention_checks": [CHECK],
        "survey_after": SURVEY,
        "answers_per_follower": 2,
    }
    session = study(server, block)
    person = session.join(participant="p")
    assert work(person)["probes"] == []
    assert reply(person, {"hand": "Left"})["step"]["kind"] == "quiz"
    assert reply(person, RIGHT)["step"]["x"] == [9]
    assert reply(person, {"sold": 3})["probes"]
    assert session.get()["responses"] == 0
    check = work(give(person, 30))
    assert (check["probes"], check["step"]["kind"]) == ([], "survey")
    reply(person, {"look": " Blue  SKY"})
    last = work(give(person, 31))
    assert (last["done"], last["completion"], roster(session, "stage")) == (
        False,
        None,
        ["answering"],
    )
    done = reply(person, {"age": 30, "why": "=cheap"})
    assert (done["outcome"], done["completion"]["code"]) == ("finished", "D0NE")

    rows = [
        (row["kind"], row["item"], row["value"], row["right"]) for row in table(session, "replies")
    ]
    assert rows == [
        ("survey_before", "hand", "Left", ""),
        ("quiz", "sum", "7.0", "true"),
        ("quiz", "who", "They do", "true"),
        ("practice", "sold", "3.0", ""),
        ("attention_check", "look", " Blue  SKY", "true"),
        ("survey_after", "age", "30.0", ""),
        ("survey_after", "why", "'=cheap", ""),
    ]
    session.assert_verifies()
    assert work(restored(session).join(participant="p"))["outcome"] == "finished"
    assert table(Session(server, session.post("/forks")), "replies") == []

    session.post(f"/followers/{person.id}/erase")
    assert "cheap" not in session.replay()
    assert table(session, "replies")[-2]["value"] == "30.0"
    session.assert_verifies()


def test_a_retry_uses_no_try_and_the_last_wrong_one_screens_out(server):
    session = study(server, {"quiz": QUIZ, "max_followers": 1})
    person = session.join(participant="p")
    first = work(person)["step"]
    for _ in range(3):
        again = reply(person, RIGHT | {"sum": 8}, first["id"])["step"]
        assert again["tries_left"] == 1
    assert [(i["wrong"], i["feedback"]) for i in again["items"]] == [
        (True, "Count on from five."),
        (False, None),
    ]
    out = reply(person, RIGHT | {"who": "I do"})
    assert (out["done"], out["outcome"], out["completion"]["code"]) == (True, "screened_out", "0UT")
    assert reply(person, RIGHT, again["id"]) == out
    assert work(session.join(participant="p")) == out
    assert work(restored(session).join(participant="p")) == out
    assert work(session.join(participant="replacement"))["step"]["tries_left"] == 2


def test_no_right_answer_or_feedback_reaches_a_follower_unearned(sqlite_server):
    secret = {"name": "q", "text": "Well?", "answer": 86753, "feedback": "Look at the table."}
    session = study(sqlite_server, {"quiz": [secret], "attention_checks": [CHECK]})
    person = session.join()
    seen = [
        json.dumps(work(person)),
        join_page(session),
        session.http.get(
            session.path + "/brief", headers={"Authorization": f"Bearer {person.token}"}
        ).text,
    ]
    for hidden in ("86753", "Look at the table", "blue sky", "D0NE", '"0UT"', '"L8"'):
        assert not any(hidden in text for text in seen)
    assert "86753" not in json.dumps(reply(person, {"q": 1}))


@pytest.mark.parametrize(
    ("allowed", "stage"), [(None, "answering"), (1, "answering"), (0, "screened_out")]
)
def test_a_failed_check_is_flagged_and_screens_out_only_if_asked(sqlite_server, allowed, stage):
    session = study(sqlite_server, {"attention_checks": [CHECK], "max_failed_checks": allowed})
    after = reply(give(session.join(), 30), {"look": "red"})
    assert (after["step"], bool(after["probes"])) == (None, stage == "answering")
    assert (roster(session, "stage"), roster(session, "flags")) == ([stage], [["failed_check"]])


def test_the_end_of_the_session_skips_what_no_longer_matters(sqlite_server):
    session = study(sqlite_server, {"quiz": QUIZ, "survey_after": SURVEY})
    in_the_quiz, answering = session.join(), session.join()
    reply(answering, RIGHT)
    give(answering, 30)
    session.post("/finish")
    assert work(in_the_quiz)["completion"]["code"] == "D0NE"
    assert work(answering)["step"]["items"][0]["name"] == "age"
    assert work(session.join())["completion"]["code"] == "L8"


@pytest.mark.parametrize(
    ("answers", "detail"),
    [
        ({}, "answers.age: is required"),
        ({"age": 17}, "answers.age: must be at least 18"),
        ({"age": 20.5}, "steps of 1"),
        ({"age": "old"}, "must be a number"),
        ({"age": 20, "why": 3}, "must be text"),
        ({"age": 20, "whi": ""}, "did you mean 'why'?"),
        ({"age": 20, "why": "a" * 2001}, "too long"),
    ],
)
def test_a_reply_that_does_not_fit_is_refused_whole(sqlite_server, answers, detail):
    session = study(sqlite_server, {"survey_before": SURVEY})
    person = session.join()
    assert detail in refusal(person.post("/replies", step="1.1", answers=answers), 422)
    assert session.records("replied") == []


def test_people_who_are_too_fast_or_always_the_same_are_flagged(sqlite_server):
    session = study(sqlite_server, {"min_seconds": 2})
    for who, seconds, values in [
        ({}, 5, (1, 1, 1, 2)),
        ({}, 5, (1, 1, 1, 1)),
        ({"participant": "p"}, 1.5, (1, 2)),
        ({"label": "bot"}, 0, (1, 2)),
    ]:
        person = session.join(**who)
        for value in values:
            answer = {"probe": person.claim()[0]["id"], "y": [value], "seconds": seconds}
            person.post("/responses", responses=[answer])
    expected = [[], ["same_answer"], ["too_fast"], []]
    assert roster(session, "flags") == roster(restored(session), "flags") == expected
    assert [row["flags"] for row in table(session, "followers")] == [" ".join(f) for f in expected]
