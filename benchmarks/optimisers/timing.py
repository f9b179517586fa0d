"""The CPU time that the surrogate takes to close a round, by size of game and of history."""

import time
from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.optimisers.play import alone, play
from benchmarks.optimisers.problem import Problem
from benchmarks.optimisers.report import table
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods import surrogate
from firstmover.methods.interface import Evidence, Situation

SIZES = ((2, 3), (10, 76), (50, 200))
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


def _close_after(problem: Problem, situation: Situation, history: int) -> float:
    """With that many older replies, all at different x, so that none can be pooled."""
    game, follower = problem.game, problem.follower(NOISE, 0)
    probes = surrogate.probes(game, situation)
    older = problem.rng(0, stream=1).uniform(*problem.bounds, (history, problem.n))
    x = np.vstack([older, probes])
    position = np.r_[np.full(history, -1), np.arange(len(probes))]
    zeros = np.zeros_like(position)
    evidence = Evidence(x, np.array([follower(point) for point in x]), zeros, position, zeros)
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        surrogate.close(game, situation, probes, evidence)
        seconds.append(time.process_time() - began)
    return float(np.median(seconds))


def closing(sizes: Sequence[tuple[int, int]] = SIZES, histories: Sequence[int] = HISTORIES) -> str:
    """Seconds of CPU to close a round, on one core."""
    lines = []
    with threadpool_limits(1):
        for n, m in sizes:
            problem = sized_game(n, m)
            rounds = list(play(surrogate, Game(problem.spec()), alone(problem.follower(NOISE, 0))))
            session = [closed.seconds for closed in rounds]
            last = rounds[-1].outcome
            situation = Situation(0, len(rounds), last.next_x, last.state, None, None)
            later = [_close_after(problem, situation, history) for history in histories]
            seconds = [np.median(session), max(session), *later]
            lines.append([n, m, *(f"{value:.2f} s" for value in seconds)])
    after = [f"After {history:,}" for history in histories]
    return table(["n", "m", "Median round", "Slowest round", *after], lines)
