"""The leader's clients against a real server."""

import asyncio
import inspect
import json
import subprocess
import sys

import httpx
import numpy as np
import pytest
from matplotlib.figure import Figure

import firstmover_client as sdk
from firstmover_client import AsyncClient, Client, _leading, follow, follow_async
from tests.sdk.transports import Meddling
from tests.support.wire import demand, tickets


def test_importing_it_loads_no_server_and_nothing_optional():
    code = "import sys, firstmover_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"firstmover", "fastapi", "sqlalchemy", "casadi", "scipy", "pandas", "matplotlib"}
    assert "firstmover_client" in loaded
    assert not heavy & set(loaded)


def test_both_clients_have_the_same_methods():
    def surface(kind):
        methods = {name: getattr(kind, name) for name in dir(kind) if not name.startswith("_")}
        return {
            name: (inspect.signature(method), method.__doc__)
            for name, method in methods.items()
            if name not in ("close", "aclose")
        }

    assert surface(Client) == surface(AsyncClient)
    assert surface(sdk.Follower) == surface(sdk.AsyncFollower)


def test_arrays_go_in_and_come_out(client):
    spec = tickets(
        leader=[{"name": "price", "start": np.float32(5), "lower": -np.inf, "upper": np.inf}],
        constants={"unit_cost": np.array([2]), "M": np.eye(1)},
        maximize="(x - unit_cost) @ M @ y",
        stop={"max_rounds": np.int64(5)},
    )
    session = client.create(spec)
    follow(session.join_url, lambda x: 40 - 2 * x)
    session, rounds = client.get(session), client.rounds(session)
    assert spec["leader"][0]["upper"] == np.inf
    assert session.recommendation.x.dtype == np.float64
    assert session.recommendation.x == pytest.approx([11], abs=0.01)
    assert rounds[0].gradient == pytest.approx([24])
    assert rounds[0].probes[0].responses[0].y.tolist() == [30]
    assert client.rounds(session.id, after=2) == rounds[3:]


def test_the_async_client_plays_with_async_and_plain_followers(sqlite_server, tmp_path):
    async def ponder(x):
        await asyncio.sleep(0)
        return demand(x)

    async def main():
        async with AsyncClient(sqlite_server.url, sqlite_server.key) as client:
            session = await client.create(tickets())
            ended, *_ = await asyncio.gather(
                client.wait(session),
                follow_async(session.join_url, ponder),
                follow_async(session.join_url, demand),
            )
            return ended, await client.save_replay(session, tmp_path / "replay.jsonl")

    session, replay = asyncio.run(main())
    assert (session.status, session.responses, session.followers) == ("finished", 15, 2)
    assert replay.read_text().count('"type":"response"') == 15


def test_the_blocking_client_works_inside_a_running_loop(client):
    async def notebook_cell():
        session = client.create(tickets())
        return sdk.bots.play([(session.join_url, demand)])[0].answers

    assert asyncio.run(notebook_cell()) == 15


def test_steering(client):
    session = client.create(tickets(stop={"max_rounds": 1}))
    assert client.pause(session).status == "paused"
    with pytest.raises(sdk.TimedOut, match="still paused"):
        client.wait(session, timeout=0)
    assert client.resume(session).status == "running"
    assert client.tune(session, step_size=0.1).spec["method"]["step_size"] == 0.1
    follow(session.join_url, demand)
    assert client.extend(session, max_rounds=2).status == "running"
    assert client.finish(session).status == "finished"
    assert client.verify(session).rounds == 1
    with pytest.raises(sdk.Conflict):
        client.pause(session)
    client.delete(session)
    with pytest.raises(sdk.NotFound):
        client.get(session)


