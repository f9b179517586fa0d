"""The default method: learn the follower from every response, and ask where it matters most.

A round draws plausible followers from a posterior (`model`), recommends the x whose cost is best on
average over them (`search`), and plans the probes that best settle the remaining doubt (`design`).
The plan waits in the state, so that opening a round takes no work.
"""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import (
    Assessment,
    Evidence,
    Outcome,
    Recommendation,
    Situation,
)
from firstmover.methods.surrogate import design, model, schedule, search
from firstmover.methods.surrogate.region import Region

REVISION = 1
TOLERANCE = 1e-4
USES_HISTORY = True

EXPLORED_SHARE = 0.08
"""Of later probes, those that go to the emptiest places in case the model is wrong."""
FINAL_EFFORT = 2.5
RUNAWAY = 1e12
"""An x this many scales from the start shows that the cost has no best value."""
CONFIDENCE = 0.9
_OPENING, _MODEL, _SEARCH, _DESIGN = range(4)


class _Analysis(NamedTuple):
    fitted: model.Model
    landscape: search.Landscape
    cloud: Array
    minima: Array
    assessment: Assessment


def check(game: Game) -> None:
    """Every valid game can be played."""


def probes(game: Game, situation: Situation) -> Array:
    x = situation.x
    planned = np.array(situation.state.get("design", [])).reshape(-1, game.n)
    size = schedule.round_size(game, opening=not len(planned))
    if situation.probes_left is not None:
        size = max(min(size, situation.probes_left), 1)
    region = Region.playable(game, x)
    # A session can be resumed from another x, or forked into another game.
    planned = planned[[region.feasible.contains(point) for point in planned]]
    if len(planned) > 2 * region.size:
        planned = np.resize(planned, (size, game.n))
    points = np.vstack([x, planned])[:size]
    if len(points) == size:
        return points
    return np.vstack([points, region.fill(situation.rng(_OPENING), points, size - len(points))])


def assess(game: Game, situation: Situation, evidence: Evidence) -> Assessment:
    if not len(evidence.x):
        return Assessment(Recommendation(x=situation.x.tolist()))
    with np.errstate(all="ignore"):
        return _analyse(game, situation, evidence, FINAL_EFFORT).assessment


