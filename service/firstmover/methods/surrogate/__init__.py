"""The default method: learn the follower from every response, and ask where it matters most.

It is three separate questions. `answers` says how an answer scatters about its mean, `shapes` what
that mean may look like, and `decisions` what to do with the plausible followers that `model` draws
from the two. The plan for the next round waits in the state, so that opening it takes no work.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Assessment, Evidence, Outcome, Situation, State
from firstmover.methods.surrogate.advisor import OPENING, PLAN, REPORT, Advisor
from firstmover.methods.surrogate.decisions import design, earning, schedule, stop
from firstmover.methods.surrogate.decisions.advice import recommend
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.region import Region

REVISION = 3
TOLERANCE = 1e-4
USES_HISTORY = True
FLEXIBLE_ROUNDS = True
NEEDS_FINITE_COST = False

CROWD = 10
"""With more followers than this, each one's answer is slight."""

advisor = Advisor


def check(game: Game) -> None:
    """Every valid game can be played."""


def probes(game: Game, situation: Situation) -> Array:
    """x, then the plan that the last round left, then `more_probes`."""
    state, region = situation.state, Region.playable(game, situation.x)
    planned = _planned(game, situation, region)
    played, slight = state.get("played", len(planned)), state.get("slight", False)
    size = schedule.round_size(game, played, slight=slight)
    if situation.probes_left is not None:
        size = max(min(size, situation.probes_left), 1)
    if len(planned) > min(2 * region.size, design.LARGEST_DESIGN - 2):
        # The best use of a very wide round is to repeat the plan.
        planned = np.resize(planned, (size, game.n))
    points = np.vstack([region.home, planned])[:size]
    if game.spec.goal == "earn":
        return np.vstack([points, more_probes(game, situation, points, size - len(points))])
    return np.vstack([points, region.fill(situation.rng(OPENING), points, size - len(points))])


def more_probes(game: Game, situation: Situation, given: Array, count: int) -> Array:
    """To earn, the steady choice. To learn, the plan again, or else points that fill the region."""
    region = Region.playable(game, situation.x)
    if game.spec.goal == "earn":
        steady = np.array([situation.state.get("steady", region.home)])
        return region.snap(steady).repeat(count, axis=0)
    planned = _planned(game, situation, region)
    if len(planned) > region.size:
        return np.asarray(planned[(len(given) - 1 + np.arange(count)) % len(planned)])
    rng = np.random.default_rng([situation.seed, situation.index, OPENING, len(given)])
    return region.fill(rng, given, count)


def _planned(game: Game, situation: Situation, region: Region) -> Array:
    planned = np.array(situation.state.get("design", [])).reshape(-1, game.n)
    # A session may have been resumed from another x, or have had its constraints changed.
    feasible = np.array([region.feasible.contains(point) for point in planned], bool)
    return np.asarray(planned[feasible & region.allows(planned)])


@np.errstate(all="ignore")
def close(game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
    x = situation.x
    if not len(evidence.x):
        return Outcome(assess(game, situation, evidence), x, {})
    last = 0 in (situation.probes_left, situation.rounds_left)
    fitted = Advisor(game, situation, evidence, thorough=last)
    analysis = fitted.analysis()
    assessment = _assessment(fitted, analysis)
    cost, gradient = recommend.at(analysis, x)
    if failure := stop.failure(analysis):
        return Outcome(assessment, game.start, {}, gradient, cost, failure=failure)
    converged = stop.converged(analysis, situation.index + 1)
    ended = last or bool(converged)
    region = Region.playable(analysis.game, x)
    goal = region.snap((analysis.best if ended else analysis.hoped)[None])
    played = max(int((~evidence.imported).sum()) // game.spec.replicates, 1)
    state: State = {"model": analysis.model.memory, "played": played}
    in_flight, rng = situation.in_flight.reshape(-1, game.n), situation.rng(PLAN)
    if game.spec.goal == "earn":
        state["slight"] = _slight(analysis)
        state["steady"] = (goal[0] if game.spec.max_loss is None else game.start).tolist()
    size = schedule.round_size(game, played, slight=state.get("slight", False))
    if game.c or (ended and game.spec.goal == "earn"):
        plan = goal
    elif game.spec.goal == "earn":
        size = min(size, design.LARGEST_DESIGN)
        plan = region.snap(earning.plays(analysis, size, in_flight, rng))
    else:
        plan = design.plan(analysis, goal[0], size, in_flight, rng, from_goal=ended)
    state["design"] = plan[1:].tolist()
    return Outcome(assessment, plan[0], state, gradient, cost, converged)


@np.errstate(all="ignore")
def assess(game: Game, situation: Situation, evidence: Evidence) -> Assessment:
    fitted = Advisor(game, situation, evidence, thorough=True)
    if not len(evidence.x):
        return Assessment(fitted.recommend(game.context.typical))
    return _assessment(fitted, fitted.analysis())


def _assessment(fitted: Advisor, analysis: Analysis) -> Assessment:
    found = recommend.recommendation(analysis, fitted.situation.rng(REPORT))
    return Assessment(found, fitted.belief.flagged, fitted)


def _slight(analysis: Analysis) -> bool:
    evidence = analysis.belief.evidence
    binary = any(part.exclusive for part in analysis.model.parts)
    crowd = len(np.unique(evidence.follower)) > CROWD
    return bool((binary or crowd) and np.median(evidence.size) == 1)
