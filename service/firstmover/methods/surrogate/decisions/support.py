"""Where the answers are evidence. Beyond that, a model only repeats its own assumptions."""

from typing import NamedTuple, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Mask

MARGIN = 0.15
"""A trend is trusted this far past the answers, as a share of their range. A prior belief."""
THIN = 0.05
"""Along a direction in which the answers span less than this share of their widest, variables have
moved together, and their effects cannot be told apart."""
HAIR = 1e-7


class Support(NamedTuple):
    """In unit coordinates: a box, and within it `rows @ u <= limits`."""

    lower: Array
    upper: Array
    rows: Array
    limits: Array

    @classmethod
    def everywhere(cls, size: int) -> Self:
        return cls(np.full(size, -0.5), np.full(size, 0.5), np.zeros((0, size)), np.zeros(0))

    @classmethod
    def around(cls, u: Array) -> Self:
        """The points u, (k, d)."""
        lower, upper = _ends(u)
        spans = np.maximum(np.ptp(u, axis=0), HAIR)
        scaled = (u - u.mean(axis=0)) / spans
        axes = np.linalg.eigh(scaled.T @ scaled)[1].T
        widths = np.ptp(scaled @ axes.T, axis=0)
        thin = axes[widths < THIN * widths.max()] / spans
        thin /= np.linalg.norm(thin, axis=1, keepdims=True)
        least, most = _ends(u @ thin.T)
        return cls(lower, upper, np.vstack([thin, -thin]), np.r_[most, -least])

    @classmethod
    def spanning(cls, u: Array, step: float) -> Self:
        """The region's part of the box around the points u, wider by `step` on every side."""
        box = {"lower": u.min(axis=0) - step, "upper": u.max(axis=0) + step}
        return cls.everywhere(u.shape[1])._replace(**box).boxed()

    def boxed(self) -> Self:
        """Its part within the region, or the nearest face of that."""
        return self._replace(lower=self.lower.clip(-0.5, 0.5), upper=self.upper.clip(-0.5, 0.5))

    def slack(self, u: Array) -> Array:
        return self.limits - u @ self.rows.T

    def holds(self, u: Array) -> Mask:
        """(q,) for the points u."""
        boxed = ((self.lower - HAIR <= u) & (u <= self.upper + HAIR)).all(axis=1)
        return np.asarray(boxed & (self.slack(u) >= -HAIR).all(axis=1))

    def beyond(self, u: Array) -> Array:
        """(q,) how far outside it the points are, in unit coordinates."""
        past = np.hstack([self.lower - u, u - self.upper, -self.slack(u)])
        return np.asarray(past.max(axis=1, initial=0))


def _ends(values: Array) -> tuple[Array, Array]:
    margin = MARGIN * np.ptp(values, axis=0)
    return values.min(axis=0) - margin, values.max(axis=0) + margin
