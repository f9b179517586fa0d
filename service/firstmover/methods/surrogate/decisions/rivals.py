"""Each plausible follower has its own best x, a rival to the recommendation.

The constants are time budgets.
"""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.decisions.landscape import Landscape, average
from firstmover.methods.surrogate.sites import Indices

RIVALS = 32
NEIGHBOURS, NEAREST = 80, 3e-4
STENCIL = 0.04
"""The radius at which the cost's curvature is measured, in unit coordinates."""
FULL_CURVATURE = 16
"""With more variables than this, only each one's own curvature is measured."""


class Rivals(NamedTuple):
    x: Array
    """(T, n)"""
    regret: Array
    """(T,) what the recommendation loses against the best x, for each of T plausible followers."""
    draws: Indices
    """(T,) which those are."""


def find_rivals(
    landscape: Landscape, minima: Array, cloud: Array, rng: np.random.Generator
) -> Rivals:
    """Each draw's best x, among `cloud`, the average's `minima` and guesses near the first."""
    landscape = landscape.head(RIVALS)
    region, best = landscape.region, minima[0]
    near = region.neighbours(rng, best, NEIGHBOURS, NEAREST)
    points = np.vstack([minima, near, _newton_steps(landscape, best), cloud])
    u, y = region.to_unit(points), landscape.responses(points)
    costs = landscape.costs(points, y)
    if len(landscape.guards):
        costs[:, 1:][(landscape.guards.excess(points, y)[:, 1:] > 0).any(axis=-1)] = np.inf
    costs[:, landscape.failures.hopeless(u)] = np.inf
    usable = np.isfinite(costs[:, 0])
    if not usable.any():
        return Rivals(cloud[-RIVALS:], np.full(RIVALS, np.inf), np.arange(RIVALS))
    excess = costs[usable] - costs[usable, :1]
    winner, regret = excess.argmin(axis=1), -excess.min(axis=1)
    # Where the recommendation wins outright, the likeliest upsets stand in.
    safety = np.nan_to_num(excess.mean(axis=0) / excess.std(axis=0), nan=np.inf)
    spare = np.flatnonzero(regret == 0)
    winner[spare] = np.argsort(safety, kind="stable")[: len(spare)]
    return Rivals(points[winner], regret, np.flatnonzero(usable))


def _newton_steps(landscape: Landscape, x: Array) -> Array:
    """Where each draw's own gradient leads from x: along the active constraints, and off them."""
    region, size = landscape.region, landscape.region.size
    u = region.to_unit(x)
    gradient = landscape.slopes(x)[1]
    curvature = _curvature(landscape.head(2), u)
    curvature += np.eye(size) * (np.abs(gradient - gradient.mean(axis=0)).mean() + 1e-100)
    active = np.vstack(
        [
            np.eye(size)[np.abs(u) > 0.5 - 1e-6],
            region.slack_slopes(region.inequalities, u)[
                region.slack(region.inequalities, u) < 1e-6
            ],
            region.slack_slopes(region.equalities, u),
        ]
    )
    held = curvature + 1e6 * np.trace(curvature) * active.T @ active
    along = np.linalg.solve(held, (gradient - gradient.mean(axis=0)).T).T
    moves = [along, gradient / curvature.diagonal() if len(active) else along / 3]
    return region.admit(region.to_x(u - np.vstack(moves)))


def _curvature(landscape: Landscape, u: Array) -> Array:
    """(d, d) the average cost's second differences near u, made positive."""
    region, size = landscape.region, len(u)
    axes = STENCIL * np.eye(size)
    first, second = np.triu_indices(size if size <= FULL_CURVATURE else 0, 1)
    moves = np.vstack([np.zeros(size), axes, -axes, axes[first] + axes[second]])
    points = np.clip(u, STENCIL - 0.5, 0.5 - STENCIL) + moves
    values = average(landscape.costs(region.to_x(points)))
    up, down, both = np.split(values[1:] - values[0], [size, 2 * size])
    curvature = np.diag(up + down)
    curvature[first, second] = curvature[second, first] = both - up[first] - up[second]
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0) / STENCIL**2)
    values = np.abs(values)
    return np.asarray((vectors * np.maximum(values, 1e-4 * values.max())) @ vectors.T)
