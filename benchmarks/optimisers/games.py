"""The benchmark's games, and the search that found their optima."""

from functools import cache

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from benchmarks.optimisers import large_games, small_games
from benchmarks.optimisers.problem import Problem
from benchmarks.optimisers.simulators import SIMULATORS
from firstmover.game.cost import Array

_MAKERS = {
    make.__name__: make
    for make in (
        small_games.oligopoly,
        small_games.deterrence,
        small_games.bonus,
        small_games.segments,
        small_games.wholesale,
        small_games.factory,
        small_games.pursuit,
        small_games.emissions,
        large_games.advertising,
        large_games.planner,
        large_games.catalogue,
        large_games.charging,
        large_games.regulator,
        large_games.tolls,
    )
}
OWN = tuple(_MAKERS)
_MAKERS |= {make.__name__: make for make in SIMULATORS}
THIRD_PARTY = {make.__name__: module for make, module in SIMULATORS.items()}
"""Each game whose follower others wrote, with the module that it needs."""
NAMES = tuple(_MAKERS)


@cache
def load(name: str) -> Problem:
    return _MAKERS[name]()


def find_optimum(problem: Problem) -> Array:
    """Descend with exact responses from the best 8 of 1,024 points and from 8 others."""

    def cost(x: Array) -> float:
        return problem.true_cost(problem.project(x)) / problem.cost_spread

    points = problem.sample(1024)
    starts = [*sorted(points, key=cost)[:8], *points[:8]]
    limit = problem.limit
    region = {
        "bounds": [problem.bounds] * problem.n,
        "constraints": [LinearConstraint(limit[0], -np.inf, limit[1])] if limit else [],
    }
    settings = {"ftol": 1e-12, "maxiter": 100}
    ends = [minimize(cost, x, method="SLSQP", options=settings, **region).x for x in starts]
    # SLSQP stalls on a kink, along which the simplex method can still crawl.
    polish = {"xatol": 1e-9, "fatol": 1e-13, "adaptive": True, "maxfev": 400 * problem.n}
    best = minimize(cost, min(ends, key=cost), method="Nelder-Mead", options=polish).x
    return problem.project(np.asarray(best))
