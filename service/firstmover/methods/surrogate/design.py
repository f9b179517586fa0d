"""Where to ask next: wherever the answer best settles which x is best.

Each plausible follower has its own best x, a rival to the recommendation. What matters is the
difference in cost between each rival and the recommendation. Probes are picked one at a time, each to
remove the most doubt about those differences, by a linear Bayes update of the ensemble. So a linear
follower is probed at the extremes, a curved one nearer, and a kink on both of its sides.
"""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.search import Landscape, average

RIVALS = 32
CANDIDATES = 240
STENCIL = 0.04
"""The radius at which the cost's curvature is measured, in unit coordinates."""
FULL_CURVATURE = 16
"""With more variables than this, only each one's own curvature is measured."""


class Rivals(NamedTuple):
    x: Array
    """(T, n)"""
    regret: Array
    """(T,) what the recommendation loses against the best x, for each of T plausible followers."""


def neighbourhood(
    region: Region, x: Array, count: int, least: float, rng: np.random.Generator
) -> Array:
    """Feasible points in mirrored pairs about x, at every distance from `least` of the box to all."""
    half, size = count // 2, region.size
    direction = rng.normal(size=(half, size))
    direction[::3] *= rng.random((len(direction[::3]), size)).argsort(axis=1) == 0
    direction[1::3] = np.sign(direction[1::3])
    direction /= np.abs(direction).max(axis=1, keepdims=True)
    move = direction * least ** rng.random((half, 1))
    return region.admit(region.to_x(region.to_unit(x) + np.vstack([move, -move])))


def rivals(landscape: Landscape, minima: Array, cloud: Array, rng: np.random.Generator) -> Rivals:
    """Each draw's best x, among `cloud`, the average's `minima` and guesses near the first."""
    landscape = landscape.head(RIVALS)
    region, best = landscape.region, minima[0]
    near = neighbourhood(region, best, 80, 3e-4, rng)
    points = np.vstack([minima, near, _newton_steps(landscape, best), cloud])
    costs = landscape.costs(points)
    usable = np.isfinite(costs[:, 0])
    if not usable.any():
        return Rivals(cloud[:RIVALS], np.full(1, np.inf))
    excess = costs[usable] - costs[usable, :1]
    winner = excess.argmin(axis=1)
    regret = -excess.min(axis=1)
    # Where the recommendation wins outright, the likeliest upsets stand in.
    safety = np.nan_to_num(excess.mean(axis=0) / excess.std(axis=0), nan=np.inf)
    spare = np.flatnonzero(regret == 0)
    winner[spare] = np.resize(np.argsort(safety, kind="stable"), len(spare))
    return Rivals(points[winner], regret)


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
            region.rows[region.rows @ u > region.limits - 1e-6],
            region.equal_rows,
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


def candidates(region: Region, rival: Array, distance: float, rng: np.random.Generator) -> Array:
    """Points worth considering in the region of the next round."""
    share = CANDIDATES // 8
    corners = region.to_x(rng.choice([-0.5, 0.5], (share, region.size)))
    least = float(np.clip(distance / 2, 1e-4, 0.05))
    points = [
        region.admit(np.vstack([rival, corners])),
        region.scatter(rng, share),
        neighbourhood(region, region.home, 3 * share, least, rng),
        neighbourhood(region, region.home, 2 * share, 0.15, rng),
    ]
    return np.vstack([region.home, np.unique(np.vstack(points), axis=0)])


def pick(landscape: Landscape, best: Array, rival: Array, options: Array, count: int) -> Array:
    """`count` of the `options`, most useful first, given that the first will be asked anyway."""
    game, ensemble = landscape.game, landscape.ensemble
    compared = np.vstack([best, rival])
    values = ensemble.components(landscape.region.to_unit(np.vstack([compared, options])))
    mean = values.mean(axis=0)
    y = ensemble.level + mean[:, : len(compared)].T @ ensemble.mixing
    dy = game.cost.derivatives(compared, np.clip(y, game.follower_lower, game.follower_upper)).dy
    price = ensemble.mixing @ np.where(np.isfinite(dy), dy, 0).T
    values = ((values - mean) / np.sqrt(len(values))).transpose(1, 0, 2)
    # Components are independent, so each has its own update. Shapes are (c, S, points).
    stakes = values[..., : len(compared)] * price[:, None]
    stakes = stakes[..., 1:] - stakes[..., :1]
    answers = values[..., len(compared) :] / ensemble.noise[:, None, None]
    doubt = np.sqrt((stakes**2).sum(axis=(0, 1)))
    stakes /= (doubt + 1e-3 * doubt.mean() + 1e-100) ** 0.5
    relevant = np.argsort(-(stakes**2).sum(axis=(1, 2)), kind="stable")[:24]
    stakes, answers = stakes[relevant], answers[relevant]
    link = stakes.mT @ answers
    variance = (answers**2).sum(axis=1)
    updates = np.zeros((len(answers), count, len(options)))
    chosen, repeats = [0], game.spec.replicates
    for done in range(count):
        last = chosen[-1]
        covariance = np.vecmat(answers[..., last], answers)
        covariance -= np.vecmat(updates[:, :done, last], updates[:, :done])
        size = np.sqrt(variance[:, last, None] + 1 / repeats)
        updates[:, done] = covariance / size
        link -= (link[..., last] / size)[..., None] * updates[:, done, None]
        variance = np.maximum(variance - updates[:, done] ** 2, 0)
        gain = np.einsum("ctq,ctq->cq", link, link) / (variance + 1 / repeats)
        chosen.append(int(gain.sum(axis=0).argmax()))
    return options[chosen[1:]]
