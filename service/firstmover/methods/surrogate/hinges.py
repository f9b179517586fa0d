"""Kinks. A follower that meets one of its own limits bends along a plane, in several outputs at once.

A plane is a vector (w, t), with max |w| = 1. It gives each output the choice of max(0, w·u + t), of
max(0, -w·u - t), or of neither. This module holds the prior over planes, and proposes new ones.
"""

from functools import cache
from math import comb

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.ensemble import choose

PLANE_PRECISION = 6.0
"""The prior over a plane's numbers, as if it were Gaussian."""
WIDE = 2.5
"""Some proposals are this much wider than the local curvature suggests."""


def lifted(u: Array) -> Array:
    return np.hstack([u, np.ones((len(u), 1))])


@cache
def _size_prior(size: int) -> Array:
    """The chance that a kink involves 1, 2, ... inputs: mostly one, or all."""
    chance = 0.35 ** np.arange(size)
    chance[-1] += 0.35
    return np.asarray(chance / chance.sum())


@cache
def _log_density(size: int) -> Array:
    """The prior density of a plane's free numbers, by how many inputs it involves."""
    ways = [comb(size, used) * used * 2.0 ** (used - 1) for used in range(1, size + 1)]
    return np.asarray(np.log(_size_prior(size) / np.array(ways)))


def from_prior(rng: np.random.Generator, u: Array, count: int) -> Array:
    """(count, d + 1) planes: half through points all over the box, half through the sites u."""
    size = u.shape[1]
    used = np.searchsorted(_size_prior(size).cumsum()[:-1], rng.random((count, 1)))
    rank = rng.random((count, size)).argsort(axis=1)
    normal = np.where(rank == 0, 1, rng.uniform(-1, 1, (count, size)) * (rank <= used))
    through = rng.uniform(-0.5, 0.5, (count, size))
    near = u[rng.integers(len(u), size=count // 2)]
    through[: count // 2] = near + 0.06 * through[: count // 2]
    return np.hstack([normal, -(normal * through).sum(axis=1, keepdims=True)])


def near(
    rng: np.random.Generator, plane: Array, slope: Array, curvature: Array, count: int
) -> tuple[Array, Array]:
    """`plane` and `count` planes near its Gauss-Newton step, with log importance weights.

    `slope` and `curvature` describe the log evidence at `plane`. A proposal may also involve one
    input more or fewer, or all of them.
    """
    size = len(plane) - 1
    pivot = int(np.abs(plane[:-1]).argmax())
    used = np.r_[plane[:-1] != 0, True]
    free = np.vstack([used, used ^ np.eye(size + 1, dtype=bool)[:size]])
    free[1 + pivot] = True
    free = free[np.r_[True, (free[1:] != used).any(axis=1)]]
    dropped = -plane * ~free
    free[:, pivot] = False
    precision = curvature * free[:, None] * free[:, :, None]
    ridge = np.where(free, PLANE_PRECISION + 1e-10 * np.abs(curvature).max(), 1)
    root = np.linalg.cholesky(precision + ridge[:, None] * np.eye(size + 1))
    spread = np.linalg.inv(root).mT * free[:, :, None]
    step = dropped + np.matvec(spread, np.vecmat(slope - dropped @ curvature, spread))
    freedom = free.sum(axis=1)
    volume = freedom * np.log(2 * np.pi) / 2 - np.log(root.diagonal(0, 1, 2)).sum(axis=1)
    volume += _log_density(size)[freedom - 1]
    promise = volume + step @ slope - np.vecdot(step @ curvature, step) / 2
    chance = np.exp(promise - promise.max())
    chance *= 0.7 / chance.sum()
    chance[0] += 0.3
    support = choose(rng, np.tile(np.log(chance + 1e-300), (count, 1)))
    shock = rng.normal(size=(count, size + 1)) * free[support]
    shock[::3] *= WIDE
    squares, freedom = (shock**2).sum(axis=1), freedom[support]
    density = np.logaddexp(
        np.log(2 / 3) - squares / 2,
        np.log(1 / 3) - squares / (2 * WIDE**2) - freedom * np.log(WIDE),
    )
    weight = np.r_[volume[0], volume[support] - np.log(chance[support]) - density] - np.log(count)
    # Some steps are cut short, as a kink's pull changes once it passes a site.
    length = np.where(np.arange(count) % 4 == 1, rng.random(count), 1)[:, None]
    move = np.where(free[support], length * step[support], dropped[support])
    planes = np.vstack([plane, plane + move + np.matvec(spread[support], shock)])
    return planes / np.abs(planes[:, :-1]).max(axis=1, keepdims=True), weight
