"""An answer between two bounds. Scaled to [0, 1], its variance is φ μ (1 - μ) (Papke and
Wooldridge, 1996)."""

from dataclasses import replace
from typing import Self

from firstmover.game.cost import Array
from firstmover.game.spec import LONGEST_SCALE
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.answers.scatter import is_scattered
from firstmover.methods.surrogate.answers.yes_no import Shares

REACHED = 0.5
"""Where no answer comes this far up the range, the upper bound is only a check on typing. A prior
belief, as is the dispersion of 0.2 that a fit starts from: that of a binomial with five trials."""


class Rating(Shares):
    def tuned(self, mean: Array, freedom: float) -> Self:
        return replace(self, dispersion=self.pearson(mean, freedom, usual=0.2, doubt=1))

    def informative(self) -> float:
        return float(len(self.scaled))


def recognise(own: Replies, unclaimed: Replies) -> Rating | None:
    variable = own.variables[0]
    lower, upper = variable.bounds
    if lower is None or upper is None or lower == upper:
        return None
    short = (variable.levels or LONGEST_SCALE + 1) <= LONGEST_SCALE
    reached = own.y.max() > lower + REACHED * (upper - lower)
    if short or (reached and (variable.type == "count" or is_scattered(own, lower))):
        return Rating(own, lower, upper - lower, dispersion=0.2)
    return None
