"""Amounts that are often just their limit, such as nothing spent, for averaging a formula over.

A higher mean is then partly more people who spend, and partly more spent by each. Stretching the
same answers would never change how many are nil.
"""

from typing import NamedTuple, Self

import numpy as np

from firstmover.game.cost import Array

PILED, FEWEST_OFF = 0.1, 3
"""The share of answers on a limit, and the number off it, that make a pile. Prior beliefs."""
LEAST = 1e-9
"""No mean is taken to lie nearer to the limit than this share of the usual one."""


class Pile(NamedTuple):
    """An answer leaves the `limit` with the chance `share * (distance / usual) ** power`."""

    column: int
    limit: float
    usual: float
    """The mean answer's distance from the limit, signed."""
    share: float
    power: float

    @classmethod
    def find(cls, column: int, limit: float, y: Array, mean: Array) -> Self | None:
        """From one variable's answers and their fitted means, both (N,)."""
        y, mean = y[~np.isnan(y)], mean[~np.isnan(y)]
        off = y != limit
        if off.sum() < FEWEST_OFF or off.mean() > 1 - PILED:
            return None
        plain = cls(column, limit, float(np.mean(y - limit)), float(off.mean()), 1.0)
        distance, sizes = plain._distance(mean), np.log(np.abs(y[off] - limit))
        # What the size of an answer does not gain with the mean, its chance must.
        logs = np.log(distance[off]) - np.log(distance[off]).mean()
        power = 1 - float(np.clip(logs @ sizes / (logs @ logs + sizes.var() + LEAST), 0, 1))
        return plain._replace(share=plain.share / float(np.mean(distance**power)), power=power)

    def _distance(self, mean: Array) -> Array:
        return np.maximum((mean - self.limit) / self.usual, LEAST)

    def chance(self, mean: Array) -> Array:
        return np.minimum(self.share * self._distance(mean) ** self.power, 1)

    def size(self, mean: Array) -> Array:
        """The signed mean distance of the answers that leave the limit."""
        return np.asarray(self.usual * self._distance(mean) / self.chance(mean))
