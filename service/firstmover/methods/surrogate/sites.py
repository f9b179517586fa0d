"""Pool any number of responses into a capped number of sites.

Responses at one x lose nothing by pooling. Past the cap, neighbours are merged as well, finely near
the current x and coarsely far from it, so old responses still count while the work stays level.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.constants import golden_ratio

from firstmover.game.cost import Array

Indices = NDArray[np.intp]

FEWEST_SITES, MOST_SITES, SITES_PER_VARIABLE = 280, 500, 26
"""Time budgets. The last lets a session of the default length keep every site."""
FINEST_MERGE = 0.02
"""Merged sites widen in proportion to their distance from the current x, plus this. A prior belief
about how finely x must be resolved."""
POOLED_VARIANCE_WEIGHT = 30
"""A site needs about this many responses before its own scatter decides its weight. A prior
belief."""
SAMPLE = 1_000
"""A time budget."""
NOISE_FLOOR = 1e-5
"""The least noise that a fit assumes, as a share of the response's spread. Its square stays well
above rounding error."""
ASSUMED_SQUARES, FADING = 0.02, 0.3
"""Made-up noise, in squared spreads, and the share of it that outlasts each spare response. Prior
beliefs, which keep a fit through a few points from passing for an exact one."""


class Grouping(NamedTuple):
    site: Indices
    """(N,) each response's site."""
    u: Array
    """(k, d)"""
    merged: NDArray[np.bool_]
    """(k,) whether the site holds more than one x."""

    def only(self, kept: NDArray[np.bool_], u: Array) -> "Grouping":
        """Without the other responses. `u`, (N, d), is where each of them all was given."""
        left, site = np.unique(self.site[kept], return_inverse=True)
        merged, means = self.merged[left], totals(site, u[kept]) / np.bincount(site)[:, None]
        return Grouping(site, np.where(merged[:, None], means, self.u[left]), merged)


@dataclass(frozen=True)
class Sites:
    """All that a model needs of the responses. `root @ y` has independent errors of equal size."""

    u: Array
    """(k, d)"""
    y: Array
    """(k, m) each site's mean."""
    root: Array
    """(k, k)"""
    scatter: Array
    """(N, m) what the means leave unexplained, on the scale of one response's error."""
    count: float
    """The degrees of freedom in `y` and `scatter` together."""
    floor: Array
    """(m,) the least standard deviation of the error."""

    @cached_property
    def spare(self) -> Array:
        """(m,) the scatter's sum of squares."""
        return np.asarray((self.scatter**2).sum(axis=0))

    @cached_property
    def squares(self) -> Array:
        """That, plus the floor's, plus some that stand in while the responses are very few."""
        unspent = max(self.count - self.u.shape[1] - 2, 0)
        return np.asarray(
            self.spare + self.count * self.floor**2 + ASSUMED_SQUARES * FADING**unspent
        )

    @cached_property
    def errors(self) -> Array:
        """(k, k) the covariance of the means' errors, where one response's variance is 1."""
        if self._independent:
            return np.diag(self.root.diagonal() ** -2)
        return np.asarray(np.linalg.inv(self.root.T @ self.root), float)

    @cached_property
    def _independent(self) -> bool:
        return not np.triu(self.root, 1).any()

    def whitened(self, values: Array) -> Array:
        """`root @ values`."""
        return self.root.diagonal()[:, None] * values if self._independent else self.root @ values

    def mixed(self, matrix: Array) -> Self:
        """The same for the outputs `y @ matrix`."""
        floor = np.sqrt(self.floor**2 @ matrix**2)
        return replace(self, y=self.y @ matrix, scatter=self.scatter @ matrix, floor=floor)

    def standardised(self) -> tuple[Self, Array, Array]:
        """Outputs of mean 0 and spread 1, with the means and spreads that were removed."""
        level = self.y.mean(axis=0)
        spread = np.maximum(self.y.std(axis=0), np.ptp(self.y, axis=0) / 4)
        spread = np.maximum(spread, np.sqrt(self.spare / self.count))
        spread = np.maximum(spread, np.maximum(self.floor, 1e-9 * np.abs(level) + 1e-50))
        floor = np.maximum(self.floor / spread, NOISE_FLOOR)
        scaled = replace(
            self, y=(self.y - level) / spread, scatter=self.scatter / spread, floor=floor
        )
        return scaled, level, spread


