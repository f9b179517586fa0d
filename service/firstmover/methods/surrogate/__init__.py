"""The default method: learn the follower from every response, and ask where it matters most.

It is three separate questions. `answers` says how an answer scatters about its mean, `shapes` what
that mean may look like, and `decisions` what to do with the plausible followers that `model` draws
from the two. The plan for the next round waits in the state, so that opening it takes no work.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Assessment, Evidence, Outcome, Recommendation, Situation
from firstmover.methods.surrogate.advisor import Advisor
from firstmover.methods.surrogate.decisions import design, recommend, schedule, stop
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.region import Region

REVISION = 3
TOLERANCE = 1e-4
USES_HISTORY = True
FLEXIBLE_ROUNDS = True
NEEDS_FINITE_COST = False

_OPENING, _ANALYSIS, _DESIGN, _REPORT = range(4)


def check(game: Game) -> None:
    """Every valid game can be played."""


def probes(game: Game, situation: Situation) -> Array:
    """x, then the plan that the last round left, then points that fill the region."""
    region = Region.playable(game, situation.x)
    planned = np.array(situation.state.get("design", [])).reshape(-1, game.n)
    size = schedule.round_size(game, situation.state.get("played", len(planned)))
    if situation.probes_left is not None:
        size = max(min(size, situation.probes_left), 1)
    # A session may have been resumed from another x.
    planned = planned[[region.feasible.contains(point) for point in planned]]
    if len(planned) > min(2 * region.size, design.LARGEST_DESIGN - 2):
        # The best use of a very wide round is to repeat the plan.
        planned = np.resize(planned, (size, game.n))
    points = np.vstack([situation.x, planned])[:size]
    return np.vstack([points, region.fill(situation.rng(_OPENING), points, size - len(points))])


def more_probes(game: Game, situation: Situation, given: Array, count: int) -> Array:
    return Region.playable(game, situation.x).fill(situation.rng(_OPENING), given, count)


# Plausible followers may stray to where the cost overflows or is undefined. That is expected.
@np.errstate(all="ignore")
def close(game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
    x = situation.x
    if not len(evidence.x):
        return Outcome(assess(game, situation, evidence), x, {})
    last = 0 in (situation.probes_left, situation.rounds_left)
    analysis = Analysis(game, situation, evidence, situation.rng(_ANALYSIS), thorough=last)
    assessment = recommend.assessment(analysis, situation.rng(_REPORT))
    cost, gradient = recommend.at(analysis, x)
    if failure := stop.failure(analysis):
        return Outcome(assessment, game.start, {}, gradient, cost, failure=failure)
    converged = stop.converged(analysis, situation.index + 1)
    ended = last or bool(converged)
    goal = game.feasible.around(x).snap(analysis.best if ended else analysis.hoped, x)
    played = situation.state.get("played", 0) + len(probes)
    size = schedule.round_size(game, played)
    plan = design.plan(analysis, goal, size, situation.rng(_DESIGN), from_goal=ended)
    state = {"model": analysis.model.memory, "design": plan[1:].tolist(), "played": played}
    return Outcome(assessment, plan[0], state, gradient, cost, converged)


@np.errstate(all="ignore")
def assess(game: Game, situation: Situation, evidence: Evidence) -> Assessment:
    if not len(evidence.x):
        return Assessment(Recommendation(x=situation.x.tolist()))
    analysis = Analysis(game, situation, evidence, situation.rng(_ANALYSIS), thorough=True)
    return recommend.assessment(analysis, situation.rng(_REPORT))


advisor = Advisor
