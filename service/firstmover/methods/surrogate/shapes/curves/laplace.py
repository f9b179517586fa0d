"""The posteriors of many curves at once, and draws from their mixture.

Every curve's numbers z are standard normal a priori: those of its indices, then its link's. Fisher
scoring finds the mode. With the information H there, Laplace's approximation is N(mode, H⁻¹), and
the log evidence is log p(y | mode) - |mode|² / 2 - log det H / 2. Shapes: M curves, k sites, r
indices, p numbers and S draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.ensemble import Average
from firstmover.methods.surrogate.shapes.curves.features import Features
from firstmover.methods.surrogate.shapes.curves.links import EXTRAS, Link
from firstmover.methods.surrogate.shapes.curves.priors import Curve
from firstmover.methods.surrogate.sites import Indices

NUDGE = 1e-6
MOST_STEPS, SETTLED, HOPELESS = 30, 0.03, 12.0
"""Scoring stops when no curve within HOPELESS of the best log posterior could gain SETTLED."""
BENDS = 2
"""Gauss-Newton steps for a quick draw. A time budget."""
PROPOSALS, MOVES, STRIDE = 3, 6, 0.45
"""Proposals for each draw, and the Metropolis steps that follow, with their size: a time budget."""


class Scatter(Protocol):
    """How answers scatter about their mean. Both are first turned into c independent `cells`."""

    def cells(self, mean: Array) -> Array:
        """(..., c) from (..., r), linearly."""

    def variance(self, cells: Array) -> Array:
        """(..., c) of one answer with this mean."""

    def log_density(self, seen: Array, cells: Array) -> Array:
        """(..., c) up to a term in `seen` alone. Its slope is (seen - cells) / variance."""


class Pooled(NamedTuple):
    """Answers at k sites."""

    u: Array
    y: Array
    """(k, r) their means."""
    weight: Array
    """(k,) the independent answers that each is worth."""

    @property
    def usual(self) -> float:
        """The mean answer, kept above 0."""
        return float((self.weight @ self.y.sum(axis=1) + 0.5) / (self.weight.sum() + 1))


class Tangent(NamedTuple):
    """A curve about its mode, for w indices. All are in standard errors of the sites' c cells."""

    miss: Array
    """(k, c)"""
    rises: Array
    """(k, c, w) the slopes in each index."""
    fitted: Array
    """(k, c, p) a root of the fit's covariance."""


@dataclass(frozen=True)
class Means:
    """An ensemble of S curves with given numbers."""

    features: Features
    links: Sequence[Link]
    link: Indices
    """(S,) a position in `links`."""
    coefficients: Array
    """(S, r, F)"""
    extras: Array
    """(S, EXTRAS)"""
    usual: float

    @property
    def size(self) -> int:
        return len(self.link)

    def responses(self, u: Array) -> Array:
        return self.on(self.features(u))

    def on(self, features: Array) -> Array:
        flat = self.coefficients.reshape(-1, features.shape[1]) @ features.T
        return self.linked(flat.reshape(self.size, -1, len(features)).mT, self.extras[:, None])

    def linked(self, index: Array, extras: Array) -> Array:
        """Both have a row for each curve."""
        height = None
        if self.features.terms and self.features.terms.height:
            index, height = index[..., :-1], np.exp(index[..., -1:].clip(-30, 30))
        mean = np.empty(index.shape)
        for position, link in enumerate(self.links):
            if (own := self.link == position).any():
                mean[own] = link.mean(index[own], extras[own], self.usual)
        return mean if height is None else mean * height

    def head(self, size: int) -> Self:
        coefficients, extras = self.coefficients[:size], self.extras[:size]
        return replace(self, link=self.link[:size], coefficients=coefficients, extras=extras)

    def mean(self) -> Average:
        return Average.of(self)


