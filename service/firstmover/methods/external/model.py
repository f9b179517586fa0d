"""A model of the cost, from its values and derivatives at a few points."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array, Derivatives
from firstmover.game.game import Game
from firstmover.methods.external.residual import Residual
from firstmover.methods.external.trend import Trend

STEEP = 10.0
"""A slope this many times the median marks a wild reply or a pole, and must not bend the rest."""
EXACT = 1e-7
"""An error, in typical slopes, that finite differences may have caused."""
GOOD_ENOUGH = 3e-4
"""An error, in typical slopes, whose effect on the gap is about its square."""


@dataclass(frozen=True)
class Samples:
    """The client's answers at k points, the most important first."""

    n: int
    points: Array
    """(k, n + m)"""
    values: Array
    slopes: Array
    """(k, n + m)"""

    @classmethod
    def ask(cls, game: Game, points: Array) -> Self:
        """One round trip."""
        value, dx, dy = game.cost.derivatives(points[:, : game.n], points[:, game.n :])
        return cls(game.n, points, value, np.c_[dx, dy])

    @property
    def defined(self) -> NDArray[np.bool_]:
        # Beyond this size the fit's squares would overflow.
        return np.asarray((np.abs(np.c_[self.values, self.slopes]) < 1e75).all(axis=1))

    def before(self, older: Self) -> Self:
        return type(self)(
            self.n,
            np.r_[self.points, older.points],
            np.r_[self.values, older.values],
            np.r_[self.slopes, older.slopes],
        )


class Unknown:
    """A cost that is undefined everywhere."""

    def values(self, x: Array, y: Array) -> Array:
        return np.full(len(x), np.nan)

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        return Derivatives(self.values(x, y), np.full(x.shape, np.nan), np.full(y.shape, np.nan))


class CostModel:
    """A polynomial trend, plus an interpolant of what the trend leaves.

    It is undefined wherever the nearest sample is.
    """

    def __init__(self, samples: Samples, unit: Array) -> None:
        self._n, self._unit, self._origin = samples.n, unit, samples.points[0]
        self._points = (samples.points - self._origin) / unit
        self._defined = defined = samples.defined
        self._parts: list[Trend | Residual] = []
        self._typical_slope = 0.0
        if defined.any():
            self._fit(
                self._points[defined], samples.values[defined], samples.slopes[defined] * unit
            )

    def _fit(self, points: Array, values: Array, slopes: Array) -> None:
        steepness = np.linalg.norm(slopes, axis=1)
        typical = float(np.median(steepness[steepness > 0])) if steepness.any() else 1.0
        # The first point is where the model matters most, however steep it is there.
        limit = STEEP * max(typical, steepness[0])
        weights = (limit / np.maximum(steepness, limit)) ** 2
        trend = Trend(points, values, slopes, weights)
        self._parts, self._typical_slope = [trend], typical

        ordinary = weights == 1
        fitted_values, fitted_slopes = trend.at(points[ordinary])
        errors = values[ordinary] - fitted_values, slopes[ordinary] - fitted_slopes
        if max(np.abs(error).max() for error in errors) > EXACT * typical:
            self._parts.append(Residual(points[ordinary], *errors))

    def values(self, x: Array, y: Array) -> Array:
        return self.derivatives(x, y).value

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        points = (np.concatenate([x, y], axis=1) - self._origin) / self._unit
        values, slopes = np.zeros(len(points)), np.zeros(points.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            for part in self._parts:
                part_values, part_slopes = part.at(points)
                values += part_values
                slopes += part_slopes / self._unit
        if not self._defined.all():
            undefined = ~self._defined[cdist(points, self._points).argmin(axis=1)]
            values[undefined], slopes[undefined] = np.nan, np.nan
        return Derivatives(values, slopes[:, : self._n], slopes[:, self._n :])

    def predicts(self, samples: Samples) -> bool:
        """Whether the model already agrees with the first of these samples."""
        if not samples.defined[0]:
            return False
        point = samples.points[:1]
        value, dx, dy = self.derivatives(point[:, : self._n], point[:, self._n :])
        slope_error = (np.c_[dx, dy] - samples.slopes[:1]) * self._unit
        error = np.linalg.norm(np.append(slope_error, value - samples.values[:1]))
        return bool(error <= GOOD_ENOUGH * self._typical_slope)
