"""How the dashboard shows yes or no, choices, sizes and missing answers."""

import math
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from firstmover.game.spec import FollowerVariable, LeaderVariable, Spec
from firstmover.methods.interface import Recommendation
from firstmover.web import pages
from firstmover.web.dashboard import wording
from firstmover.web.dashboard.marks import Answer, marks, shares, wilson
from tests.support.wire import Session, body, tickets
from tests.web.leader import at, drawn, sign_in

PRICE = LeaderVariable(name="price", start=1)


def answer(x, y, size=1, flagged=False):
    return Answer(x, y, 1, [], size, flagged)


def test_wilsons_interval_ends_where_the_share_is_just_significant():
    low, high = wilson(37 / 1200, 1200)
    scores = [(37 / 1200 - end) / math.sqrt(end * (1 - end) / 1200) for end in (low, high)]
    assert scores == pytest.approx([1.6449, -1.6449], abs=1e-4)
    assert wilson(0, 10) == pytest.approx((0, 0.2129), abs=1e-4)


def test_shares_pool_neighbours_by_their_sizes():
    pooled = shares([answer(9, 0.1, 100), answer(1, 0.5, 30), answer(1.2, 1, 10)])
    assert [(s.x, s.share, s.size) for s in pooled] == [(1.05, 0.625, 40), (9, 0.1, 100)]
    singles = shares([answer(x / 10, x % 2) for x in range(3000)])
    assert (len(singles), sum(share.size for share in singles)) == (20, 3000)
    assert [share.size for share in shares([answer(x, 1) for x in range(11)])] == [5, 6]
    decades = [answer(10.0**power, 1, 50) for power in range(-2, 4)]
    assert [len(shares(decades, logarithmic=log)) for log in (False, True)] == [3, 6]


@pytest.mark.parametrize(
    ("variable", "ys", "size", "is_share"),
    [
        ({"type": "yes_no"}, [0], 1, True),
        ({}, [0, 1, 0, 0, None, 1], 1, True),
        ({}, [37 / 1200, 0], 1200, True),
        ({}, [0, 1], 1, False),
        ({}, [0] * 9, 1, False),
        ({}, [0, 1, 0, 1, 0.5], 1, False),
        ({}, [0, 1, 0, 1, 2], 1, False),
        ({"type": "count"}, [0, 1] * 5, 1, False),
    ],
)
def test_yes_or_no_is_recognised_without_a_type(variable, ys, size, is_share):
    answers = [answer(x, y, size) for x, y in enumerate(ys)]
    shown = marks(PRICE, FollowerVariable(name="v", **variable), {"answers": answers})
    assert (bool(shown["shares"]), bool(shown["answers"])) == (is_share, not is_share)
    assert shown["unanswered"] == [(x, 1) for x, y in enumerate(ys) if y is None]


def test_a_share_counts_a_flagged_yes_but_not_a_slip():
    answers = [answer(1, 0.25, 8), answer(1, 1, 2, flagged=True), answer(1, 10, flagged=True)]
    shown = marks(PRICE, FollowerVariable(name="v"), {"answers": answers})
    assert [share["share"] for share in shown["shares"]["answers"]] == [0.4]
    assert [dot.y for dot in shown["flagged"]] == [1, 10]


def test_answers_are_written_as_they_were_asked():
    option = {"type": "yes_no", "choice": "plan"}
    follower = [{"name": "a", **option}, {"name": "sold", "type": "yes_no"}]
    follower += [{"name": "b", "label": "Pro", **option}, {"name": "seats", "type": "count"}]
    written = {
        ((0, 1, 1, 3), 1): ["Pro", "Yes", "3"],
        ((0, 0, 0, None), 1): ["None of these", "No", "No answer"],
        ((0.25, 37 / 1200, 0.5, 2.5), 1200): ["a (25%), Pro (50%)", "3.08%", "2.5"],
        ((None,) * 4, 1): ["No answer"] * 3,
    }
    answers = [SimpleNamespace(y=y, size=size, role=None) for y, size in written]
    columns = wording.response_columns(Spec(**tickets(follower=follower)), answers)
    assert columns == (["plan", "sold", "seats"], [*written.values()])


def test_advice_gives_its_cautions_as_text_and_admits_an_unknown_gain():
    caution = {"code": "new_code", "message": "try <b> above 9"}
    best = Recommendation(x=[9], y=[0.031], cost=0.2, cautions=[caution])
    spec = Spec(**tickets(follower=[{"name": "sold", "type": "yes_no"}]))
    template = pages.templates.get_template("dashboard/templates/advice.html")
    html = template.make_module({"spec": spec, "say": wording}).advice(best)
    for text in ("Try &lt;b&gt; above 9.", "<strong>not known", "<b>3.1%"):
        assert text in html


def test_a_gradient_session_with_gaps_and_sizes_on_a_log_axis(sqlite_server, page):
    leader = [{"name": "price", "start": 5, "lower": 0.01, "upper": 100}]
    follower = [{"name": "sold", "type": "yes_no"}]
    session = Session.create(sqlite_server, leader=leader, follower=follower)
    crowd = session.join()
    replies = {4: {"y": [0.5], "size": 200}, 5: {"y": [True]}, 6: {"y": None}}
    responses = [{"probe": p["id"], **replies[round(p["x"][0])]} for p in crowd.claim(3)]
    body(crowd.post("/responses", responses=responses))

    for tab in ("", "/replay"):
        sign_in(page, sqlite_server, at(session, tab))
        assert drawn(page, "responses", "Answers")["y"] == [pytest.approx(101 / 201)]
        assert drawn(page, "responses", "No answer")["x"] == [6]
        assert page.evaluate("document.getElementById('responses').layout.xaxis.type") == "log"
    assert sorted(page.locator("#probes .answer").all_inner_texts()) == ["50%", "No answer", "Yes"]
    expect(page.locator("#probes")).to_contain_text("mean of 200")