def group(u: Array, centre: Array, cap: int | None = None) -> Grouping:
    """Assign the responses at u, (N, d), to sites."""
    points, site = np.unique(u, axis=0, return_inverse=True)
    cap = cap or int(np.clip(SITES_PER_VARIABLE * u.shape[1], FEWEST_SITES, MOST_SITES))
    if len(points) <= cap:
        return Grouping(site, points, np.zeros(len(points), bool))
    cluster = _clusters(points - centre, cap)
    site = cluster[site]
    means = totals(site, u) / np.bincount(site)[:, None]
    return Grouping(site, means, np.bincount(cluster) > 1)


def thinned(count: int, most: int = SAMPLE) -> Indices:
    """Enough of so many responses to show their usual size.

    Tables often repeat in cycles, of which an even stride could meet only one part.
    """
    if count <= most:
        return np.arange(count)
    return np.asarray(np.arange(most) * golden_ratio % 1 * count, np.intp)


def totals(label: Indices, values: Array) -> Array:
    """The sum of the rows of `values` that carry each label."""
    rows = np.arange(len(label))
    return np.asarray(sparse.csr_array((np.ones(len(label)), (label, rows))) @ values)


def pool(groups: Grouping, y: Array, weight: Array, floor: Array) -> Sites:
    """Pool responses y, (N, m), whose errors are independent, with precisions `weight`."""
    site = groups.site
    precision = np.bincount(site, weight)
    means = totals(site, weight[:, None] * y) / precision[:, None]
    # Within a merged site, the follower's slope would pass for noise.
    repeated = (np.bincount(site) > 1) & ~groups.merged
    rows = repeated[site]
    scatter = np.sqrt(weight[rows, None]) * (y[rows] - means[site[rows]])
    count = len(means) + len(scatter) - repeated.sum()
    return Sites(groups.u, means, np.diag(np.sqrt(precision)), scatter, float(count), floor)


def steadiness(groups: Grouping, y: Array, size: Array) -> Array:
    """Each response's weight, (N,): more where repeated answers agree better than elsewhere."""
    site = groups.site
    count = np.bincount(site)
    freedom = np.where(groups.merged, 0, count - 1)
    if not freedom.any():
        return np.ones(len(y))
    means = totals(site, size[:, None] * y) / np.bincount(site, size)[:, None]
    squares = totals(site, size[:, None] * (y - means[site]) ** 2)
    squares[freedom == 0] = 0
    total = squares.sum(axis=0)
    noisy = total > 1e-20 * (y**2).sum(axis=0)
    if not noisy.any():
        return np.ones(len(y))
    relative = freedom.sum() * (squares[:, noisy] / total[noisy]).mean(axis=1)
    pooled = POOLED_VARIANCE_WEIGHT**2 / (POOLED_VARIANCE_WEIGHT + freedom)
    return np.asarray(((freedom + pooled) / (relative + pooled))[site])


def _clusters(points: Array, count: int) -> Indices:
    """Farthest-point clusters, with distances shrunk far from the origin."""
    squares = (points**2).sum(axis=1)
    shrink = 1 / (FINEST_MERGE + np.sqrt(squares)) ** 2
    cluster, gap = np.zeros(len(points), np.intp), np.full(len(points), np.inf)
    seed = int(squares.argmin())
    for label in range(count):
        distance = shrink * (squares + squares[seed] - 2 * (points @ points[seed]))
        cluster[distance < gap] = label
        gap = np.minimum(gap, distance)
        seed = int(gap.argmax())
    return np.unique(cluster, return_inverse=True)[1]