class Posterior:
    """`start` holds a first guess at each curve's coefficients, (M, r, F), and extras. The
    evidence is raised to the power `trust`."""

    def __init__(
        self,
        curves: Sequence[Curve],
        features: Features,
        sites: Pooled,
        scatter: Scatter,
        start: tuple[Array, Array] | None = None,
        trust: float = 1.0,
    ) -> None:
        self.curves, self.features, self._trust = curves, features, trust
        self._links = [*dict.fromkeys(curve.link for curve in curves)]
        self._link = np.array([self._links.index(curve.link) for curve in curves])
        self._roots = np.array([curve.root for curve in curves])
        self._basis = features(sites.u)
        self._design = (self._basis @ self._roots).swapaxes(1, 2)
        """(M, k, r, p - EXTRAS)"""
        self._prior = np.array([curve.log_prior for curve in curves])
        self.mode = np.zeros((len(curves), self._roots.shape[-1] + EXTRAS))
        if start is not None:
            self.mode = np.hstack([self._nearest(start[0]), start[1]])
        self.refit(sites, scatter)

    def _nearest(self, coefficients: Array) -> Array:
        """The numbers whose indices at the sites best match those of these coefficients."""
        design = self._design.reshape(len(self.curves), -1, self._design.shape[-1])
        wanted = (coefficients @ self._basis.T).mT.reshape(len(design), -1)
        gram = design.mT @ design + np.eye(design.shape[-1])
        return np.asarray(np.linalg.solve(gram, np.vecmat(wanted, design)[..., None])[..., 0])

    def means(self, which: Indices, numbers: Array) -> Means:
        """The curves `which`, (S,), with these numbers, (S, p)."""
        coefficients = np.matvec(self._roots[which], numbers[:, None, :-EXTRAS])
        extras, link = numbers[:, -EXTRAS:], self._link[which]
        return Means(self.features, self._links, link, coefficients, extras, self.sites.usual)

    def _log_posterior(self, mean: Array, numbers: Array) -> Array:
        fit = self.scatter.log_density(self._seen, self.scatter.cells(mean)).sum(axis=-1)
        total = fit @ self.sites.weight - (numbers**2).sum(axis=1) / 2
        return np.asarray(np.where(np.isnan(total), -np.inf, total))

    def _linearised(self, which: Indices, numbers: Array) -> tuple[Array, Array, Array, Array]:
        """The means; and, as in `Tangent`, the misses and their slopes in indices and numbers."""
        design, width = self._design[which], self._roots.shape[1]
        used = max(link.extras for link in self._links)
        nudges = NUDGE * np.eye(1 + width + used, 1 + width + EXTRAS)[:, None, 1:]
        index = np.matvec(design, numbers[:, None, :-EXTRAS])[:, None] + nudges[..., :width]
        extras = numbers[:, None, None, -EXTRAS:] + nudges[..., width:]
        means = self.means(which, numbers).linked(index, extras)
        cells = self.scatter.cells(means)
        unit = np.sqrt(self.sites.weight[:, None] / self.scatter.variance(cells[:, 0]))
        rises = np.moveaxis((cells[:, 1:] - cells[:, :1]) * (unit[:, None] / NUDGE), 1, -1)
        jacobian = np.zeros((*rises.shape[:-1], numbers.shape[1]))
        np.matmul(rises[..., :width], design, out=jacobian[..., :-EXTRAS])
        jacobian[..., -EXTRAS:][..., :used] = rises[..., width:]
        return means[:, 0], unit * (self._seen - cells[:, 0]), rises[..., :width], jacobian

    def tangent(self, curve: int) -> Tangent:
        _, miss, rises, jacobian = self._linearised(np.array([curve]), self.mode[[curve]])
        return Tangent(miss[0], rises[0], jacobian[0] @ self.spread[curve])

    def _expansion(self, which: Indices, numbers: Array) -> tuple[Array, Array, Array]:
        """The log posterior, its slope and Fisher's information, for the curves `which`."""
        means, miss, _, jacobian = self._linearised(which, numbers)
        jacobian = jacobian.reshape(len(which), -1, numbers.shape[1])
        miss = miss.reshape(len(which), -1)
        information = jacobian.mT @ jacobian
        diagonal = np.einsum("mii->mi", information)
        diagonal += 1 + 1e-12 * diagonal
        slope = np.vecmat(miss, jacobian) - numbers
        return self._log_posterior(means, numbers), slope, information

    def refit(self, sites: Pooled, scatter: Scatter) -> None:
        """Fisher scoring from the present modes, for answers at the same sites.

        A step that does not help is tried again at a third of its length.
        """
        self.sites, self.scatter, self._seen = sites, scatter, scatter.cells(sites.y)
        moving = np.arange(len(self.curves))
        height, slope, information = self._expansion(moving, self.mode)
        length = np.ones(len(moving))
        for _ in range(MOST_STEPS):
            step = np.linalg.solve(information[moving], slope[moving, :, None])[..., 0]
            hope = length[moving] * np.vecdot(step, slope[moving]) / 2
            worth = (hope > SETTLED) & (
                height[moving] + MOST_STEPS * hope > height.max() - HOPELESS
            )
            moving, step = moving[worth], step[worth]
            if not len(moving):
                break
            # No number moves by more than a few of its prior's standard deviations at once.
            step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 2, 1)
            trial = self.mode[moving] + length[moving, None] * step
            higher, new_slope, new_information = self._expansion(moving, trial)
            better = higher > height[moving]
            length[moving] = np.where(better, np.minimum(2 * length[moving], 1), length[moving] / 3)
            moved = moving[better]
            self.mode[moved], height[moved] = trial[better], higher[better]
            slope[moved], information[moved] = new_slope[better], new_information[better]
        root = np.linalg.cholesky(information)
        self.spread: Array = np.linalg.inv(root).mT
        """(M, p, p) times standard normals, it gives departures from the mode."""
        self._height = height
        self.evidence: Array = (
            self._trust * (height - np.log(root.diagonal(0, 1, 2)).sum(axis=1)) + self._prior
        )

    def coefficients(self) -> tuple[Array, Array]:
        """Their modes and variances, both (M, r, F)."""
        mode = np.matvec(self._roots, self.mode[:, None, :-EXTRAS])
        return mode, ((self._roots @ self.spread[:, None, :-EXTRAS]) ** 2).sum(axis=-1)

    def fitted(self) -> tuple[Array, float]:
        """The mean at the sites, (k, r), and the degrees of freedom that it took: p - tr H⁻¹."""
        chance = _chances(self.evidence)
        means = self.means(np.arange(len(chance)), self.mode).on(self._basis)
        freedom = self.mode.shape[1] - (self.spread**2).sum(axis=(1, 2))
        return np.tensordot(chance, means, 1), float(chance @ freedom)

    def draw(self, count: int, rng: np.random.Generator) -> Means:
        """From the exact posterior, nearly, where Laplace's is poor: few answers, or a ceiling.

        Draws from the approximation are resampled by importance, with truncated weights (Ionides,
        2008). Crank-Nicolson steps about the mode then part the copies (Cotter and others, 2013).
        """
        which = _systematic(_chances(self.evidence), PROPOSALS * count, rng)
        shock = rng.normal(size=(len(which), self.mode.shape[1]))
        excess = self._excess(which, shock)
        weight = _chances(excess)
        kept = _systematic(np.minimum(weight, len(weight) ** -0.5), count, rng)
        which, shock, excess = which[kept], shock[kept], excess[kept]
        for _ in range(MOVES):
            trial = np.sqrt(1 - STRIDE**2) * shock + STRIDE * rng.normal(size=shock.shape)
            higher = self._excess(which, trial)
            better = higher - excess > np.log(rng.random(count))
            shock[better], excess[better] = trial[better], higher[better]
        order = rng.permutation(count)
        return self._shocked(which, shock, order)[0]

    def draw_quickly(self, count: int, rng: np.random.Generator) -> Means:
        """For many answers, where Laplace's approximation errs only in that its ridges curve.

        Gauss-Newton steps bend each draw back until it fits the sites as its tangent does, as in
        randomize-then-optimize (Bardsley, Solonen, Haario and Laine, 2014).
        """
        which = _systematic(_chances(self.evidence), count, rng)
        curves, curve = np.unique(which, return_inverse=True)
        means, _, _, jacobian = self._linearised(curves, self.mode[curves])
        cells = self.scatter.cells(means)
        unit = np.sqrt(self.sites.weight[:, None] / self.scatter.variance(cells))
        fitted = jacobian.reshape(len(curves), -1, jacobian.shape[-1]) @ self.spread[curves]
        wanted = rng.normal(size=(count, self.mode.shape[1]))
        shock, best, least = wanted, wanted.copy(), np.full(count, np.inf)
        for _ in range(BENDS + 1):
            drawn = self.scatter.cells(self._shocked(which, shock, slice(None))[0].on(self._basis))
            rise = ((drawn - cells[curve]) * unit[curve]).reshape(count, -1)
            step, size = np.empty(shock.shape), np.empty(count)
            for position, root in enumerate(fitted):
                own = curve == position
                moved = (shock - wanted)[own]
                miss = rise[own] - wanted[own] @ root.T
                prior = moved - moved @ (root.T @ root)
                size[own] = (miss**2).sum(axis=1) + np.vecdot(moved, prior)
                step[own] = miss @ root + prior
            better = size < least
            best[better], least[better] = shock[better], size[better]
            # A step that overshot is halved.
            shock = np.where(better[:, None], shock - step, (shock + best) / 2)
        return self._shocked(which, best, rng.permutation(count))[0]

    def _shocked(self, which: Indices, shock: Array, order: Indices | slice) -> tuple[Means, Array]:
        """`which` is sorted, so each curve's matrices are applied once, to a run of draws."""
        numbers = np.empty(shock.shape)
        coefficients = np.empty((len(which), *self._roots.shape[1:3]))
        curves, firsts = np.unique(which, return_index=True)
        for curve, run in zip(curves, map(slice, firsts, [*firsts[1:], None]), strict=True):
            numbers[run] = self.mode[curve] + shock[run] @ self.spread[curve].T
            coefficients[run] = (numbers[run, :-EXTRAS] @ self._roots[curve].mT).swapaxes(0, 1)
        link, extras = self._link[which][order], numbers[order, -EXTRAS:]
        means = Means(
            self.features, self._links, link, coefficients[order], extras, self.sites.usual
        )
        return means, numbers

    def _excess(self, which: Indices, shock: Array) -> Array:
        """The log of the posterior over its approximation."""
        means, numbers = self._shocked(which, shock, slice(None))
        exact = self._log_posterior(means.on(self._basis), numbers) - self._height[which]
        return np.asarray(exact + (shock**2).sum(axis=1) / 2)


def _chances(logs: Array) -> Array:
    odds = np.exp(logs - logs.max())
    return np.asarray(odds / odds.sum())


def _systematic(weight: Array, count: int, rng: np.random.Generator) -> Indices:
    """Positions in ascending order, each about as often as its weight asks."""
    total = weight.cumsum()
    return np.asarray(np.searchsorted(total, total[-1] * (np.arange(count) + rng.random()) / count))