def test_looking_after_followers(client):
    session = client.create(tickets())
    follow(session.join_url, demand, label="first", limit=1)
    (follower,) = client.followers(session)
    assert (follower.label, follower.answers) == ("first", 1)
    assert client.exclude(session, follower).excluded
    assert not client.include(session, follower.id).excluded
    assert client.revoke(session, follower).revoked
    assert client.erase(session, follower).label is None
    assert client.replace_invite(session).join_url != session.join_url
    with pytest.raises(sdk.NotAllowed, match="replaced"):
        follow(session.join_url, demand)


def test_lists_gather_every_page(client, monkeypatch):
    for part in (_leading.data, _leading.lifecycle, _leading.people):
        monkeypatch.setattr(part, "PAGE", 2)
    sessions = [client.create(tickets()) for _ in range(3)]
    for _ in range(5):
        follow(sessions[0].join_url, demand, limit=3, batch=3)
    assert [one.index for one in client.rounds(sessions[0])] == [0, 1, 2, 3, 4]
    assert [one.id for one in client.followers(sessions[0])] == [1, 2, 3, 4, 5]
    assert [one.id for one in client.sessions(limit=3)] == [one.id for one in sessions[::-1]]
    assert client.sessions(status="finished", limit=1)[0].id == sessions[0].id


def test_restore_and_fork(client, tmp_path):
    session = client.create(tickets())
    follow(session.join_url, demand, batch=3)
    restored = client.restore(client.save_replay(session, tmp_path / "replay.jsonl"))
    assert client.rounds(restored) == client.rounds(session)
    fork = client.fork(session, {"method": {"step_size": np.float64(0.05)}}, round=2)
    assert (fork.round, fork.spec["method"]["step_size"]) == (2, 0.05)


def test_a_failed_download_leaves_an_older_copy_whole(client, tmp_path):
    (path := tmp_path / "replay.jsonl").write_text("precious")
    with pytest.raises(sdk.NotFound):
        client.save_replay("0" * 20, path)
    assert path.read_text() == "precious"


def test_a_refusal_names_the_field(client):
    with pytest.raises(sdk.BadInput, match=r"leader\[0\]\.start") as refusal:
        client.create(tickets(leader=[{"name": "price", "start": np.nan}]))
    assert (refusal.value.status, list(refusal.value.faults)) == (422, ["leader[0].start"])


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda client: client.create("spec.json"), "must be a dict"),
        (lambda client: client.create(tickets(maximize=demand)), "function"),
        (lambda client: client.get("../healthz"), "session or its id"),
        (lambda client: client.frame("abc", "answers"), "'responses', 'rounds'"),
        (lambda client: client.create(sdk.games.load("demand_response").spec).join_url, "roles"),
    ],
)
def test_misuse_is_explained(client, misuse, words):
    with pytest.raises(sdk.BadInput, match=words):
        misuse(client)


def test_fields_from_a_newer_server_are_kept(sqlite_server):
    def add_fields(request, send):
        document = json.loads(send().content) | {"novelty": 1, "status": "dreaming"}
        document["recommendation"]["novelty"] = 2
        return httpx.Response(200, json=document)

    with Client(sqlite_server.url, sqlite_server.key, transport=Meddling(add_fields)) as client:
        session = client.create(tickets())
    assert (session.novelty, session.recommendation.novelty, session.status) == (1, 2, "dreaming")


def test_the_plot_shows_cost_against_responses(client):
    axes = Figure().subplots()
    for changes in ({}, {"method": {}, "stop": {"max_responses": 8}}):
        session = client.create(tickets(name="$\\broken$", **changes))
        client.plot(session, ax=Figure().subplots())
        follow(session.join_url, demand, batch=9)
        assert client.plot(session, ax=axes, best=162) is axes
    gradient, optimum, surrogate = axes.lines
    assert gradient.get_xydata()[[0, -1]].ravel() == pytest.approx([3, 90, 15, 162], abs=0.1)
    assert surrogate.get_xydata()[-1] == pytest.approx([8, 162], abs=0.5)
    assert (optimum.get_label(), len(axes.collections)) == ("known optimum", 1)
    axes.figure.draw_without_rendering()
