"""The CPU time that the surrogate takes to close a round, by size of game and of history."""

import contextlib
import time
from collections.abc import Sequence
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.markdown import table
from benchmarks.optimisers.play import alone, play
from benchmarks.optimisers.problem import Problem
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods import surrogate
from firstmover.sessions import lifecycle
from firstmover.sessions.loaded import editing
from firstmover.sessions.people import enrolment
from firstmover.sessions.play import answers, claims, rounds
from firstmover.sessions.play.fitting import Result
from firstmover.store.admin.migrate import upgrade
from firstmover.store.records import Identity, Observation
from firstmover.store.store import Store

SIZES = ((2, 3), (10, 20), (10, 76), (50, 200))
HISTORIES = (1_000, 3_000, 10_000)
NOISE = 0.02
REPEATS = 3


def sized_game(n: int, m: int) -> Problem:
    """Half of the responses saturate smoothly, and half have a kink."""
    rng = np.random.default_rng([n, m])
    influence, baseline = rng.normal(size=(m, n)) / np.sqrt(n), rng.normal(0.3, 0.3, m)

    def respond(x: Array) -> Array:
        drive = baseline + influence @ x
        return np.where(np.arange(m) % 2, np.maximum(drive, 0), np.tanh(drive))

    terms = [f"(y[{j}] - 0.5)**2" for j in range(m)] + [f"0.1*x[{i}]**2" for i in range(n)]
    return Problem(f"{n} by {m}", (), " + ".join(terms), respond, np.full(n, 0.5), (-1, 1))


def _close_after(problem: Problem, history: int) -> float:
    """Reading included, with that many older replies. All differ in x, so that none is pooled."""
    follower = problem.follower(NOISE, 0)
    with TemporaryDirectory() as folder, contextlib.closing(Store(f"{folder}/history.db")) as store:
        upgrade(store)
        session_id = lifecycle.create(store, problem.spec(stop={}))
        token = enrolment.join(store, session_id, None, Identity()).token
        with editing(store, session_id) as live:
            for x in problem.rng(0, stream=1).uniform(*problem.bounds, (history, problem.n)):
                live.record(Observation, x=x.tolist(), y=follower(x).tolist())
        with store.write() as db:
            given = [
                answers.Answer(probe=probe.id, y=follower(np.array(probe.x)).tolist())
                for probe in claims.claim(db, session_id, token, claims.MAX_BATCH).work.probes
            ]
            answers.respond(db, session_id, token, given, 0)
        seconds = []
        for _ in range(REPEATS):
            began = time.process_time()
            run = rounds.run_method(store, session_id)
            seconds.append(time.process_time() - began)
            assert run and isinstance(run.fitted, Result)
    return float(np.median(seconds))


def closing(sizes: Sequence[tuple[int, int]] = SIZES, histories: Sequence[int] = HISTORIES) -> str:
    """Seconds of CPU to close a round, on one core."""
    lines = []
    with threadpool_limits(1):
        for n, m in sizes:
            problem = sized_game(n, m)
            played = play(surrogate, Game(problem.spec()), alone(problem.follower(NOISE, 0)))
            session = [closed.seconds for closed in played]
            later = [_close_after(problem, history) for history in histories]
            seconds = [np.median(session), max(session), *later]
            lines.append([n, m, *(f"{value:.2f} s" for value in seconds)])
    after = [f"After {history:,}" for history in histories]
    return table(["n", "m", "Median round", "Slowest round", *after], lines)
