"""A leader who asks, tells and corrects, and a follower with a context, against a real server."""

import asyncio

import numpy as np
import pandas as pd
import pytest

from firstmover_client import Answer, AsyncClient, BadInput, Conflict, Follower, follow

HOT = {"heat": 30, "day": "Sat"}
STALL = {
    "leader": [{"name": "price", "start": 4, "lower": 2, "upper": 9, "step": 0.1}],
    "follower": [{"name": "sold"}],
    "context": [
        {"name": "heat", "lower": 0, "upper": 40},
        {"name": "day", "categories": ["07", "Sat"]},
    ],
    "maximize": "(price - 2) * sold",
    "goal": "earn",
}


def sales(price, heat):
    return 150 + 2 * heat - 20 * price


def history():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"price": rng.uniform(2, 8, 30).round(1), "heat": rng.uniform(5, 35, 30)})
    return table.assign(
        day=["07", "Sat"] * 15, sold=sales(table.price, table.heat) + rng.normal(size=30)
    )


def test_asks_are_told_late_otherwise_or_never(client):
    session = client.create(STALL)
    first = client.ask(session, {"heat": np.float32(30), "day": "sat"}, idempotency_key="1 März")
    assert client.ask(session, {"heat": 30, "day": "sat"}, idempotency_key="1 März") == first
    second, third = client.ask_many(session, 2, pd.Series({"heat": 10, "day": "07"}))
    assert first.context == HOT
    client.tell(session, Answer(88, size=3), ask=second.id, x=4.5, context={"heat": 12})
    told = client.tell(session.id, {"sold": 130}, ask=first)
    again = client.tell(session, 130, ask=first)
    assert (told.outcome, again.outcome, again.seq) == ("accepted", "duplicate", told.seq)
    client.tell(session, None, x={"price": 9}, context=HOT)
    assert client.open_asks(session) == [third]
    failed, _, otherwise = client.responses(session)
    assert np.isnan(failed.y).all()
    assert (*otherwise.x, otherwise.context, otherwise.size) == (4.5, {"heat": 12, "day": "07"}, 3)
    assert client.frame(session).day.tolist() == ["07", "Sat", "Sat"]
    with pytest.raises(BadInput, match=r"context\.heat: is required"):
        client.ask(session, {"day": "Sat"})
    client.pause(session)
    with pytest.raises(Conflict, match="paused"):
        client.ask(session, HOT)


def test_predictions_and_recommendations_follow_the_context(client):
    session = client.create(STALL)
    client.import_data(session, history())
    cold = {"heat": 8, "day": "Sat"}
    best = [client.recommend(session, context).x[0] for context in (HOT, cold)]
    assert best == pytest.approx([6.25, 5.15], abs=0.3)
    forms = [
        ([4, 6], [HOT, cold]),
        (np.array([[4], [6]]), pd.DataFrame([HOT, cold])),
        ([{"x": [4], "context": HOT}, {"x": {"price": 6}, "context": cold}], None),
        (pd.DataFrame({"heat": [30, 8], "price": [4, 6]}), {"day": "Sat"}),
    ]
    first, *others = (client.predict(session.id, *form) for form in forms)
    assert others == [first] * 3
    assert [(*one.y, one.cost) for one in first] == [
        pytest.approx((130, 260), rel=0.05),
        pytest.approx((46, 184), rel=0.05),
    ]
    assert all(one.cost_interval[0] < one.cost < one.cost_interval[1] for one in first)
    assert client.predict(session, []) == []
    with pytest.raises(BadInput, match="1 rows for 2 points"):
        client.predict(session, [4, 6], [HOT])


def test_corrections_keep_the_session_and_it_still_verifies(client):
    session = client.create(STALL | {"constants": {"rent": 1}})
    client.import_data(session, history())
    asked = client.ask(session, HOT)
    told = client.tell(session, 1000, ask=asked)
    mended = client.correct(session, asked, y=100, context={"heat": 31})
    assert (mended.seq, *mended.y, mended.context["heat"], mended.corrected) == (
        told.seq,
        100,
        31,
        True,
    )
    assert client.correct(session, mended, size=2).y.tolist() == [100]
    assert client.retract(session, told.seq).retracted
    (table,) = client.imports(session)
    client.undo_import(session, table)
    assert [(one.rows, one.undone) for one in client.imports(session)] == [(30, True)]
    changes = {"leader": [{"name": "price", "upper": np.inf}], "maximize": "price * sold - rent"}
    changed = client.change(session, changes)
    assert (changed.join_url, changed.spec["leader"][0]["upper"]) == (session.join_url, None)
    assert client.verify(session).ok


def test_the_async_client_plays_a_choice(sqlite_server):
    options = [{"name": name, "type": "yes_no", "choice": "size"} for name in ("small", "large")]

    async def play():
        async with AsyncClient(sqlite_server.url, sqlite_server.key) as client:
            spec = STALL | {"follower": options, "context": [], "maximize": "price * large"}
            session = await client.create(spec)
            await client.tell(session.id, "large", ask=await client.ask(session))
            return await client.responses(session, limit=1)

    assert asyncio.run(play())[0].y.tolist() == [0, 1]


def test_a_follower_claims_with_a_context(client):
    session = client.create(STALL | {"goal": "learn"})
    with Follower(session.join_url) as follower:
        (probe,) = follower.claim(context=HOT).probes
        work = follower.respond({probe.id: 90}, next=1, context=HOT | {"heat": 5})
    assert (probe.context, work.probes[0].context["heat"]) == (HOT, 5)
    follow(session.join_url, lambda x: sales(x[0], 20), limit=2, context={"heat": 20, "day": "07"})
    assert [play.context["heat"] for play in client.responses(session)] == [20, 20, 30]
