"""The surrogate method, for a cost that only the leader's own client can evaluate.

The surrogate evaluates the cost thousands of times a round, and each call here is a round trip. So
one trip asks for the cost and its derivatives around the replies, and the surrogate plays on a
model fitted to those. A further trip checks the model at the recommendation. If it is off there,
the answers join the fit and the surrogate plays again.

The points asked for depend only on the arguments and on earlier answers, so the service may stop a
call at any trip and run it again once the client has answered.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods import surrogate
from firstmover.methods.external import design
from firstmover.methods.external.model import CostModel, Samples, Unknown
from firstmover.methods.interface import Assessment, Evidence, Outcome, Recommendation, Situation

MAX_TRIPS = 3

_MODEL_REVISION = 0
REVISION = surrogate.REVISION + _MODEL_REVISION
TOLERANCE = surrogate.TOLERANCE
USES_HISTORY = surrogate.USES_HISTORY
FLEXIBLE_ROUNDS = surrogate.FLEXIBLE_ROUNDS
NEEDS_FINITE_COST = surrogate.NEEDS_FINITE_COST

Result = TypeVar("Result")


check, advisor = surrogate.check, surrogate.advisor
probes, more_probes = surrogate.probes, surrogate.more_probes


def close(game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
    return _on_model(
        game,
        situation,
        evidence,
        lambda modelled: surrogate.close(modelled, situation, probes, evidence),
        lambda outcome: outcome.assessment.recommendation,
    )


def assess(game: Game, situation: Situation, evidence: Evidence) -> Assessment:
    return _on_model(
        game,
        situation,
        evidence,
        lambda modelled: surrogate.assess(modelled, situation, evidence),
        lambda assessment: assessment.recommendation,
    )


def _on_model(
    game: Game,
    situation: Situation,
    evidence: Evidence,
    solve: Callable[[Game], Result],
    recommendation_of: Callable[[Result], Recommendation],
) -> Result:
    evidence = design.askable(evidence)
    if not len(evidence.x):
        return solve(game.with_cost(Unknown()))
    points, unit = design.survey(game, situation, evidence)
    samples = Samples.ask(game, points)
    model = CostModel(samples, unit)
    result = solve(game.with_cost(model))
    for _ in range(MAX_TRIPS - 1):
        best = recommendation_of(result)
        if best.y is None:
            break
        fresh = Samples.ask(game, design.approach(game, np.r_[best.x, best.y], samples, unit))
        if model.predicts(fresh):
            break
        samples = fresh.before(samples)
        model = CostModel(samples, unit)
        result = solve(game.with_cost(model))
    return result
