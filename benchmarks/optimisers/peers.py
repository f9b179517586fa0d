"""Other optimisers. They work in the unit cube and see the cost of each noisy response.

Each returns its advice: after any number of responses, the x that it would recommend.
"""

import contextlib
import importlib.util
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from benchmarks.optimisers.problem import Problem
from firstmover.game.cost import Array

Advice = dict[int, Array]
"""The recommended x from each count of responses on."""

FIRST_RADIUS = 0.25


class Spent(Exception):
    """The budget is used up."""


class Objective:
    """The noisy cost at the nearest feasible point. Records the best seen as the advice."""

    def __init__(self, problem: Problem, noise: float, seed: int) -> None:
        self.problem = problem
        self.responses = 0
        self.advice: Advice = {}
        self.best_point = problem.to_unit(problem.start)
        self._best_cost = np.inf
        self._follower = problem.follower(noise, seed)

    def __call__(self, point: Array) -> float:
        if self.responses == self.problem.budget:
            raise Spent
        self.responses += 1
        x = self.problem.from_unit(point)
        cost = self.problem.cost(x, self._follower(x))
        if cost < self._best_cost:
            self._best_cost, self.best_point = cost, self.problem.to_unit(x).clip(0, 1)
            self.advice[self.responses] = x
        return cost


def bobyqa(objective: Objective, seed: int) -> Advice:
    """In its mode for noise, which restarts by itself."""
    import pybobyqa

    n, budget = objective.problem.n, objective.problem.budget
    np.random.seed(seed)  # noqa: NPY002 (it draws from NumPy's global generator)
    result = pybobyqa.solve(
        objective,
        objective.best_point,
        bounds=(np.zeros(n), np.ones(n)),
        npt=2 * n + 1,
        rhobeg=FIRST_RADIUS,
        maxfun=budget,
        objfun_has_noise=True,
        do_logging=False,
    )
    return objective.advice | {objective.responses: objective.problem.from_unit(result.x)}


def cobyqa(objective: Objective, seed: int) -> Advice:
    """Noise shrinks its trust region early, so it is restarted from its best point."""
    problem = objective.problem
    constraints = []
    if problem.limit:
        row, most = problem.limit
        room = most - problem.bounds[0] * row.sum()
        constraints.append(LinearConstraint(row * problem.width, -np.inf, room))
    with contextlib.suppress(Spent):
        while True:
            minimize(
                objective,
                objective.best_point,
                method="COBYQA",
                bounds=[(0, 1)] * problem.n,
                constraints=constraints,
                options={"initial_tr_radius": FIRST_RADIUS, "final_tr_radius": 1e-3},
            )
    return objective.advice


def cma_es(objective: Objective, seed: int) -> Advice:
    """It recommends the mean of its distribution, which averages the noise away."""
    import cma

    n = objective.problem.n
    # It needs two dimensions, so a game of one gets a second that has no effect.
    start = np.r_[objective.best_point.clip(0.01, 0.99), [0.5] * (n == 1)]
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9}
    search = cma.CMAEvolutionStrategy(start, FIRST_RADIUS, options)
    advice: Advice = {}
    with contextlib.suppress(Spent):
        while True:
            points = search.ask()
            search.tell(points, [objective(point[:n]) for point in points])
            advice[objective.responses] = objective.problem.from_unit(search.result.xfavorite[:n])
    return advice


def optuna_study(sampler: str, objective: Objective, seed: int) -> Advice:
    """With the sampler's default settings, and the start as the first trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    start = {f"x{i}": value for i, value in enumerate(objective.best_point.tolist())}
    study.enqueue_trial(start)
    study.optimize(
        lambda trial: objective(np.array([trial.suggest_float(name, 0, 1) for name in start])),
        n_trials=objective.problem.budget,
    )
    return objective.advice


PEERS: dict[str, tuple[Callable[[Objective, int], Advice], tuple[str, ...]]] = {
    "py-bobyqa": (bobyqa, ("pybobyqa",)),
    "cobyqa": (cobyqa, ()),
    "cma-es": (cma_es, ("cma",)),
    "optuna-tpe": (partial(optuna_study, "TPESampler"), ("optuna",)),
    "optuna-gp": (partial(optuna_study, "GPSampler"), ("optuna", "torch")),
}
"""Each peer, with the modules that it needs."""


def missing_modules(peer: str) -> list[str]:
    return [name for name in PEERS[peer][1] if importlib.util.find_spec(name) is None]


def run_peer(peer: str, problem: Problem, noise: float, seed: int) -> Advice:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return PEERS[peer][0](Objective(problem, noise, seed), seed)
