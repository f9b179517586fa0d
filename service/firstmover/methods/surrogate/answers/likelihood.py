"""Answers whose scatter follows from their mean, and how any such kind is fitted.

A kind gives its variance as a function of the mean, and the quasi-likelihood that goes with that
(Wedderburn, 1974). It needs only each site's mean answer, and so estimates the mean without bias
whatever the answers' true distribution.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.individuals import traits
from firstmover.methods.surrogate.answers.kind import Lessons, Part, Setting, centred
from firstmover.methods.surrogate.answers.replies import Mask, Replies
from firstmover.methods.surrogate.ensemble import Average, Ensemble
from firstmover.methods.surrogate.shapes.curves.features import Features
from firstmover.methods.surrogate.shapes.curves.fit import first_fit, second_fit, with_events
from firstmover.methods.surrogate.shapes.curves.laplace import Pooled, Posterior
from firstmover.methods.surrogate.shapes.curves.links import Link
from firstmover.methods.surrogate.shapes.curves.priors import LIVE_ROUGHNESS, ROUGHNESS
from firstmover.methods.surrogate.shapes.curves.terms import Terms
from firstmover.methods.surrogate.sites import totals

TINY = 1e-9
"""No mean is taken to lie nearer than this to a limit, in the kind's own unit."""
FEATURES = 22
"""About this many for a question, at full effort. A time budget."""
LIVE_EFFORT, MANY_SITES = 0.5, 40
"""A live model is fitted for every play: on fewer curves and, past so many sites, with quick draws.
Time budgets."""
LIVE_SCATTER, LIVE_DOUBT = 0.015, 3
"""A live amount starts as if so many answers had shown this dispersion, which is 12% of its size.
With more doubt, its first answers would all be put down to noise. A prior belief."""
SUREST = 0.1
"""A probe is planned as if its answer had at least this share of the variance that its predicted
mean implies. Or one beside a threshold would seem to tell everything. A judgement."""


