"""Simulated people arrive within a minute, on default settings: how long do they wait?"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.service.load import Connection
from tests.support.server import Server

WITHIN_SECONDS = 60
QUESTIONS = 4
THINKING_SECONDS = 2
LEAVERS = 0.1
"""For each person who stays, so many more vanish at their first question, and keep its lease."""
PATIENCE_SECONDS = 60


def _spec(people: int) -> dict[str, object]:
    return {
        "leader": [{"name": "price", "start": 8, "lower": 2, "upper": 30}],
        "follower": [{"name": "tickets", "lower": 0}],
        "maximize": "(price - 2) * tickets",
        "stop": {"max_responses": people * QUESTIONS},
        "study": {"answers_per_follower": QUESTIONS},
    }


def _person(server: Server, path: str, number: int, leaves: bool) -> list[float]:
    """The wait for each question. The first includes joining."""
    rng, since = np.random.default_rng(number), time.perf_counter()
    # The leader's key, since one address may join only so often with an invite.
    token = Connection(server.port, server.key).post(f"{path}/followers", {})["token"]
    connection, waits = Connection(server.port, token), []
    work = connection.post(f"{path}/claims", {})
    while not work["done"]:
        waited = time.perf_counter() - since
        if not work["probes"] and waited < PATIENCE_SECONDS:
            work = connection.post(f"{path}/claims", {"wait": 5})
            continue
        waits.append(waited)
        if leaves or not work["probes"]:
            break
        time.sleep(THINKING_SECONDS * rng.lognormal(0, 0.5))
        (probe,), since = work["probes"], time.perf_counter()
        answer = {"probe": probe["id"], "y": [max(40 - 2 * probe["x"][0] + rng.normal(0, 4), 0)]}
        work = connection.post(f"{path}/responses", {"responses": [answer], "next": 1})
    return waits


def report(
    folder: Path, new_database: Callable[[], str], people: int, workers: int
) -> Iterator[str]:
    everyone, rng = round(people * (1 + LEAVERS)), np.random.default_rng(0)
    flags = ("--workers", str(workers))
    with (
        Server(folder, new_database(), flags=flags) as server,
        ThreadPoolExecutor(everyone) as pool,
    ):
        path = "/v1/sessions/" + server.http.post("/v1/sessions", json=_spec(people)).json()["id"]
        start, visits = time.perf_counter(), []
        moments = np.sort(rng.uniform(0, WITHIN_SECONDS, everyone))
        for moment, number in zip(moments, rng.permutation(everyone).tolist(), strict=True):
            time.sleep(max(start + moment - time.perf_counter(), 0))
            visits.append(pool.submit(_person, server, path, number, number >= people))
        waits = np.concatenate([visit.result() for visit in visits])
        took, session = time.perf_counter() - start, server.http.get(path).json()
    median, slow, slower, worst = np.percentile(waits, [50, 95, 99, 100])
    yield (
        f"- {people:,} simulated people and {everyone - people:,} leavers arrive within"
        f" {WITHIN_SECONDS} s. With {workers} server process{'es' * (workers > 1)},"
        f" {session['responses']:,} of {people * QUESTIONS:,} answers come in {took:.0f} s and"
        f" {session['round']} rounds. The wait for a question has a median of {median:.2f} s, a"
        f" 95th percentile of {slow:.2f} s, a 99th of {slower:.2f} s and a maximum of"
        f" {worst:.2f} s. The best price is 11, and the recommended one"
        f" {session['recommendation']['x'][0]:.2f}."
    )
