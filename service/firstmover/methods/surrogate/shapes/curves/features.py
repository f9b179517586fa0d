"""The functions of x that an index is a sum of."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.curves.terms import Terms
from firstmover.methods.surrogate.sites import Indices

CONCAVE_RATIO, WIDEST_RATIO = 10.0, 200.0
"""An input that reaches 0 has no logarithm, and is shifted so that its ends have the first ratio.
The second keeps a bound near 0 from squeezing the rest of the range."""
MOST_WAVES, MOST_PAIRED = 8, 6
"""Time budgets: waves along an input, and inputs whose products are features."""


@dataclass(frozen=True)
class Features:
    """A constant; then each input t with its waves, on both scales; then products of two inputs.

    The scales are x and log x, each mapped to [-1/2, 1/2]. Wave k is sin kπ(t + 1/2). With weights
    that fall as 1/k², their sum has the prior of a cubic smoothing spline (Wahba, 1978).
    """

    extent: Array
    """(2, d) each input's range on both scales."""
    waves: int
    paired: bool
    terms: Terms | None = None
    """Those of the inputs after the d of x. They come last, and are not in `count`."""

    @classmethod
    def of(cls, region: Region, most: int) -> Self:
        """With about `most` features on one scale, if a slope for each input leaves room."""
        lower, upper = region.lower[region.free], region.upper[region.free]
        positive = (lower > 0) & (upper > lower) & ~region.log
        ratio = np.where(positive, upper / np.where(positive, lower, 1), CONCAVE_RATIO)
        extent = np.array([region.width, np.log(np.clip(ratio, 1 + 1e-6, WIDEST_RATIO))])
        size = region.size
        paired = size <= MOST_PAIRED and size * (size + 3) / 2 < most
        room = most - 1 - size - paired * size * (size - 1) // 2
        return cls(extent, int(np.clip(room // size, 0, MOST_WAVES)), paired)

    @property
    def size(self) -> int:
        return int(self.extent.shape[1])

    @cached_property
    def pairs(self) -> tuple[Indices, Indices]:
        first, second = np.triu_indices(self.size if self.paired else 0, 1)
        return first, second

    def __call__(self, u: Array) -> Array:
        """(q, F)"""
        if self.terms:
            u, s = u[:, : self.size], u[:, self.size :]
            return np.hstack([self._of_x(u), self.terms(u, s)])
        return self._of_x(u)

    def _of_x(self, u: Array) -> Array:
        growth = np.expm1(self.extent[1])
        logs = np.log1p(np.maximum((u + 0.5) * growth, -0.9)) / self.extent[1] - 0.5
        t = np.stack([u, logs], axis=1)[..., None]
        waves = np.sin((t + 0.5) * (np.pi * np.arange(1, self.waves + 1)))
        own = np.concatenate([t, waves], axis=-1).reshape(len(u), -1)
        return np.hstack([np.ones((len(u), 1)), own, u[:, self.pairs[0]] * u[:, self.pairs[1]]])

    @property
    def count(self) -> int:
        return 1 + 2 * self.size * (1 + self.waves) + len(self.pairs[0])

    def columns(self, scales: Indices) -> Indices:
        """Those of a model that takes each input on one of the `scales`, (d,)."""
        each = 1 + self.waves
        own = 1 + (scales * self.size + np.arange(self.size))[:, None] * each + np.arange(each)
        return np.asarray(np.r_[0, own.ravel(), np.arange(1 + 2 * self.size * each, self.count)])

    def slopes(self, scales: Indices) -> Indices:
        """(d,) which of those columns are the inputs themselves."""
        return self.columns(scales)[1 :: 1 + self.waves][: self.size]
