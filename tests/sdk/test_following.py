"""Followers against a real server."""

import asyncio
import threading

import httpx
import numpy as np
import pandas as pd
import pytest

import firstmover_client as sdk
from firstmover_client import Follower, bots, follow, follow_async
from tests.sdk.transports import Meddling
from tests.support.wire import demand, tickets

PAIR = {"follower": [{"name": "sold", "lower": 0}, {"name": "other"}]}


@pytest.mark.parametrize(
    "y",
    [
        (3, 0.1),
        np.array([[3], [0.1]]),
        [np.array([3]), np.float64(0.1)],
        {"other": np.array([0.1]), "sold": np.int64(3)},
        pd.Series({"other": 0.1, "sold": 3}),
        pd.Series([3, 0.1]),
    ],
    ids=lambda y: type(y).__name__,
)
def test_an_answer_may_take_any_usual_form(client, y):
    session = client.create(tickets(**PAIR))
    follow(session.join_url, lambda x: y, limit=3, batch=3)
    assert client.rounds(session)[0].probes[0].responses[0].y.tolist() == [3, 0.1]


@pytest.mark.parametrize(
    ("y", "words"),
    [(np.nan, "finite"), (True, "number"), ("3", "number"), (-1, "least"), ([1, 2], "2 v")],
)
def test_a_bad_answer_is_explained(client, y, words):
    session = client.create(tickets())
    with pytest.raises(sdk.BadInput, match=words):
        follow(session.join_url, lambda x: y)
    assert client.get(session).responses == 0


def test_a_bad_answer_does_not_take_its_batch_with_it(client):
    session = client.create(tickets())
    with pytest.raises(sdk.BadInput, match="least"):
        follow(session.join_url, lambda x: -1 if x[0] == 5 else demand(x), batch=3)
    assert client.get(session).responses == 2


@pytest.mark.parametrize("trouble", [ZeroDivisionError, KeyboardInterrupt])
def test_a_follower_that_fails_hands_in_its_answers_and_frees_its_probes(client, trouble):
    session, answers = client.create(tickets()), [30]

    def answer(x):
        if not answers:
            raise trouble
        return answers.pop()

    with pytest.raises(trouble):
        follow(session.join_url, answer, batch=3)
    with Follower(session.join_url) as other:
        assert (client.get(session).responses, len(other.claim(3).probes)) == (1, 2)


def test_an_answer_outlives_a_followers_patience(client):
    session, down = client.create(tickets(stop={"max_rounds": 1})), threading.Event()

    def outage(request, send):
        if down.is_set():
            raise httpx.ConnectError("refused")
        return send()

    with Follower(session.join_url, patience=0, transport=Meddling(outage)) as follower:
        with pytest.raises(sdk.Unavailable, match=r"not acknowledged.*12\.5"):
            follower.follow(lambda x: down.set() or 12.5)
        down.clear()
        follower.follow(demand)
    given = [r.y[0] for probe in client.rounds(session)[0].probes for r in probe.responses]
    assert (len(given), given.count(12.5)) == (3, 1)


@pytest.mark.parametrize(
    "run", [follow, lambda *args, **options: asyncio.run(follow_async(*args, **options))]
)
def test_a_slow_function_keeps_its_lease(client, run):
    session = client.create(tickets(lease_seconds=2))
    stolen = []
    with Follower(session.join_url) as rival:

        def slow(x):
            stolen.extend(rival.claim(wait=0 if stolen or x[0] != 5 else 2.6).probes)
            return demand(x)

        work = run(session.join_url, slow, limit=3, batch=3)
    assert (stolen, [receipt.outcome for receipt in work.results]) == ([], ["accepted"] * 3)


def test_a_follower_stops_when_its_own_part_is_done(client):
    session = client.create(tickets(study={"answers_per_follower": 4, "completion_code": "C0DE"}))
    work = follow(session.join_url, demand)
    assert (work.status, work.answers, work.completion.code) == ("running", 4, "C0DE")


def test_a_participant_claims_now_and_answers_from_another_process(client):
    session = client.create(tickets())
    with Follower(session.join_url, participant="shop") as today:
        assert [variable.name for variable in today.brief().follower] == ["sold"]
        (probe,) = today.claim().probes
    with Follower(session.join_url, participant="shop") as tomorrow:
        work = tomorrow.respond({probe.id: demand(probe.x)}, next=2)
    assert (work.results[0].outcome, len(work.probes)) == ("accepted", 2)


def test_a_join_link_may_have_a_path_prefix(client, sqlite_server):
    def proxy(request, send):
        assert request.url.raw_path.startswith(b"/join/my%20lab/v1/")
        request.url = request.url.copy_with(path=request.url.path.removeprefix("/join/my lab"))
        return send()

    link = client.create(tickets()).join_url.replace("/join/", "/join/my%20lab/join/")
    assert follow(f" {link}&lang=en\n", demand, limit=1, transport=Meddling(proxy)).answers == 1


@pytest.mark.parametrize("link", ["", "abc", "http://a.test/join/abc", "http://a.test/?invite=x"])
def test_a_broken_link_is_refused_before_any_request(link):
    with pytest.raises(sdk.BadInput, match="join_url"):
        follow(link, demand, transport=httpx.MockTransport(pytest.fail))


def test_an_async_function_needs_the_async_follower(client):
    with pytest.raises(TypeError, match="follow_async"):
        follow(client.create(tickets()).join_url, lambda x: asyncio.sleep(0))


def test_a_dropout_leaves_its_probe_until_the_lease_ends(client):
    game = sdk.games.load("duopoly")
    session = client.create(tickets(lease_seconds=1, stop={"max_rounds": 1}))
    assert follow(session.join_url, bots.human(game, dropout=1)).answers == 0
    assert follow(session.join_url, demand).answers == 3


def test_one_failing_bot_stops_the_others(client):
    idle = client.pause(client.create(tickets()))
    with pytest.raises(RuntimeError, match="StopIteration"):
        bots.play(
            [(idle.join_url, demand), (client.create(tickets()).join_url, lambda x: next(iter([])))]
        )
