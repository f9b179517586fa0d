"""Followers differ. Each has an offset of their own, and a quirk at each x that they answer.

Left alone, the difference between two people at two x would read as a slope, and many answers from
a few people would pass for certainty.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.smooth import pilot
from firstmover.methods.surrogate.sites import Grouping, Indices, Sites, totals

FEWEST_CONTRASTS = 10
"""The degrees of freedom that it takes to tell quirks from noise. A judgement."""


class Crowd(NamedTuple):
    """How followers differ. Variances are multiples of that of one follower's repeated answers."""

    follower: Indices
    """(N,) numbered from 0 without gaps."""
    offset: float
    """The variance of a follower's own offset."""
    quirk: float
    """The variance of a follower's own departure at one x."""


def find_crowd(
    groups: Grouping, y: Array, weight: Array, follower: Indices, floor: Array
) -> Crowd | None:
    """How much followers differ. None if the responses cannot show that."""
    known = follower >= 0
    if not 1 < len(np.unique(follower[known])) < known.sum():
        return None
    site, follower = groups.site, _numbered(np.where(known, follower, -1 - np.arange(len(y))))
    # Generous offsets to begin with keep the fit from absorbing the real ones.
    generous = Crowd(follower, offset=10.0, quirk=0.0)
    fit, level, spread = pilot(pool_crowd(groups, y, weight, floor, generous))
    miss = np.sqrt(weight)[:, None] * ((y - level) / spread - fit.predict(groups.u)[site])
    # Where everyone agrees, as on buying nothing, no difference between them can show.
    first = np.unique(site, return_index=True)[1]
    dissent = np.bincount(site, (y != y[first[site]]).any(axis=1))
    telling = ((dissent > 0) | (np.bincount(site) < FEWEST_CONTRASTS))[site]
    if not 1 < len(np.unique(follower[telling])) < telling.sum():
        return None
    return Crowd(
        follower, *_variances(miss[telling], follower[telling], site[telling], fit.sites.floor)
    )


def _numbered(labels: Indices) -> Indices:
    return np.unique(labels, return_inverse=True)[1]


def _variances(miss: Array, follower: Indices, site: Indices, floor: Array) -> tuple[float, float]:
    """The offset and the quirk, by an analysis of the variance of the residuals `miss`, (N, m)."""
    follower, cell = _numbered(follower), _numbered(follower * (site.max() + 1) + site)
    miss = miss - miss.mean(axis=0)
    repeats, answers = np.bincount(cell), np.bincount(follower)
    cell_mean = (totals(cell, miss) / repeats[:, None])[cell]
    own_mean = (totals(follower, miss) / answers[:, None])[follower]
    within, across = len(miss) - len(repeats), len(repeats) - len(answers)
    error = np.maximum(((miss - own_mean) ** 2).sum(axis=0) / (within + across), floor**2)
    quirk = np.zeros_like(error)
    if min(within, across) >= FEWEST_CONTRASTS:
        error = np.maximum(((miss - cell_mean) ** 2).sum(axis=0) / within, floor**2)
        between = ((cell_mean - own_mean) ** 2).sum(axis=0) / across
        quirk = np.maximum(between - error, 0) / repeats.mean()
    apart = (own_mean**2).sum(axis=0) / (len(answers) - 1)
    offset = np.maximum(apart - error - quirk * repeats.mean(), 0) / answers.mean()
    ratios = np.clip([np.mean(offset / error), np.mean(quirk / error)], [1e-6, 0], 1e6)
    return float(ratios[0]), float(ratios[1])


def pool_crowd(groups: Grouping, y: Array, weight: Array, floor: Array, crowd: Crowd) -> Sites:
    """Pool responses whose errors are shared within each follower, by generalised least squares."""
    site, follower = groups.site, crowd.follower
    cell = _numbered(follower * len(groups.u) + site)
    first = np.unique(cell, return_index=True)[1]
    repeats = np.bincount(cell)
    cell_y = totals(cell, y) / repeats[:, None]
    within = (np.sqrt(weight)[:, None] * (y - cell_y[cell]))[repeats[cell] > 1]
    site, follower = site[first], follower[first]
    cell_weight = 1 / (1 / repeats + crowd.quirk)
    # Where answers scatter less, followers differ less too: all errors are in the site's own unit.
    per_unit = np.sqrt(np.bincount(groups.site, weight) / np.bincount(groups.site))
    cell_y *= per_unit[site, None]
    visits = sparse.csr_array((cell_weight, (follower, site)))
    shared = crowd.offset / (1 + crowd.offset * np.bincount(follower, cell_weight))
    precision = np.diag(np.bincount(site, cell_weight))
    root = cholesky(precision - (visits.T @ (visits * shared[:, None])).toarray())

    def offsets(values: Array) -> Array:
        return np.asarray(shared[:, None] * totals(follower, cell_weight[:, None] * values))

    pull = totals(site, cell_weight[:, None] * (cell_y - offsets(cell_y)[follower]))
    means = solve_triangular(root, solve_triangular(root, pull, trans="T"))
    left = cell_y - means[site]
    offset = offsets(left)
    between = np.sqrt(cell_weight)[:, None] * (left - offset[follower])
    scatter = np.vstack([within, between, offset / np.sqrt(crowd.offset)])
    return Sites(
        groups.u, means / per_unit[:, None], root * per_unit, scatter, float(len(y)), floor
    )
