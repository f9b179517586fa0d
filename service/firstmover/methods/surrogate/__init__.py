"""The default method: learn the follower from every response, and ask where it matters most.

A round draws plausible followers from a posterior (`model`), recommends the x whose cost is best on
average over them (`analysis`), and plans the probes that best settle the remaining doubt
(`design`). The plan waits in the state, so that opening a round takes no work.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Assessment, Evidence, Outcome, Recommendation, Situation
from firstmover.methods.surrogate import model
from firstmover.methods.surrogate.decisions import design, schedule
from firstmover.methods.surrogate.decisions.analysis import Analysis, interval
from firstmover.methods.surrogate.decisions.rivals import Rivals, find_rivals
from firstmover.methods.surrogate.decisions.search import Landscape
from firstmover.methods.surrogate.region import Region

REVISION = 3
TOLERANCE = 1e-4
USES_HISTORY = True
NEEDS_FINITE_COST = False

RUNAWAY = 1e12
"""An x this many scales from the start shows that the cost has no best value."""
CONVINCED = 0.95
"""The share of plausible followers that must leave less than `stop.min_gain` to gain."""
FEWEST_ROUNDS, FEWEST_RESPONSES = 3, 6
"""Before such a stop: rounds, and responses for each variable and one more."""
_OPENING, _ANALYSIS, _DESIGN = range(3)


def check(game: Game) -> None:
    """Every valid game can be played."""


def probes(game: Game, situation: Situation) -> Array:
    """x, then the plan that the last round left, then points that fill the region."""
    region = Region.playable(game, situation.x)
    planned = np.array(situation.state.get("design", [])).reshape(-1, game.n)
    size = schedule.round_size(game, opening=not len(planned))
    if situation.probes_left is not None:
        size = max(min(size, situation.probes_left), 1)
    # A session may have been resumed from another x.
    planned = planned[[region.feasible.contains(point) for point in planned]]
    if len(planned) > 2 * region.size:
        # The best use of a very wide round is to repeat the plan.
        planned = np.resize(planned, (size, game.n))
    points = np.vstack([situation.x, planned])[:size]
    return np.vstack([points, region.fill(situation.rng(_OPENING), points, size - len(points))])


# Plausible followers may stray to where the cost overflows or is undefined. That is expected.
@np.errstate(all="ignore")
def close(game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
    x = situation.x
    evidence = evidence.only(~np.isnan(evidence.y).any(axis=1))
    if not len(evidence.x):
        return Outcome(assess(game, situation, evidence), x, {})
    last = 0 in (situation.probes_left, situation.rounds_left)
    analysis = Analysis(game, situation, evidence, situation.rng(_ANALYSIS), thorough=last)
    assessment, (cost, gradient) = analysis.assessment(), analysis.at(x)
    region, best = analysis.region, analysis.best
    if (np.abs(best - game.start) > RUNAWAY * game.feasible.scale)[region.free].any():
        failure = "the cost seems to improve without end: give the leader's variables bounds"
        return Outcome(assessment, game.start, {}, gradient, cost, failure=failure)
    rng = situation.rng(_DESIGN)
    rivals = find_rivals(analysis.landscape, analysis.minima, analysis.cloud, rng)
    goal = game.feasible.around(x).snap(best, x)
    converged = _converged(analysis, situation, evidence, rivals)
    plan = design.plan(analysis, evidence, rivals, goal, rng, from_goal=last or bool(converged))
    state = {"model": analysis.model.memory, "design": plan[1:].tolist()}
    return Outcome(assessment, plan[0], state, gradient, cost, converged)


@np.errstate(all="ignore")
def assess(game: Game, situation: Situation, evidence: Evidence) -> Assessment:
    evidence = evidence.only(~np.isnan(evidence.y).any(axis=1))
    if not len(evidence.x):
        return Assessment(Recommendation(x=situation.x.tolist()))
    return Analysis(game, situation, evidence, situation.rng(_ANALYSIS), thorough=True).assessment()


@np.errstate(all="ignore")
def predict(
    game: Game, situation: Situation, evidence: Evidence, points: Array
) -> tuple[Array, Array, Array] | None:
    evidence = evidence.only(~np.isnan(evidence.y).any(axis=1))
    if not len(evidence.x):
        return None
    region = Region.known(game, situation.x, np.vstack([evidence.x, points]))
    memory = situation.state.get("model", {})
    fitted = model.fit(game, region, evidence, memory, situation.rng(_ANALYSIS), thorough=False)
    y = Landscape(game, region, fitted.ensemble).responses(points)
    low, high = np.clip(interval(y, fitted), game.follower_lower, game.follower_upper)
    return y.mean(axis=0), low, high


def _converged(
    analysis: Analysis, situation: Situation, evidence: Evidence, rivals: Rivals
) -> str | None:
    wanted, region = analysis.game.spec.stop.min_gain, analysis.region
    if (
        wanted is None
        or situation.index + 1 < FEWEST_ROUNDS
        or len(evidence.x) < FEWEST_RESPONSES * (region.size + 1)
        or region.hems_in(analysis.best)
        or np.mean(rivals.regret < wanted) < CONVINCED
    ):
        return None
    return f"more responses are unlikely to gain more than {wanted:g}"
