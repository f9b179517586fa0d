"""From responses to plausible followers: each question is fitted by its kind, and then joined."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate.answers import questions
from firstmover.methods.surrogate.answers.kind import Part, Setting
from firstmover.methods.surrogate.answers.replies import Mask, Places, Replies
from firstmover.methods.surrogate.answers.sentinels import sentinels
from firstmover.methods.surrogate.ensemble import Joined
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.shape import Memory

DRAWS, FULL_EFFORT = 256, 6
"""Draws, and the most follower's variables that get all of them. A time budget."""
FEWEST_DRAWS = 32


@dataclass(frozen=True)
class Model:
    game: Game
    parts: list[Part]
    replies: Replies
    """All of them. A sentinel has become a missing answer."""
    coded: Mask
    """(N,) those that held a sentinel."""

    @cached_property
    def ensemble(self) -> Joined:
        size = min((part.draws.size for part in self.parts), default=FEWEST_DRAWS)
        parts = [(part.columns, part.draws.head(size)) for part in self.parts]
        return Joined(parts, size, self.game.m)

    @cached_property
    def wild(self) -> Mask:
        return self._marked([part.wild for part in self.parts])

    @cached_property
    def doubted(self) -> Mask:
        return self._marked([part.doubted for part in self.parts])

    @cached_property
    def sound(self) -> Replies:
        """Those that were fitted, wholly or in part."""
        return self.replies.only(~self.wild & ~np.isnan(self.replies.y).all(axis=1))

    @property
    def memory(self) -> Memory:
        return self.parts[0].memory if self.parts else {}

    def _marked(self, rows: list[np.ndarray]) -> Mask:
        return np.isin(self.replies.rows, np.concatenate([[], *rows]))

    def spread(self, mean: Array) -> Array:
        """The standard deviation of one answer, from its mean: both (..., m)."""
        spread = np.full(mean.shape, np.nan)
        for part in self.parts:
            spread[..., part.columns] = part.spread(mean[..., part.columns])
        return spread

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        """Of a mean response: the spec's bounds, and those of each kind."""
        lower, upper = self.game.follower_lower.copy(), self.game.follower_upper.copy()
        for part in self.parts:
            lower[part.columns] = np.maximum(lower[part.columns], part.floor)
            upper[part.columns] = np.minimum(upper[part.columns], part.ceiling)
        return lower, upper

    @cached_property
    def _choices(self) -> list[list[int]]:
        found = [part.columns.tolist() for part in self.parts if part.exclusive]
        declared = [*self.game.spec.choices.values()]
        return [own for own in declared + [f for f in found if f not in declared] if len(own) > 1]

    def possible(self, y: Array) -> Array:
        """The mean responses y, (..., m), moved to within what can be."""
        y = np.clip(y, *self.limits)
        for options in self._choices:
            y[..., options] /= np.maximum(y[..., options].sum(axis=-1, keepdims=True), 1)
        return y


def fit(
    game: Game,
    region: Region,
    evidence: Evidence,
    memory: Memory,
    rng: np.random.Generator,
    *,
    thorough: bool,
) -> Model:
    """`thorough` is for an answer that may be final. `memory` is the last round's, or empty."""
    places = Places(region.to_unit(evidence.x), region.to_unit(region.home))
    coded = sentinels(evidence.x, evidence.y, game).any(axis=1)
    replies = Replies(
        variables=game.spec.follower,
        columns=np.arange(game.m),
        rows=np.arange(len(coded)),
        places=places,
        y=np.where(coded[:, None], np.nan, evidence.y),
        size=evidence.size,
        follower=evidence.follower,
        fresh=evidence.probe >= 0,
    )
    effort = min(FULL_EFFORT / game.m, 1)
    draws = max(int(DRAWS * effort), FEWEST_DRAWS)
    parts = []
    for question in questions(replies):
        parts.append(question.fit(Setting(region, memory, rng, thorough, draws, effort)))
        memory = {}
    return Model(game, parts, replies, coded)
