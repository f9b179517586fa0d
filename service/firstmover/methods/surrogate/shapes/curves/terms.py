"""What context and time add to a curve.

Each cause may act in three ways. It may shift the index, as when a hot day raises what people will
pay; tilt its slopes, as when one segment cares less about price; or scale an amount's height, as
when more people pass by. They move the best x differently, so each has a size of its own, which is
learnt. Every function of age is 0 for the next play, so the plain curve is today's.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.sites import Indices
from firstmover.methods.surrogate.surroundings import Surroundings

SHIFT, TILT, HEIGHT = 0.4, 0.08, 0.7
"""The usual size of a cause's effect over its range. The first two are shares of the index's rise
across the box, and the third is a logarithm. Prior beliefs, like the shares of them below."""
BEND, WANDER, SEASON = 0.2, 0.4, 0.3
SIZES = np.array([0.01, 0.03, 0.1, 0.3, 1, 2.5])
SIZE_CHANCES = np.array([0.25, 0.1, 0.1, 0.2, 0.3, 0.05])
"""An effect is so many times its usual size. Many are nil."""
FIRST_KNOT, KNOT_RATIO = 4.0, 1.7
"""A random walk in time is drawn as straight pieces, each this much longer than the next newer."""
MOST_TILTS = 24
"""Beyond so many products of a cause with an input, it tilts nothing. A time budget."""


class Jump(NamedTuple):
    """The follower changed at once, after the replies of this age."""

    age: float

    def profile(self, age: Array) -> Array:
        return (age >= self.age)[:, None].astype(float)


class Season(NamedTuple):
    period: float

    def profile(self, age: Array) -> Array:
        phase = 2 * np.pi * age / self.period
        return np.asarray(SEASON * np.c_[np.sin(phase), np.cos(phase) - 1])


class _Layout(NamedTuple):
    cause: Indices
    """(count,) each feature's: a context variable, the trend, the walk or an event."""
    tilted: Indices
    """Those of the causes' own features that are multiplied by the inputs."""
    plain: int
    """How many of their own they have."""


