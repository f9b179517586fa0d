"""A fitted model that answers questions between rounds."""

from dataclasses import dataclass

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence, Prediction, Recommendation, Situation
from firstmover.methods.surrogate import model
from firstmover.methods.surrogate.decisions import recommend
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.decisions.check import misfit
from firstmover.methods.surrogate.decisions.support import Support
from firstmover.methods.surrogate.region import Region


@dataclass
class Advisor:
    game: Game
    situation: Situation
    evidence: Evidence
    nbytes: int = 1_000_000

    def propose(
        self, context: Array, count: int, in_flight: Array, rng: np.random.Generator
    ) -> Array:
        return Region.playable(self.game, self.situation.x).fill(rng, self.evidence.x, count)

    @np.errstate(all="ignore")
    def recommend(self, context: Array) -> Recommendation:
        if not len(self.evidence.x):
            return Recommendation(x=self.situation.x.tolist())
        rng = self.situation.rng(1)
        analysis = Analysis(self.game, self.situation, self.evidence, rng, thorough=False)
        return recommend.assessment(analysis, rng).recommendation

    @np.errstate(all="ignore")
    def predict(self, x: Array, context: Array) -> Prediction | None:
        game, situation, evidence = self.game, self.situation, self.evidence
        if not len(evidence.x):
            return None
        region = Region.known(game, situation.x, np.vstack([evidence.x, x]))
        memory = situation.state.get("model", {})
        fitted = model.fit(game, region, evidence, memory, situation.rng(1), thorough=False)
        if not fitted.parts:
            return None
        u = region.to_unit(x)
        y = fitted.possible(fitted.ensemble.responses(u))
        mean = y.mean(axis=0)
        stretch = misfit(fitted, np.nan_to_num(1 / fitted.spread(mean).mean(axis=0), posinf=0))
        low, high = mean + stretch * (recommend.interval(y) - mean)
        # Across the whole box, a response that nobody has seen may change by twice its own size.
        unseen = 2 * Support.around(fitted.sound.u).beyond(u)[:, None] * np.abs(mean).max(axis=0)
        ends = np.clip([low - unseen, high + unseen], *fitted.limits)
        if game.spec.external:
            return Prediction(mean, ends)
        costs = np.array([game.cost.values(x, own) for own in y])
        return Prediction(mean, ends, costs, costs.mean(axis=0), recommend.interval(costs))
