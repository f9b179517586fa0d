"""The best x of hundreds of costs at once: the best of some shared points, then a Newton step.

The constants are time budgets.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.methods.surrogate.forecast.followers import Followers
from firstmover.methods.surrogate.region import Region

SCATTERED, CORNERS = 60, 16
"""The first points, for each variable and one more; and the corners among them."""
SWEEPS = 12


class Survey(NamedTuple):
    """P points, which begin with `even` ones all over the region and crowd where a best x lies."""

    x: Array
    """(P, n)"""
    y: Array
    """(S, P, m)"""
    costs: Array
    """(S, P)"""
    even: int


def survey(followers: Followers, count: int, rng: np.random.Generator) -> Survey:
    """It holds the best x of each of the first `count` followers, or very nearly."""
    region = followers.region
    x = region.scatter(rng, SCATTERED * (region.size + 1))
    x = np.vstack([followers.advice, region.admit(region.corners(rng, CORNERS)), x])
    x = x[np.sort(np.unique(x, axis=0, return_index=True)[1])]
    y, even = followers.responses(x), len(x)
    costs = followers.costs(x, y)
    for _ in range(min(region.size, 3) + 1):
        found = region.to_unit(newton_steps(region, x, costs[:count]))
        # Points beside them, as far off as they differ, show the next step their curvature.
        beside = found + (found - rng.permutation(found)) * rng.random(found.shape) / 2
        more = np.unique(region.admit(region.to_x(np.vstack([found, beside[::2]]))), axis=0)
        more = more[cdist(more, x, "chebyshev").min(axis=1) > 0]
        if len(more):
            answers = followers.responses(more)
            x, y = np.vstack([x, more]), np.hstack([y, answers])
            costs = np.hstack([costs, followers.costs(more, answers)])
    return Survey(x, y, costs, even)


def newton_steps(region: Region, x: Array, costs: Array) -> Array:
    """(k, n) for each row of `costs`, (k, P), the least of a quadratic around its best point."""
    u, size, rows = region.to_unit(x), region.size, np.arange(len(costs))[:, None]
    first, second = np.triu_indices(size)
    best = u[costs.argmin(axis=1)]
    distance = np.where(np.isfinite(costs), cdist(best, u), np.inf)
    near = distance.argsort(axis=1, kind="stable")[:, : 3 * (1 + size + len(first))]
    usable = np.isfinite(costs[rows, near])
    moves = (u[near] - best[:, None]) * usable[..., None]
    reach = np.abs(moves).max(axis=1, keepdims=True) + 1e-12
    moves /= reach
    terms = np.dstack([usable, moves, moves[..., first] * moves[..., second]])
    rise = np.where(usable, costs[rows, near] - costs.min(axis=1, keepdims=True), 0)
    gram = terms.mT @ terms + 1e-9 * np.eye(terms.shape[-1])
    fit = np.linalg.solve(gram, terms.mT @ rise[..., None])[..., 0]
    slope, curvature = fit[:, 1 : size + 1], np.zeros((len(costs), size, size))
    curvature[:, first, second] = fit[:, size + 1 :]
    curvature += curvature.mT
    step, low, high = np.zeros_like(best), moves.min(axis=1), moves.max(axis=1)
    for axis in np.tile(np.arange(size), SWEEPS):
        pull = slope[:, axis] + np.vecdot(curvature[:, axis], step)
        step[:, axis] -= pull / np.maximum(curvature[:, axis, axis], 1e-300)
        step = np.clip(np.nan_to_num(step), low, high)
    return region.admit(region.to_x(best + step * reach[:, 0]))