@dataclass(frozen=True)
class Terms:
    """The features are those of the causes, then the products of some of them with the d inputs."""

    surroundings: Surroundings
    inputs: int
    height: bool
    """Whether the mean has one, which is a further index."""
    events: tuple[Jump | Season, ...] = ()

    @property
    def jumps(self) -> tuple[float, ...]:
        return tuple(event.age for event in self.events if isinstance(event, Jump))

    def _own(self, s: Array) -> Array:
        """(q, plain) the context, its bends, the trend, the walk and the events."""
        around = self.surroundings
        z = s[:, : len(around.graded)]
        angle = np.pi * z[:, around.graded].clip(-0.5, 0.5)
        parts = [z, BEND * (np.cos(angle) - 0.7), BEND / 3 * np.sin(2 * angle)]
        if around.drift:
            age, knots, lengths = s[:, -1:], self._knots, np.diff(self._knots)
            walk = ((age - knots[:-1]) / lengths).clip(0, 1) * np.sqrt(lengths / self._span)
            parts += [age / self._span, WANDER * walk, *(e.profile(s[:, -1]) for e in self.events)]
        return np.concatenate(parts, axis=1)

    @cached_property
    def _span(self) -> float:
        """In a short record, time has not yet had its usual effect."""
        return max(self.surroundings.span, 100)

    @cached_property
    def _knots(self) -> Array:
        pieces = np.ceil(np.log(self.surroundings.span / FIRST_KNOT) / np.log(KNOT_RATIO))
        return np.asarray(np.r_[0, FIRST_KNOT * KNOT_RATIO ** np.arange(max(pieces, 0) + 1)])

    @cached_property
    def _layout(self) -> _Layout:
        around = self.surroundings
        widths = np.array([len(columns) for columns in around.variables], np.intp)
        variable = np.arange(len(widths)).repeat(widths)
        cause = [*variable, *variable[around.graded], *variable[around.graded]]
        tilted = [*np.flatnonzero(widths[variable] * self.inputs <= MOST_TILTS)]
        if around.drift:
            times = [(1, True), (len(self._knots) - 1, False)]
            times += [(1, True) if isinstance(e, Jump) else (2, False) for e in self.events]
            for number, (width, tilts) in enumerate(times, len(widths)):
                tilted += [len(cause)] * (tilts and self.inputs <= MOST_TILTS)
                cause += [number] * width
        own, products = np.array(cause, np.intp), np.array(tilted, np.intp)
        return _Layout(np.r_[own, own[products].repeat(self.inputs)], products, len(own))

    def __call__(self, u: Array, s: Array) -> Array:
        """(q, count). Slopes tilt about `u = 0`."""
        own = self._own(s)
        products = own[:, self._layout.tilted, None] * u[:, None]
        return np.concatenate([own, products.reshape(len(u), -1)], axis=1)

    def _numbers(self, width: int) -> tuple[Indices, Indices, Indices]:
        """For each number of the prior: its index, its feature, and the way in which it acts."""
        count, plain = len(self._layout.cause), self._layout.plain
        index, feature = np.divmod(np.arange(width * count + plain * self.height), count)
        return index, feature, np.where(index == width, 2, feature >= plain)

    def sizes(self, width: int, slope: float) -> Array:
        """Of an effect on each of `width` indices, and then on the height."""
        return np.asarray(np.r_[np.full(width, SHIFT * slope), [HEIGHT] * self.height])

    def extended(self, root: Array, slope: float, scales: Array | float = 1.0) -> Array:
        """A curve's prior, (r, F, p), with these features and numbers after its own."""
        (width, features, own), (index, feature, way) = root.shape, self._numbers(len(root))
        whole = np.zeros((width + self.height, features + len(self._layout.cause), own + len(way)))
        whole[:width, :features, :own] = root
        sizes = np.array([SHIFT * slope, TILT * slope, HEIGHT])[way] * scales
        whole[index, features + feature, own + np.arange(len(way))] = sizes
        return whole

    def learnt_scales(self, width: int, own: int, mode: Array, spread: Array) -> Array:
        """(M, P) for `extended`, from M fits at the usual sizes whose first `own` numbers are the
        curve's. `mode` is (M, p), and `spread`, (M, p, p), is a root of the covariance.

        First each cause is scaled as a whole, so that one that does nothing is let go in every
        way at once. Then each of its ways is.
        """
        _, feature, way = self._numbers(width)
        cause = self._layout.cause[feature]
        blocks = [cause == each for each in np.unique(cause)]
        blocks += [block & (way == each) for block in blocks for each in np.unique(way[block])]
        scales, covariance = np.ones((len(mode), len(way))), spread @ spread.mT
        for block in blocks:
            at = own + np.flatnonzero(block)
            scale = scales[:, block][:, 0]
            factor = _rescaling(mode[:, at], covariance[:, at[:, None], at], scale)
            mode, covariance = _reweighed(mode, covariance, at, (factor**-2 - 1) / scale**2)
            scales[:, block] *= factor[:, None]
        return scales


def _rescaling(mode: Array, covariance: Array, scale: Array) -> Array:
    """(M,) the factor on a block's prior that fits as freely as the mixture of `SIZES` would.

    Let the answers alone give the precision λ and the score β along each axis, in units of the
    prior. Then a factor s has the log evidence Σ [β² s² / (1 + s² λ) - log(1 + s² λ)] / 2, and
    takes Σ s² λ / (1 + s² λ) degrees of freedom (MacKay, 1992).
    """
    variance, axes = np.linalg.eigh(covariance / scale[:, None, None] ** 2)
    variance = variance.clip(1e-12, 1 - 1e-6)
    score = (np.vecmat(mode / scale[:, None], axes) / variance)[:, None]
    squares = SIZES[:, None] ** 2
    told = squares * (1 / variance - 1)[:, None]
    odds = np.log(SIZE_CHANCES) + (score**2 * squares / (1 + told) - np.log1p(told)).sum(-1) / 2
    odds = np.exp(odds - odds.max(axis=1, keepdims=True))
    freedom = (told / (1 + told)).sum(axis=-1)
    wanted = np.vecdot(odds, freedom) / odds.sum(axis=1)
    # By the odds of the freedom taken, which grow as s² both when it is slight and when it is full.
    count = mode.shape[1]
    logit = np.log(np.c_[wanted, freedom]) - np.log(count - np.c_[wanted, freedom] + 1e-12)
    return np.exp([np.interp(row[0], row[1:], np.log(SIZES)) for row in logit])


def _reweighed(mode: Array, covariance: Array, at: Indices, added: Array) -> tuple[Array, Array]:
    """The posterior once the prior's precision has risen by `added`, (M,), at these numbers."""
    side = covariance[:, :, at]
    inner = np.eye(len(at)) + added[:, None, None] * side[:, at]
    gain = added[:, None, None] * np.linalg.solve(inner, side.mT).mT
    return mode - np.matvec(gain, mode[:, at]), covariance - gain @ side.mT
