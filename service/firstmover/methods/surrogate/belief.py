"""All that is fitted to the evidence, once, for any number of questions in any context."""

from functools import cached_property

import numpy as np

from firstmover.game.cost import Array, Cost
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence, Situation
from firstmover.methods.surrogate import dependence, model
from firstmover.methods.surrogate.answers.replies import Mask, Places, Replies
from firstmover.methods.surrogate.decisions.averaging import AveragedCost
from firstmover.methods.surrogate.decisions.support import Support
from firstmover.methods.surrogate.failures import Failures
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.surroundings import Surroundings, remembered

RECENT = 8
"""The last plays, from which a live search goes on. A time budget."""


class Belief:
    """`thorough` spends longer, for an answer that may be final."""

    def __init__(
        self,
        game: Game,
        situation: Situation,
        evidence: Evidence,
        rng: np.random.Generator,
        *,
        thorough: bool,
    ) -> None:
        self.game, self.situation, self.history = game, situation, evidence
        self.surroundings = Surroundings(game, evidence)
        self.read = remembered(evidence) if game.spec.drift else np.ones(len(evidence.x), bool)
        """(N,) the part of the history that is fitted, and is `evidence`."""
        self.evidence = evidence.only(self.read)
        self.latest: Array = evidence.context[len(evidence.x) - 1 - evidence.order[::-1].argmax()]
        """(c,) the context of the last play."""
        self.region = Region.known(game, situation.x, evidence.x)
        self.model = self._fit(rng, thorough)
        self.failures = Failures(self.model.replies, self._failed())
        answered = ~self.model.wild & ~self.failures.failed
        self.played = np.unique(self.evidence.x[answered], axis=0)
        """(k, n) where sound answers were given."""
        self._averaged = None
        if game.spec.average == "costs" and self.model.parts:
            u = self.region.to_unit(situation.x[None])
            y = self.model.possible(self.model.at(self.latest).mean().responses(u))[0]
            prices = game.at(self.latest).cost.derivatives(situation.x[None], y).dy[0]
            self._averaged = AveragedCost(self.model, np.where(np.isfinite(prices), prices, 0), rng)

    def _fit(self, rng: np.random.Generator, thorough: bool) -> model.Model:
        """Only curves know of context and time, and only they are tame enough to earn by.

        Where neither seems to matter, a session that learns keeps all the shapes.
        """
        game, evidence, around = self.game, self.evidence, self.surroundings
        u = self.region.to_unit(evidence.x)
        replies = Replies(
            variables=game.spec.follower,
            columns=np.arange(game.m),
            rows=np.arange(len(evidence.x)),
            places=Places(u, self.region.to_unit(self.region.home), around.past[self.read]),
            y=evidence.y,
            size=evidence.size,
            follower=evidence.follower,
            fresh=evidence.probe >= 0,
        )
        memory = self.situation.state.get("model", {})
        if game.spec.goal == "learn":
            plain = model.fit(game, self.region, replies, None, memory, rng, thorough=thorough)
            if not around.past.size or dependence.is_absent(plain, around):
                return plain
        return model.fit(game, self.region, replies, around, memory, rng, thorough=thorough)

    def _failed(self) -> Mask:
        """(N,) the replies that lack something that the formula needs."""
        y, evidence = self.model.replies.y, self.evidence
        gaps = np.isnan(y)
        failed = np.asarray(gaps.all(axis=1))
        partly = np.flatnonzero(gaps.any(axis=1) & ~failed)
        if len(partly):
            cost = self.game.at(evidence.context[partly]).cost
            failed[partly] = np.isnan(cost.values(evidence.x[partly], y[partly]))
        # Where each part comes in other replies than the rest, all of them are needed.
        return np.asarray(gaps.all(axis=1) if failed.all() else failed)

    def cost(self, context: Array) -> Cost:
        """Of x and the mean response, averaged as the spec asks. `context` is as for `Game.at`."""
        return self._averaged.at(context) if self._averaged else self.game.at(context).cost

    def values(self, x: Array, y: Array, context: Array) -> Array:
        """(S, q) the formula's, at x, (q, n), each in its context, (q, c), with y, (S, q, m)."""
        cost = self.cost(np.tile(context, (len(y), 1)))
        return cost.values(np.tile(x, (len(y), 1)), y.reshape(-1, y.shape[-1])).reshape(len(y), -1)

    @property
    def recent(self) -> Array:
        """The x of the last few sound answers."""
        rows = np.flatnonzero(~self.model.wild & ~self.failures.failed)
        latest = rows[np.argsort(self.evidence.order[rows], kind="stable")[-RECENT:]]
        return np.asarray(self.evidence.x[latest])

    @cached_property
    def support(self) -> Support:
        return Support.around(self.region.to_unit(self.played))

    @property
    def flagged(self) -> list[int]:
        """The rows of the history that look wild, or hold a code for failure."""
        return [*map(int, np.flatnonzero(self.read)[self.model.wild | self.model.coded])]