def predict(
    game: Game, situation: Situation, evidence: Evidence, points: Array
) -> tuple[Array, Array, Array]:
    """The mean response at `points`, (p, n), and the ends of its 90% interval: each (p, m).

    Needs at least one response, and never evaluates the cost.
    """
    region = Region.known(game, situation.x, np.vstack([evidence.x, points]))
    with np.errstate(all="ignore"):
        memory = situation.state.get("model", {})
        fitted = model.fit(game, region, evidence, memory, 1, situation.rng(_MODEL))
        y = search.Landscape(game, region, fitted.ensemble).responses(points)
    low, high = np.quantile(y, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return y.mean(axis=0), low, high


def close(game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
    if not len(evidence.x):
        return Outcome(assess(game, situation, evidence), situation.x, {})
    with np.errstate(all="ignore"):
        return _close(game, situation, evidence)


def _close(game: Game, situation: Situation, evidence: Evidence) -> Outcome:
    last = 0 in (situation.probes_left, situation.rounds_left)
    analysis = _analyse(game, situation, evidence, FINAL_EFFORT if last else 1)
    fitted, landscape, best = analysis.fitted, analysis.landscape, analysis.minima[0]
    region, x = landscape.region, situation.x
    next_x = _towards(game, x, best)
    state = {"model": fitted.memory}
    converged = failure = None
    if region.size:
        rng = situation.rng(_DESIGN)
        rivals = design.rivals(landscape, analysis.minima, analysis.cloud, rng)
        state["design"] = _plan(analysis, evidence, rivals.x, next_x, rng).tolist()
        converged = _converged(analysis, evidence, rivals.regret, situation)
    if (
        np.abs(next_x - game.start)[region.free] > RUNAWAY * game.feasible.scale[region.free]
    ).any():
        next_x, state = game.start, {}
        failure = "the cost seems to improve without end: give the leader's variables bounds"
    cost, gradient = _at(landscape, x)
    return Outcome(analysis.assessment, next_x, state, gradient, cost, converged, failure)


def _analyse(game: Game, situation: Situation, evidence: Evidence, effort: float) -> _Analysis:
    x = situation.x
    region = Region.known(game, x, evidence.x)
    memory = situation.state.get("model", {})
    fitted = model.fit(game, region, evidence, memory, effort, situation.rng(_MODEL))
    landscape = search.Landscape(game, region, fitted.ensemble)
    rng = situation.rng(_SEARCH)
    cloud = x[None]
    if region.size:
        seen = region.to_x(rng.permutation(fitted.sites)[:40])
        corners = region.to_x(rng.choice([-0.5, 0.5], (24, region.size)))
        others = region.admit(np.unique(np.vstack([seen, corners]), axis=0))
        cloud = np.vstack([x, others, region.scatter(rng, 100)])
    minima = search.minima(landscape, cloud)
    recommendation = _recommend(landscape, minima[0], fitted.noise)
    assessment = Assessment(recommendation, np.flatnonzero(fitted.wild).tolist())
    return _Analysis(fitted, landscape, cloud, minima, assessment)


def _recommend(landscape: search.Landscape, x: Array, noise: Array) -> Recommendation:
    game = landscape.game
    costs = landscape.costs(np.vstack([x, game.start]))
    cost, cost_interval = _summary(game.sign * costs[:, 0])
    gain, gain_interval = _summary(costs[:, 1] - costs[:, 0])
    return Recommendation(
        x=x.tolist(),
        y=landscape.responses(x[None]).mean(axis=0)[0].tolist(),
        cost=cost,
        cost_interval=cost_interval,
        gain=gain,
        gain_interval=gain_interval,
        noise=noise.tolist(),
    )


def _summary(draws: Array) -> tuple[float | None, tuple[float, float] | None]:
    """The mean and the interval of a quantity, unless it is mostly undefined."""
    finite = draws[np.isfinite(draws)]
    if 2 * len(finite) <= len(draws):
        return None, None
    tail = (1 - CONFIDENCE) / 2
    low, high = np.quantile(finite, [tail, 1 - tail], method="weibull").tolist()
    return float(np.clip(finite.mean(), low, high)), (low, high)


def _at(landscape: search.Landscape, x: Array) -> tuple[float | None, Array | None]:
    """The formula's value and gradient at x."""
    game, region = landscape.game, landscape.region
    values, slopes = landscape.head(search.SEARCH_DRAWS).slopes(x)
    cost = _summary(game.sign * values)[0]
    gradient = np.zeros(game.n)
    gradient[region.free] = game.sign * slopes.mean(axis=0) / region.width
    return cost, gradient if cost is not None and np.isfinite(gradient).all() else None


def _towards(game: Game, x: Array, best: Array) -> Array:
    reachable = game.feasible.around(x)
    return best if reachable.contains(best) else reachable.snap(best, x)


def _plan(
    analysis: _Analysis, evidence: Evidence, rivals: Array, next_x: Array, rng: np.random.Generator
) -> Array:
    """The next round's probes other than its x, most useful first."""
    landscape, best = analysis.landscape, analysis.minima[0]
    game, known = landscape.game, landscape.region
    region = Region.playable(game, next_x)
    count = min(schedule.round_size(game, opening=False), schedule.LARGEST_DESIGN) - 1
    # An answer that looks wild may be a real surprise, so its question is asked once more.
    doubted = evidence.x[analysis.fitted.wild & (evidence.probe >= 0)]
    again = [
        x
        for x in doubted
        if (evidence.x == x).all(axis=1).sum() == 1 and region.feasible.contains(x)
    ][: count // 2]
    explored = min(int(EXPLORED_SHARE * (count + 1) + rng.random()), count - len(again))
    distance = float(np.median(np.abs(known.to_unit(rivals) - known.to_unit(best)).max(axis=1)))
    options = design.candidates(region, rivals, distance, rng)
    picked = design.pick(landscape, best, rivals, options, count - len(again) - explored)
    taken = np.vstack([known.to_x(analysis.fitted.sites), picked])
    plan = np.vstack([*again, picked, region.fill(rng, taken, explored)])
    return np.array([region.feasible.snap(x, next_x) for x in plan])


def _converged(
    analysis: _Analysis, evidence: Evidence, regret: Array, situation: Situation
) -> str | None:
    landscape = analysis.landscape
    wanted = landscape.game.spec.stop.min_gain
    informed = len(evidence.x) >= 5 * (landscape.region.size + 1) and situation.index > 1
    if wanted is None or not informed or landscape.region.hems_in(analysis.minima[0]):
        return None
    if np.quantile(regret, 0.95, method="higher") >= wanted:
        return None
    return f"more responses are unlikely to gain more than {wanted:g}"
