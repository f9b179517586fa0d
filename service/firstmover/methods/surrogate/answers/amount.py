"""An amount that is skewed, or noisier where larger: the variance is φ μ^p (Tweedie, 1984)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.likelihood import LIVE_DOUBT, LIVE_SCATTER, Likelihood
from firstmover.methods.surrogate.answers.replies import Mask, Replies
from firstmover.methods.surrogate.answers.scatter import is_scattered, slips
from firstmover.methods.surrogate.shapes.curves import links

POWERS = {2.0: 0.0, 1.5: -1.0, 1.0: -1.0, 0.5: -2.0, 0.0: -2.0}
"""The values of p that are tried, with their log prior odds. A prior belief."""


class Unbounded(Likelihood):
    links = links.OF_AN_AMOUNT

    def wild(self) -> Mask:
        return slips(self.replies, self.floor)

    def fitness(self, mean: Array) -> float:
        """The pseudo-likelihood of this variance function (Carroll and Ruppert, 1988)."""
        variance = self.variance(np.maximum(mean, 0.02 * mean.mean()))
        squares = self.replies.size[:, None] * (self.scaled - mean) ** 2
        return float(-(np.log(variance) + squares / variance).sum() / 2)


@dataclass(frozen=True)
class Amount(Unbounded):
    dispersion: float = 0.25
    power: float = 2.0

    def variance(self, cells: Array) -> Array:
        return np.asarray(self.dispersion * cells**self.power)

    def log_density(self, seen: Array, cells: Array) -> Array:
        """The integral of (y - μ) / μ^p."""

        def integral(power: float) -> Array:
            return np.log(cells) if power == 0 else cells**power / power

        return (seen * integral(1 - self.power) - integral(2 - self.power)) / self.dispersion

    def tuned(self, mean: Array, freedom: float) -> Self:
        forms = [replace(self, power=power) for power in POWERS]
        usual, doubt = (LIVE_SCATTER, LIVE_DOUBT) if self.replies.live else (0.1, 0.5)
        forms = [
            replace(form, dispersion=form.pearson(mean, freedom, usual, doubt)) for form in forms
        ]
        return max(forms, key=lambda form: form.fitness(mean) + POWERS[form.power])


def floor_of(own: Replies) -> float | None:
    """The least that an answer can be: its bound if one has reached that, and else 0."""
    lower, least = own.variables[0].bounds[0], own.y.min()
    if lower is not None and least == lower:
        return lower
    return 0.0 if least >= 0 else None


def unit_of(own: Replies, floor: float) -> float:
    """About the mean answer, but not moved far by a slip."""
    above = own.y[own.y > floor] - floor
    return float(np.median(above) * len(above) / len(own.y)) if len(above) else 1.0


def recognise(own: Replies, unclaimed: Replies) -> Amount | None:
    floor = floor_of(own)
    if floor is None or not is_scattered(own, floor):
        return None
    return Amount(
        own, floor, unit_of(own, floor), dispersion=2 * LIVE_SCATTER if own.live else 0.25
    )
