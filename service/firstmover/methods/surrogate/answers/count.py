"""A count: negative binomial, with the variance φ (μ + α μ²). A Poisson has φ = 1 and α = 0."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.amount import Unbounded, floor_of, unit_of
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.answers.scatter import is_scattered, is_whole

EXCESS = (0, 0.03, 0.1, 0.3, 1, 3)
"""The values of α that are tried: half decades apart, since φ takes up what lies between."""


@dataclass(frozen=True)
class Count(Unbounded):
    excess: float = 0.0

    def variance(self, cells: Array) -> Array:
        return self.dispersion * cells * (1 / self.unit + self.excess * cells)

    def log_density(self, seen: Array, cells: Array) -> Array:
        """y log μ - (y + 1/α) log(1 + α μ), in counts."""
        y, mean, excess = self.unit * seen, self.unit * cells, self.excess
        pull = (y + 1 / excess) * np.log1p(excess * mean) if excess else mean
        return np.asarray((y * np.log(cells) - pull) / self.dispersion)

    def tuned(self, mean: Array, freedom: float) -> Self:
        forms = [replace(self, excess=excess) for excess in EXCESS]
        forms = [
            replace(form, dispersion=form.pearson(mean, freedom, usual=1, doubt=2))
            for form in forms
        ]
        # Where the answers cannot tell, the negative binomial proper is the likelier.
        return max(forms, key=lambda form: form.fitness(mean) - abs(np.log(form.dispersion)))


def recognise(own: Replies, unclaimed: Replies) -> Count | None:
    floor = floor_of(own)
    if floor is None:
        return None
    if own.variables[0].type == "count" or (is_whole(own) and is_scattered(own, floor)):
        return Count(own, floor, unit_of(own, floor))
    return None
