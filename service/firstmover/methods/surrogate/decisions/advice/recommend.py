"""What is reported of the best x: its cost and gain, and how sure those are."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.interface import Guard, Recommendation
from firstmover.methods.surrogate.decisions.advice.cautions import cautions
from firstmover.methods.surrogate.decisions.advice.check import misfit
from firstmover.methods.surrogate.decisions.advice.predict import interval
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.decisions.averaging import AveragedCost
from firstmover.methods.surrogate.decisions.earning import earnings

SPARE_ANSWERS = 2
"""Beyond those that a plane takes, it takes so many answers to say how noisy they are."""


class Estimate(NamedTuple):
    value: float | None = None
    interval: tuple[float, float] | None = None


def recommendation(analysis: Analysis, rng: np.random.Generator) -> Recommendation:
    game, model, landscape, best = analysis.game, analysis.model, analysis.landscape, analysis.best
    points = np.vstack([best, game.start])
    y, cost, gain, stretch = landscape.responses(points), Estimate(), Estimate(), 1.0
    mean = y.mean(axis=0)
    known = analysis.supports(best)
    if known:
        stretch = misfit(model, landscape.prices(best[None])[0])
        # Widening the responses, not the costs, keeps every cost one that can be.
        costs = landscape.costs(points)
        wide = landscape.costs(points, model.possible(mean + stretch * (y - mean)))
        if isinstance(landscape.cost, AveragedCost):
            wide += landscape.cost.doubt(best, mean[0]) * rng.normal(size=(len(wide), 1))
        flattery = _flattery(analysis, costs)
        cost = _estimate(costs[:, 0], wide[:, 0], flattery, game.sign)
        start = analysis.region.to_unit(game.start[None])
        if (best == game.start).all():
            gain = Estimate(0.0, (0.0, 0.0))
        elif analysis.supports(game.start) and not landscape.failures.hopeless(start)[0]:
            gain = _estimate(costs[:, 0] - costs[:, 1], wide[:, 0] - wide[:, 1], flattery, -1)
    measured = known and _noise_shows(analysis)
    earned = _earned(analysis, stretch)
    found = Recommendation(
        x=best.tolist(),
        y=_listed(mean[0]) if known else None,
        cost=cost.value,
        cost_interval=cost.interval if measured else None,
        gain=gain.value,
        gain_interval=gain.interval if measured else None,
        noise=_listed(model.spread(mean[0])) if measured else None,
        context=game.context.decode(analysis.context),
        guards=_guards(analysis, model.possible(mean + stretch * (y - mean))[:, :1]),
        earned=earned.value,
        earned_interval=earned.interval if measured else None,
    )
    found.cautions = [*cautions(analysis, found, stretch, rng)]
    return found


def _guards(analysis: Analysis, y: Array) -> list[Guard]:
    """No number of draws shows that a guard is certain, so one is taken to go each way."""
    guards = analysis.game.guards
    if not guards.on_response.any() or not len(analysis.played):
        return []
    met = (analysis.landscape.guards.excess(analysis.best[None], y)[:, 0] <= 0).sum(axis=0)
    chances = (met + 0.5) / (len(y) + 1)
    return [
        Guard(constraint=text, probability=chance)
        for text, chance in compress(zip(guards.text, chances, strict=True), guards.on_response)
    ]


def _earned(analysis: Analysis, stretch: float) -> Estimate:
    if analysis.game.spec.goal != "earn" or not len(analysis.played):
        return Estimate()
    draws = earnings(analysis.belief)
    middle = np.median(draws)
    return _estimate(draws, middle + stretch * (draws - middle), 0, 1)


def at(analysis: Analysis, x: Array) -> tuple[float | None, Array | None]:
    """The formula's value and gradient at x, or None where it is undefined or unknown."""
    sign, region = analysis.game.sign, analysis.region
    values, slopes = analysis.landscape.slopes(x)
    cost = _estimate(values, values, 0, sign).value
    gradient = np.zeros(len(x))
    gradient[region.free] = sign * slopes.mean(axis=0) / region.spacing(x)
    return cost, gradient if cost is not None and np.isfinite(gradient).all() else None


def _flattery(analysis: Analysis, costs: Array) -> float:
    """What the best x's cost is understated by, for having been picked as the best.

    The fit errs most in its own favour where it looks best. Each draw's best x flatters that draw
    in the same way, by about its regret (the bootstrap's estimate of optimism: Efron, 1983).
    `costs`, (S, 2), are those of the best x and the start.
    """
    regret = analysis.rivals.regret
    # Room that is kept from a guard, or beyond the answers, is regret too, but flatters nothing.
    held_back = analysis.shadow_prices.any() or not analysis.supports(analysis.hoped)
    if held_back or not np.isfinite(regret).all():
        return 0.0
    # Luck in the picking is not the whole reason for having left the start.
    gain = float(np.median(costs[:, 1] - costs[:, 0]))
    return float(min(np.median(regret), gain / 2 if gain > 0 else np.inf))


def _noise_shows(analysis: Analysis) -> bool:
    """A yes or no has a known scatter. Other answers must outnumber what it takes to fit them."""
    model, u = analysis.model, analysis.region.to_unit(analysis.played)
    taken = 1 + np.linalg.matrix_rank(u - u[0])
    return (
        all(part.exclusive for part in model.parts) or len(model.sound.y) >= taken + SPARE_ANSWERS
    )


def _listed(values: Array) -> list[float] | None:
    return values.tolist() if np.isfinite(values).all() else None


def _estimate(draws: Array, widened: Array, flattery: float, sign: int) -> Estimate:
    """Of `sign` times a signed cost, unless that is mostly undefined."""
    finite, wide = draws[np.isfinite(draws)], widened[np.isfinite(widened)]
    if 2 * min(len(finite), len(wide)) <= len(draws):
        return Estimate()
    low, high = interval(wide)
    # No worse than some plausible follower makes it, so that it stays possible.
    high = min(high + 2 * flattery, max(wide.max(), high))
    if not np.isfinite(high - low):
        return Estimate()
    value = float(np.clip((finite / len(finite)).sum() + flattery, low, high))
    first, last = sorted([float(sign * low) + 0.0, float(sign * high) + 0.0])
    return Estimate(sign * value, (first, last))
