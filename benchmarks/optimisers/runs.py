"""One optimiser on one game with one seed, and many such runs across processes."""

import itertools
import json
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.optimisers import games
from benchmarks.optimisers.peers import PEERS, Advice, run_peer
from benchmarks.optimisers.play import Round, alone, play
from benchmarks.optimisers.problem import Problem
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods import gradient, surrogate

METHODS = {"surrogate": surrogate, "gradient": gradient}
OPTIMISERS = (*METHODS, *PEERS)
GRADIENT_SETTINGS = tuple(itertools.product((0.01, 0.03, 0.1), (0.05, 0.2)))
"""Step sizes and radii, for a game scaled to the unit cube and to a cost of unit spread."""

Job = TypeVar("Job")
Result = TypeVar("Result")


class Case(NamedTuple):
    optimiser: str
    game: str
    noise: float
    seed: int
    setting: int = 0


@dataclass(frozen=True)
class Run:
    case: Case
    changes: list[tuple[int, float]]
    """(responses so far, gap of the advice), whenever the advice changed."""
    seconds: float

    @property
    def gaps(self) -> Array:
        """The gap after 0, 1, 2... responses, up to the budget."""
        gaps = np.ones(games.load(self.case.game).budget + 1)
        for responses, gap in self.changes:
            gaps[responses:] = gap
        return gaps


def settings_of(optimiser: str) -> range:
    return range(len(GRADIENT_SETTINGS) if optimiser == "gradient" else 1)


def method_game(problem: Problem, method: str, setting: int = 0, **changes: Any) -> Game:
    """The problem as one of the two methods is given it."""
    if method == "gradient":
        step_size, radius = GRADIENT_SETTINGS[setting]
        changes["method"] = {
            "kind": "gradient",
            "step_size": step_size * problem.width**2 / problem.cost_spread,
            "radius": radius * problem.width,
        }
    return Game(problem.spec(**changes))


def session(case: Case) -> list[Round]:
    """The rounds that one of the two methods plays against a single follower."""
    problem = games.load(case.game)
    game = method_game(problem, case.optimiser, case.setting, seed=case.seed)
    replies = alone(problem.follower(case.noise, case.seed))
    return list(play(METHODS[case.optimiser], game, replies))


def _advice(case: Case, problem: Problem) -> Advice:
    if case.optimiser in PEERS:
        return run_peer(case.optimiser, problem, case.noise, case.seed)
    return {closed.responses: closed.recommended for closed in session(case)}


def run(case: Case) -> Run:
    problem = games.load(case.game)
    began = time.process_time()
    advice = _advice(case, problem)
    seconds = time.process_time() - began
    return Run(case, [(count, problem.gap(x)) for count, x in sorted(advice.items())], seconds)


def spread_over(
    workers: int, function: Callable[[Job], Result], jobs: Sequence[Job]
) -> Iterator[Result]:
    """`map`, with a progress bar on a terminal and one BLAS thread for each worker."""
    progress = {"total": len(jobs), "disable": None, "leave": False}
    if workers == 1:
        with threadpool_limits(1):
            yield from tqdm(map(function, jobs), **progress)
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _use_one_thread) as pool:
        yield from tqdm(pool.map(function, jobs), **progress)


def _use_one_thread() -> None:
    threadpool_limits(1)


def run_all(cases: Sequence[Case], workers: int, record: Path | None) -> list[Run]:
    """Runs already in `record` are not repeated, and new ones are added to it as they end."""
    done: dict[Case, Run] = {}
    if record and record.exists():
        for line in record.read_text().splitlines():
            case, changes, seconds = json.loads(line)
            done[Case(*case)] = Run(Case(*case), [tuple(change) for change in changes], seconds)
    for result in spread_over(workers, run, [case for case in cases if case not in done]):
        done[result.case] = result
        if record:
            with record.open("a") as file:
                print(json.dumps([result.case, result.changes, result.seconds]), file=file)
    return [done[case] for case in cases]
