"""Other optimisers. All but BoTorch see only the cost of each noisy response.

Each returns its advice: after any number of responses, the x that it would recommend.
"""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from benchmarks.optimisers.objective import Advice, Objective, Spent
from benchmarks.optimisers.problem import Problem

REVISION = 1
"""Raise it when a peer changes, to set the cached results aside."""
FIRST_RADIUS = 0.25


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
    if problem.unit_limit:
        constraints.append(LinearConstraint(problem.unit_limit[0], -np.inf, problem.unit_limit[1]))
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


def botorch(objective: Objective, seed: int) -> Advice:
    from benchmarks.optimisers import composite

    return composite.optimise(objective, seed)


class Peer(NamedTuple):
    optimise: Callable[[Objective, int], Advice]
    modules: tuple[str, ...] = ()
    largest_n: int | None = None
    """A slow peer plays only games of up to so many variables, and with fewer seeds."""


PEERS = {
    "py-bobyqa": Peer(bobyqa, ("pybobyqa",)),
    "cobyqa": Peer(cobyqa),
    "cma-es": Peer(cma_es, ("cma",)),
    "optuna-tpe": Peer(partial(optuna_study, "TPESampler"), ("optuna",)),
    "optuna-gp": Peer(partial(optuna_study, "GPSampler"), ("optuna", "torch"), largest_n=6),
    "botorch": Peer(botorch, ("botorch",), largest_n=2),
}


def run_peer(peer: str, problem: Problem, noise: float, seed: int) -> Advice:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return PEERS[peer].optimise(Objective(problem, noise, seed), seed)
