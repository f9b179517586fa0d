"""A fitted model that answers questions between rounds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.methods.interface import (
    Caution,
    Evidence,
    Guess,
    Prediction,
    Recommendation,
    Shortfalls,
    Situation,
)
from firstmover.methods.surrogate import forecast
from firstmover.methods.surrogate.belief import Belief
from firstmover.methods.surrogate.decisions import design, earning, schedule
from firstmover.methods.surrogate.decisions.advice import recommend
from firstmover.methods.surrogate.decisions.advice.cautions import NO_ANSWERS
from firstmover.methods.surrogate.decisions.advice.predict import predict
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.region import Region

OPENING, FIT, PLAN, REPORT, SEARCH = range(5)
"""A round's streams of random numbers."""
PLANNED = 6
"""A lone question is one of a plan of so many, since others will be asked of the same model."""


@dataclass
class Advisor:
    game: Game
    situation: Situation
    evidence: Evidence
    thorough: bool = False

    # Plausible followers may stray to where the cost overflows or is undefined. That is expected.
    @cached_property
    @np.errstate(all="ignore")
    def belief(self) -> Belief:
        rng = self.situation.rng(FIT)
        return Belief(self.game, self.situation, self.evidence, rng, thorough=self.thorough)

    @property
    def nbytes(self) -> int:
        """The draws weigh each site or feature for each output, and the evidence is held twice."""
        held = sum(values.nbytes for values in vars(self.evidence).values())
        return 4 * held + 8 * 256 * 600 * min(self.game.m, 40)

    @np.errstate(all="ignore")
    def analysis(self, context: Array | None = None) -> Analysis:
        """By default, in the context of the last play."""
        context = self.belief.latest if context is None else context
        return Analysis(self.belief, context, self.situation.rng(SEARCH))

    @np.errstate(all="ignore")
    def propose(
        self, context: Array, count: int, in_flight: Array, rng: np.random.Generator
    ) -> Array:
        game, earn = self.game.at(context), self.game.spec.goal == "earn"
        region = Region.playable(game, self.situation.x)
        if broken := region.broken(region.home):
            raise InputError("context", f"no x seems to meet {broken} in this context")
        in_flight = in_flight.reshape(-1, game.n)
        taken = np.vstack([self.evidence.x, in_flight])
        if earn and not len(self.evidence.x):
            return region.snap(self._start(game)[None]).repeat(count, axis=0)
        if not earn and len(self.evidence.x) < schedule.round_size(game, 0):
            first = region.home[None][: not len(taken)]
            return np.vstack([first, region.fill(rng, np.r_[taken, first], count - len(first))])
        analysis, planned = self.analysis(context), min(count, design.LARGEST_DESIGN)
        if earn:
            plan = earning.plays(analysis, planned, in_flight, rng)
        else:
            goal = region.snap(analysis.hoped[None])[0]
            size = max(count, PLANNED)
            plan = rng.permutation(design.plan(analysis, goal, size, in_flight, rng))
        # Under `max_move`, the model knows of more than may be played now.
        return region.snap(np.resize(plan, (count, game.n)))

    @np.errstate(all="ignore")
    def recommend(self, context: Array) -> Recommendation:
        if not len(self.evidence.x):
            return Recommendation(
                x=self._start(self.game.at(context)).tolist(),
                context=self.game.context.decode(context),
                cautions=[Caution(code="few_answers", message=NO_ANSWERS)],
            )
        return recommend.recommendation(self.analysis(context), self.situation.rng(REPORT))

    def _start(self, game: Game) -> Array:
        """Or the nearest x that the game now allows. Retracted answers may have led elsewhere."""
        return Region.playable(game, game.feasible.snap(game.start, self.situation.x)).home

    @np.errstate(all="ignore")
    def predict(self, x: Array, context: Array) -> Prediction | None:
        if not len(self.evidence.x) or not len(self.belief.played) or not self.belief.model.parts:
            return None
        return predict(self.belief, x, context, self.situation.rng(REPORT))

    @np.errstate(all="ignore")
    def forecast(self, counts: Sequence[int], guess: Guess | None) -> Shortfalls:
        forecast.check(self.game, guess, len(self.evidence.x))
        rng = self.situation.rng(REPORT)
        if guess:
            return forecast.simulate(forecast.guessed(self.game, guess, rng), counts, rng)
        return forecast.simulate(forecast.fitted(self.analysis()), counts, rng)
