"""Ask and tell on a method in this process, as the service would, with no server or database."""

from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Advisor, Evidence, Method, Recommendation, Situation


class Leader:
    """Each ask is answered before the next."""

    def __init__(self, method: Method, game: Game) -> None:
        method.check(game)
        self.method, self.game = method, game
        self.situation = Situation(game.spec.seed, 0, game.start, {}, self._left(0), None)
        self.cautions: dict[str, int] = {}
        """The play after which each kind of caution first came."""
        self._asked: list[tuple[Array, Array]] = []
        self._told: list[tuple[Array, float]] = []
        self._advisor: Advisor | None = None
        self._open_round()

    def ask(self, context: Array) -> Array:
        if self.game.c or self.game.spec.goal == "earn":
            rng = np.random.default_rng([self.situation.seed, 2**32 - 1, len(self._asked)])
            x = self._fitted().propose(context, 1, np.empty((0, self.game.n)), rng)[0]
        else:
            x = self._probes[len(self._asked) - self._opened]
        self._asked.append((x, context))
        return x

    def tell(self, y: Array, size: float) -> None:
        self._told.append((y, size))
        self._advisor = None
        if len(self._told) - self._opened < len(self._probes):
            return
        situation = replace(self.situation, probes_left=self._left(len(self._told)))
        evidence = self._evidence()
        outcome = self.method.close(self.game, situation, evidence.x[self._opened :], evidence)
        if outcome.failure:
            raise RuntimeError(f"the session failed: {outcome.failure}")
        for caution in outcome.assessment.recommendation.cautions:
            self.cautions.setdefault(caution.code, len(self._told))
        self._advisor = outcome.assessment.advisor
        self.situation = replace(
            situation, index=situation.index + 1, x=outcome.next_x, state=outcome.state
        )
        if situation.probes_left != 0:
            self._open_round()

    def recommendation(self) -> Recommendation:
        """For the context of the latest play."""
        return self._fitted().recommend(self._asked[-1][1])

    def _left(self, played: int) -> int | None:
        budget = self.game.spec.stop.max_responses
        return None if budget is None else budget - played

    def _open_round(self) -> None:
        self._opened = len(self._told)
        self._probes = self.method.probes(self.game, self.situation)

    def _fitted(self) -> Advisor:
        if self._advisor is None:
            situation = replace(self.situation, probes_left=self._left(len(self._told)))
            self._advisor = self.method.advisor(self.game, situation, self._evidence())
        if self._advisor is None:
            raise ValueError("this method has no advisor")
        return self._advisor

    def _evidence(self) -> Evidence:
        game, count = self.game, len(self._told)
        asked, plays = self._asked[:count], np.arange(count)
        return Evidence(
            x=np.reshape([x for x, _ in asked], (count, game.n)),
            y=np.reshape([y for y, _ in self._told], (count, game.m)),
            follower=np.full(count, -1),
            probe=np.maximum(plays - self._opened, -1),
            replicate=np.zeros_like(plays),
            size=np.array([size for _, size in self._told], float),
            context=np.reshape([context for _, context in asked], (count, game.c)),
            order=plays.astype(float),
        )
