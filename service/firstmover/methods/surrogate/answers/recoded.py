"""Answers that are of another kind once they are recoded: by their sign, or by their logarithm."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers import amount, count, hurdle, rating
from firstmover.methods.surrogate.answers.kind import Lessons, Part, Question, Setting
from firstmover.methods.surrogate.answers.normal import Normal
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.ensemble import Average, Ensemble
from firstmover.methods.surrogate.shapes.smooth import pilot
from firstmover.methods.surrogate.sites import group, pool

DECADES = 100.0
"""Where the largest answer is this many times the lower quartile, logarithms may be smoother. A
prior belief."""
CELLS, FEWEST_CELLS = 16, 5
"""That is judged by one answer from each cell of a grid so fine. Probes crowd about a minimum
near 0, where a logarithm would be credited with their many decimal places."""
DECISIVE = np.log(100)
"""The log Bayes factor that it takes (Jeffreys, 1961)."""


@dataclass(frozen=True)
class _Mapped:
    draws: Ensemble
    decode: Callable[[Array], Array]

    @property
    def size(self) -> int:
        return self.draws.size

    def responses(self, u: Array) -> Array:
        return self.decode(self.draws.responses(u))

    def head(self, size: int) -> Self:
        return replace(self, draws=self.draws.head(size))

    def mean(self) -> Average:
        return Average.of(self)


@dataclass(frozen=True)
class Mirrored:
    """Such as losses, which are skewed or mostly nil as amounts are, but negative."""

    replies: Replies
    negated: Question

    def fit(self, setting: Setting) -> Part:
        part = self.negated.fit(setting)

        def lessons(size: int, compared: Array, prices: Array, options: Array) -> Lessons:
            return part.lessons(size, compared, -prices, options)

        return replace(
            part,
            draws=_Mapped(part.draws, np.negative),
            spread=lambda mean: part.spread(-mean),
            lessons=lessons,
            floor=-part.ceiling,
            ceiling=-part.floor,
        )


@dataclass(frozen=True)
class Logarithmic:
    """A measurement over decades, whose largest values would drown the others.

    Its errors are small, or it would be an amount, so its median may stand for its mean.
    """

    replies: Replies

    def fit(self, setting: Setting) -> Part:
        logs = np.log(self.replies.y)
        part = Normal(_unbounded(self.replies, logs)).fit(setting)
        # A draw that strays far beyond the answers must not decide the mean of all.
        draws = _Mapped(part.draws, lambda log: np.exp(np.minimum(log, logs.max() + np.ptp(logs))))

        def lessons(size: int, compared: Array, prices: Array, options: Array) -> Lessons:
            slopes = np.exp(part.draws.mean().responses(compared)[0])
            return part.lessons(size, compared, prices * slopes, options)

        return replace(
            part,
            draws=draws,
            spread=lambda mean: mean * part.spread(mean),
            lessons=lessons,
            floor=0.0,
        )


def _unbounded(own: Replies, y: Array) -> Replies:
    variable = own.variables[0].model_copy(update={"lower": None, "upper": None})
    return replace(own, y=y, variables=[variable])


def mirrored(own: Replies, unclaimed: Replies) -> Mirrored | None:
    """For answers that pile up at their greatest, or are never above 0."""
    if own.variables[0].type != "number" or rating.recognise(own, own):
        return None
    turned = _unbounded(own, -own.y)
    found: Question | None = hurdle.recognise(turned, turned)
    if not found and not own.live:
        found = count.recognise(turned, turned) or amount.recognise(turned, turned)
    return Mirrored(own, found) if found else None


def logarithmic(own: Replies, unclaimed: Replies) -> Logarithmic | None:
    """Only for a lone variable, since several gain more by sharing their shape."""
    if own.live or unclaimed.columns.tolist() != [0] or not own.y.min() > 0:
        return None
    rows = np.unique(np.floor(CELLS * own.u), axis=0, return_index=True)[1]
    u, y = own.u[rows], own.y[rows] / own.y.max()
    if len(y) < max(FEWEST_CELLS, u.shape[1] + 3) or np.quantile(y, 0.25) > 1 / DECADES:
        return None
    groups = group(u, own.places.centre)

    def evidence(values: Array) -> float:
        fit, _, spread = pilot(pool(groups, values, np.ones(len(y)), np.zeros(1)))
        return float(fit.evidence - fit.sites.count * np.log(spread[0]))

    jacobian = -np.log(y).mean() * len(groups.u)
    return Logarithmic(own) if evidence(np.log(y)) + jacobian > evidence(y) + DECISIVE else None
