"""What an answer depends on besides x: its context and, under drift, its age."""

import numpy as np
from numpy.typing import NDArray
from scipy.constants import golden_ratio

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate.sites import Indices

UNSEEN = 10
"""N contexts are taken to span the share N / (N + this) of those to come. A prior belief."""
RECENT, OLDER = 170, 120
"""Under drift, the latest plays that all count, and about how many stand for the rest. A time
budget."""


def ages(order: Array) -> Array:
    """(N,) in plays before the next one. Replies that are level share the age of their middle."""
    _, level, counts = np.unique(order, return_inverse=True, return_counts=True)
    return np.asarray((len(order) - counts.cumsum() + (counts + 1) / 2)[level])


class Surroundings:
    """Gives a model its further inputs: each context column on about [-1/2, 1/2], then the age."""

    def __init__(self, game: Game, evidence: Evidence) -> None:
        seen, context = evidence.context, game.context
        self.variables: list[Indices] = [np.asarray(own) for own in context.columns]
        """The columns of each context variable."""
        self.drift = game.spec.drift
        low, high = seen.min(axis=0), seen.max(axis=0)
        self.graded = ((low < seen) & (seen < high)).any(axis=0)
        """(c,) whether a column has taken more than two values, and so might bend."""
        declared = np.maximum(context.upper, high) - np.minimum(context.lower, low)
        width = np.where(high > low, (high - low) * (1 + UNSEEN / len(seen)), np.inf)
        width = np.minimum(width, np.where(declared > 0, declared, np.inf))
        self._width = np.where(np.isfinite(width), width, np.maximum(np.abs(high), 1))
        self._middle = (low + high) / 2
        self.span = len(seen)
        """The age of the oldest reply, or a little more."""
        self.past = self.of(seen, ages(evidence.order))
        """(N, s) those of the evidence."""

    def of(self, context: Array, age: Array | float = 0.0) -> Array:
        """(k, s) for contexts, (k, c). By default, for the next play."""
        unit = (context - self._middle) / self._width
        return np.asarray(np.c_[unit, np.broadcast_to(age, len(unit))] if self.drift else unit)


def remembered(evidence: Evidence) -> NDArray[np.bool_]:
    """(N,) the replies that count under drift: the latest, and a sample of the older.

    So the work stays level however long a session runs.
    """
    plays = np.c_[-evidence.order, evidence.x, evidence.context]
    play = np.unique(plays, axis=0, return_inverse=True)[1]
    older = max(int(play.max()) + 1 - RECENT, 1)
    # An even stride could meet only one part of a season.
    return np.asarray((play < RECENT) | (play * golden_ratio % 1 < OLDER / older))
