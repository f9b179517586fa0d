"""From responses to plausible followers: each question is fitted by its kind, then all joined."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.surrogate.answers import questions
from firstmover.methods.surrogate.answers.kind import Part, Setting
from firstmover.methods.surrogate.answers.replies import Mask, Replies
from firstmover.methods.surrogate.answers.sentinels import sentinels
from firstmover.methods.surrogate.ensemble import Ensemble, Joined, Situated
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.shape import Memory
from firstmover.methods.surrogate.surroundings import Surroundings

DRAWS, FULL_EFFORT = 256, 6
"""Draws, and the most follower's variables that get all of them. A time budget."""
LIVE_DRAWS, FEWEST_DRAWS = 128, 32


@dataclass(frozen=True)
class Model:
    game: Game
    parts: list[Part]
    replies: Replies
    """All of them. A sentinel has become a missing answer."""
    coded: Mask
    """(N,) those that held a sentinel."""
    surroundings: Surroundings | None
    """Of a live model, whose `ensemble` takes them after x."""

    def inputs(self, u: Array, context: Array) -> Array:
        """The ensemble's, for the next play at the points u. `context` is as for `Game.at`."""
        if self.surroundings is None:
            return u
        context = np.broadcast_to(context, (len(u), self.game.c))
        return np.hstack([u, self.surroundings.of(context)])

    def at(self, context: Array) -> Ensemble:
        """The ensemble of x alone, for the next play in this context."""
        fixed = self.inputs(np.empty((1, 0)), context)
        return Situated(self.ensemble, fixed) if fixed.size else self.ensemble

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
    replies: Replies,
    surroundings: Surroundings | None,
    memory: Memory,
    rng: np.random.Generator,
    *,
    thorough: bool,
) -> Model:
    """With `surroundings` the model is live. `memory` is the last round's, or empty."""
    coded = np.asarray(sentinels(region.to_x(replies.u), replies.y, game).any(axis=1))
    replies = replace(
        replies, y=np.where(coded[:, None], np.nan, replies.y), live=surroundings is not None
    )
    effort = min(FULL_EFFORT / game.m, 1)
    draws = max(int((LIVE_DRAWS if surroundings else DRAWS) * effort), FEWEST_DRAWS)
    parts = []
    for question in questions(replies):
        setting = Setting(region, memory, rng, thorough, draws, effort, surroundings)
        parts.append(question.fit(setting))
        memory = {}
    return Model(game, parts, replies, coded, surroundings)
