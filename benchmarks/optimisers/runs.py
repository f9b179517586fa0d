"""One optimiser on one game with one seed, and many such runs across processes."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cache import Cache
from benchmarks.jobs import spread_over
from benchmarks.optimisers import games, peers
from benchmarks.optimisers.peers import PEERS, run_peer
from benchmarks.optimisers.play import Round, alone, play
from benchmarks.optimisers.problem import NOISE_LEVELS, Problem
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods import gradient, surrogate

METHODS = {"surrogate": surrogate, "gradient": gradient}
OPTIMISERS = (*METHODS, *PEERS)
GRADIENT_SETTINGS = tuple(itertools.product((0.01, 0.03, 0.1), (0.05, 0.2)))
"""Step sizes and radii, for a game scaled to the unit cube and to a cost of unit spread."""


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
    """(responses so far, true cost of the advice), whenever the advice changed."""
    seconds: float
    held: Sequence[bool] = ()
    """Whether the surrogate's intervals held the cost and the gain: halfway, then at the end."""

    @property
    def gaps(self) -> Array:
        """The gap after 0, 1, 2... responses, up to the budget."""
        problem = games.load(self.case.game)
        gaps = np.ones(problem.budget + 1)
        for responses, cost in self.changes:
            gaps[responses:] = problem.gap_of(cost)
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


def _held(problem: Problem, rounds: list[Round]) -> Iterator[bool]:
    halfway = next(closed for closed in rounds if 2 * closed.responses >= problem.budget)
    for closed in (halfway, rounds[-1]):
        advice = closed.outcome.assessment.recommendation
        cost = problem.true_cost(closed.recommended)
        truths = (advice.cost_interval, cost), (advice.gain_interval, problem.start_cost - cost)
        yield from (bool(span and span[0] <= truth <= span[1]) for span, truth in truths)


def run(case: Case) -> Run:
    problem = games.load(case.game)
    began, held = time.process_time(), []
    if case.optimiser in PEERS:
        advice = run_peer(case.optimiser, problem, case.noise, case.seed)
    else:
        rounds = session(case)
        advice = {closed.responses: closed.recommended for closed in rounds}
        held = list(_held(problem, rounds)) if case.optimiser == "surrogate" else []
    seconds = time.process_time() - began
    costs = [(count, problem.judge(x)) for count, x in sorted(advice.items())]
    return Run(case, costs, seconds, held)


def plan(optimisers: Sequence[str], names: Sequence[str], seeds: int, slow: int) -> list[Case]:
    """Seed by seed, so that what an interrupted comparison has cached covers every game."""

    def plays(optimiser: str, name: str, seed: int) -> bool:
        largest_n = PEERS[optimiser].largest_n if optimiser in PEERS else None
        return largest_n is None or (games.load(name).n <= largest_n and seed < slow)

    return [
        Case(optimiser, name, noise, seed, setting)
        for seed, name, optimiser in itertools.product(range(seeds), names, optimisers)
        if plays(optimiser, name, seed)
        for noise in NOISE_LEVELS
        for setting in settings_of(optimiser)
    ]


def missing_modules(optimiser: str) -> list[str]:
    modules = PEERS[optimiser].modules if optimiser in PEERS else ()
    return [name for name in modules if find_spec(name) is None]


def _key(case: Case) -> str:
    revision = gradient.REVISION if case.optimiser == "gradient" else peers.REVISION
    return " ".join(map(str, [*case, games.load(case.game).fingerprint, revision]))


def run_all(cases: Sequence[Case], workers: int, folder: Path, reuse_only: bool) -> list[Run]:
    """The surrogate always plays. The others play what is not cached, if they are installed."""
    cache = Cache(folder / "optimisers.jsonl")
    done = {case: Run(case, *cache[_key(case)]) for case in cases if _key(case) in cache}
    able = {"surrogate"} if reuse_only else {o for o in OPTIMISERS if not missing_modules(o)}
    wanted = [case for case in cases if case not in done and case.optimiser in able]
    for result in spread_over(workers, run, wanted):
        done[result.case] = result
        if result.case.optimiser != "surrogate":
            cache[_key(result.case)] = [result.changes, result.seconds]
    return [done[case] for case in cases if case in done]