@dataclass(frozen=True)
class Likelihood(ABC):
    """Its methods work on `scaled` answers: y is `floor + unit * scaled`."""

    replies: Replies
    floor: float = 0.0
    unit: float = 1.0
    dispersion: float = 1.0
    """The variance over that of the kind's plainest form."""

    links: ClassVar[tuple[Link, ...]]
    bounded: ClassVar[bool] = False
    """A scaled answer is at most 1."""
    signed: ClassVar[bool] = False
    """It may be below 0."""
    exclusive: ClassVar[bool] = False

    def cells(self, mean: Array) -> Array:
        return np.maximum(mean, TINY)

    @abstractmethod
    def variance(self, cells: Array) -> Array: ...

    @abstractmethod
    def log_density(self, seen: Array, cells: Array) -> Array: ...

    @abstractmethod
    def tuned(self, mean: Array, freedom: float) -> Self:
        """With the variance that the answers show about this `mean`, (N, r), which took so many
        degrees of freedom to fit."""

    def wild(self) -> Mask:
        """(N,) the answers that must be slips. Within bounds, none is."""
        return np.zeros(len(self.replies.y), bool)

    @property
    def scaled(self) -> Array:
        return (self.replies.y - self.floor) / self.unit

    def spread(self, mean: Array) -> Array:
        """The standard deviation of one answer, both scaled."""
        return np.sqrt(self.variance(self.cells(mean)))

    def informative(self) -> float:
        return float((self.scaled > 0).sum())

    def pearson(self, mean: Array, freedom: float, usual: float, doubt: float) -> float:
        """The dispersion by Pearson's statistic, with `doubt` made-up answers at a `usual` one.

        Dividing by two degrees of freedom fewer gives the variance of Student's t, and so allows
        for the dispersion being uncertain too.
        """
        # One answer at a mean near 0 would outweigh all the others.
        cells = np.maximum(self.cells(mean), 0.02 * self.cells(mean).mean(axis=0))
        misses = (self.cells(self.scaled) - self.cells(mean)) ** 2 / self.variance(cells)
        total = self.dispersion * self.replies.size @ misses.sum(axis=1)
        return float((total + doubt * usual) / max(mean.size - freedom + doubt - 2, 0.5))

    def fit(self, setting: Setting) -> Part:
        wild = self.wild()
        kind, posterior, crowd = replace(self, replies=self.replies.only(~wild))._solve(setting)
        quick = self.replies.live and len(posterior.sites.u) > MANY_SITES
        means = (posterior.draw_quickly if quick else posterior.draw)(setting.draws, setting.rng)
        # The followers who answered are a sample, and may all lie a little off the rest.
        shift = crowd.doubt * setting.rng.normal(size=(setting.draws, 1, self.replies.y.shape[1]))
        draws = _Unscaled(kind, means, shift if crowd.doubt else None)
        return Part(
            columns=self.replies.columns,
            draws=draws,
            spread=lambda mean: self.unit * kind.spread((mean - self.floor) / self.unit),
            lessons=draws.lessons,
            informative=kind.informative(),
            floor=-np.inf if self.signed else self.floor,
            ceiling=self.floor + self.unit if self.bounded else np.inf,
            exclusive=self.exclusive,
            wild=self.replies.rows[wild],
            jumps=posterior.features.terms.jumps if posterior.features.terms else (),
        )

    def _pooled(self, y: Array, weight: Array) -> Pooled:
        groups = self.replies.sites
        total: Array = np.bincount(groups.site, weight).astype(float)
        return Pooled(groups.u, totals(groups.site, weight[:, None] * y) / total[:, None], total)

    def _solve(self, setting: Setting) -> tuple[Self, Posterior, traits.Traits]:
        """Fit the mean and the scatter in turn."""
        replies, y = self.replies, self.scaled
        site, sites = replies.sites.site, self._pooled(y, replies.size)
        features = Features.of(setting.region, int(FEATURES * setting.effort / np.sqrt(y.shape[1])))
        links, effort = self.links, setting.effort
        if around := setting.surroundings:
            links = tuple(
                each._replace(slope=each.slope * each.live) for each in links if each.live
            )
            effort *= LIVE_EFFORT
            if around.past.size:
                height = not self.bounded and not self.signed
                features = replace(features, terms=Terms(around, features.size, height))

        def scatter(posterior: Posterior) -> "Likelihood":
            mean, freedom = posterior.fitted()
            return self.tuned(mean[site], freedom)

        first = first_fit(links, features, sites, self)
        if (kind := scatter(first)) is not self:
            first.refit(sites, kind)
        if around and around.drift:
            first = with_events(first, scatter)
        posterior = second_fit(first, effort, ROUGHNESS if around is None else LIVE_ROUGHNESS)
        mean, freedom = posterior.fitted()
        tuned, mean = self.tuned(mean[site], freedom), mean[site]
        crowd = traits.find(replies, (y - mean) / tuned.spread(mean))
        if crowd.doubt:
            sites = self._pooled(y - crowd.offset * tuned.spread(mean), replies.size * crowd.weight)
            sites = sites._replace(y=self.possible(sites.y))
        if crowd.doubt or tuned is not self:
            posterior.refit(sites, tuned)
        return tuned, posterior, crowd

    def possible(self, mean: Array) -> Array:
        mean = np.maximum(mean, 0)
        return mean / np.maximum(mean.sum(axis=-1, keepdims=True), 1) if self.bounded else mean


@dataclass(frozen=True)
class _Unscaled:
    """An ensemble in the answers' own unit. Each draw is `shift`ed by so many of their spreads."""

    kind: Likelihood
    means: Ensemble
    shift: Array | None

    @property
    def size(self) -> int:
        return self.means.size

    def _scaled(self, u: Array) -> Array:
        mean = self.means.responses(u)
        if self.shift is None:
            return mean
        return self.kind.possible(mean + self.shift * self.kind.spread(mean))

    def responses(self, u: Array) -> Array:
        return self.kind.floor + self.kind.unit * self._scaled(u)

    def head(self, size: int) -> Self:
        shift = None if self.shift is None else self.shift[:size]
        return replace(self, means=self.means.head(size), shift=shift)

    def mean(self) -> Average:
        return Average.of(self)

    def lessons(self, size: int, compared: Array, prices: Array, options: Array) -> Lessons:
        draws, kind = self.head(size), self.kind
        stakes = (centred(draws.responses(compared)) * prices).sum(axis=-1)
        cells = kind.cells(draws._scaled(options))
        noise = np.maximum(
            kind.variance(cells).mean(axis=0), SUREST * kind.variance(cells.mean(axis=0))
        )
        return Lessons(stakes[None], (centred(cells) / np.sqrt(noise))[None])
