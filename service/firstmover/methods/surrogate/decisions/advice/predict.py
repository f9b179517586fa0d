"""The response and the formula's value at any x and context."""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.interface import Prediction
from firstmover.methods.surrogate.belief import Belief
from firstmover.methods.surrogate.decisions.advice.check import misfit

TAIL = 0.05
"""The share of draws beyond each end of a 90% interval."""
UNSEEN = 1.2
"""Across the whole box, a response that nobody has seen may change by so many times its own size,
as a standard deviation. A prior belief."""


def interval(draws: Array) -> Array:
    """(2, ...) the ends of the 90% interval, from draws along the first axis."""
    return np.quantile(draws, [TAIL, 1 - TAIL], axis=0, method="weibull")


def predict(belief: Belief, x: Array, context: Array, rng: np.random.Generator) -> Prediction:
    """At the rows of x, each in its context. A point's result does not depend on the others."""
    model, u = belief.model, belief.region.to_unit(x)
    y = model.possible(model.ensemble.responses(model.inputs(u, context)))
    mean = model.possible(_middle(y))
    size = np.nan_to_num(np.fmax.reduce(np.abs(model.sound.y)))
    typical = np.nan_to_num(np.nanmean(np.vstack([model.sound.y, 0 * size]), axis=0))
    stretch = misfit(model, np.nan_to_num(1 / model.spread(typical), posinf=0))
    unseen = UNSEEN * belief.support.beyond(u)[:, None] * size
    shocks = rng.normal(size=(len(y), 1, y.shape[2]))
    wide = model.possible(mean + stretch * (y - mean) + unseen * shocks)
    if belief.game.spec.external:
        return Prediction(mean, interval(wide))
    plain, costs = (belief.values(x, draws, context) for draws in (y, wide))
    plain, costs = (np.where(np.isfinite(draws), draws, np.nan) for draws in (plain, costs))
    return Prediction(mean, interval(wide), costs, _middle(plain), _ends(costs))


def _ends(draws: Array) -> Array:
    """The `interval`, or NaN where most draws are undefined."""
    undefined = np.isnan(draws)
    if not undefined.any():
        return interval(draws)
    ends = np.full((2, *draws.shape[1:]), np.nan)
    for place in zip(*np.nonzero(undefined.mean(axis=0) < 0.5), strict=True):
        own = draws[:, *place]
        ends[:, *place] = interval(own[~np.isnan(own)])
    return ends


def _middle(draws: Array) -> Array:
    """The winsorised mean. Far from the answers, a few draws may run away."""
    tamed = np.clip(draws, *_ends(draws))
    return np.asarray(np.nansum(tamed, axis=0) / (~np.isnan(tamed)).sum(axis=0))
