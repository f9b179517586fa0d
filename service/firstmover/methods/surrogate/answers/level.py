"""A number of either sign, with a normal error of one size, where its mean must be a curve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.likelihood import LIVE_DOUBT, LIVE_SCATTER, Likelihood
from firstmover.methods.surrogate.answers.replies import Mask, Replies
from firstmover.methods.surrogate.answers.scatter import outliers
from firstmover.methods.surrogate.shapes.curves import links


@dataclass(frozen=True)
class Level(Likelihood):
    """Its `floor` is only where the scale starts: the middle answer."""

    dispersion: float = 2 * LIVE_SCATTER
    links = links.OF_A_LEVEL
    signed = True

    def cells(self, mean: Array) -> Array:
        return mean

    def variance(self, cells: Array) -> Array:
        return np.full(cells.shape, self.dispersion)

    def log_density(self, seen: Array, cells: Array) -> Array:
        return np.asarray(-((seen - cells) ** 2) / (2 * self.dispersion))

    def tuned(self, mean: Array, freedom: float) -> Self:
        return replace(self, dispersion=self.pearson(mean, freedom, LIVE_SCATTER, LIVE_DOUBT))

    def wild(self) -> Mask:
        return outliers(self.replies)

    def informative(self) -> float:
        return float(len(self.scaled))

    def possible(self, mean: Array) -> Array:
        return mean


def recognise(own: Replies, unclaimed: Replies) -> Level | None:
    if not own.live:
        return None
    low, middle, high = np.quantile(own.y, [0.1, 0.5, 0.9])
    # The first few answers say little of how far they may range.
    return Level(own, middle, (high - low) / 2 + abs(middle) / len(own.y) or 1.0)
