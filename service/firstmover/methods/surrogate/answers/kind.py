"""What a kind of answer is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.ensemble import Ensemble
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.shape import Memory
from firstmover.methods.surrogate.sites import Indices
from firstmover.methods.surrogate.surroundings import Surroundings


class Setting(NamedTuple):
    region: Region
    memory: Memory
    """The last round's, or empty."""
    rng: np.random.Generator
    thorough: bool
    """Spend longer, for an answer that may be final."""
    draws: int
    effort: float
    """1, or less where there are so many questions that each must be quick."""
    surroundings: Surroundings | None = None
    """Given where the replies are `live`."""


class Lessons(NamedTuple):
    """How S draws depart from their mean, in c independent blocks: sums over S are covariances."""

    stakes: Array
    """(c, S, T) in the cost at each of T points."""
    signals: Array
    """(c, S, q, w) in the w things that one answer shows at each of q points, over their noise."""


def _no_rows() -> Indices:
    return np.zeros(0, np.intp)


@dataclass(frozen=True)
class Part:
    """What is known of the answers to some of the follower's variables."""

    columns: Indices
    draws: Ensemble
    spread: Callable[[Array], Array]
    """The standard deviation of one answer, from its mean: both (..., r)."""
    lessons: Callable[[int, Array, Array, Array], Lessons]
    """From the number of draws to use, the points at stake, (T, d), the cost's slope in each
    variable there, (T, r), and the points that might be asked about, (q, d)."""
    informative: float
    """How many of the answers tell anything. Of a yes or no, those of the rarer."""
    floor: float = -np.inf
    ceiling: float = np.inf
    exclusive: bool = False
    """An answer is 1 in at most one of the variables, and 0 in the others."""
    offset: float = 0.0
    """The variance of a follower's own offset, over that of the rest of an answer's error."""
    wild: Indices = field(default_factory=_no_rows)
    """Rows of the evidence that were left out."""
    doubted: Indices = field(default_factory=_no_rows)
    """Those whose question is worth asking again."""
    memory: Memory = field(default_factory=dict)
    jumps: tuple[float, ...] = ()
    """The ages of the last replies before each sudden change."""
    on_brink: Callable[[Array], bool] = lambda u: False
    """Whether the response has a cliff right beside this point, (d,)."""


class Question(Protocol):
    """Some of the follower's variables, and how their answers scatter."""

    @property
    def replies(self) -> Replies: ...

    def fit(self, setting: Setting) -> Part: ...


class Kind(Protocol):
    def __call__(self, own: Replies, unclaimed: Replies, /) -> Question | None:
        """The question that one variable's answers belong to, if they are of this kind.

        `unclaimed` holds that variable, and then the later ones that no question has taken.
        """


def centred(draws: Array) -> Array:
    """Departures from the mean along the first axis, scaled so that sums are covariances."""
    return np.asarray((draws - draws.mean(axis=0)) / np.sqrt(len(draws)))
