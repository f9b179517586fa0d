"""How well the model predicts answers that it has not seen, from the session's own data.

A stretch of the leader's set is held out at a time. With noise of variance 1, let e be the
residuals there and H the posterior covariance of the fit. Then a fit to the other answers would
miss them by (I - H)⁻¹ e, with covariance (I - H)⁻¹ (Gelfand, Dey and Chang, 1992), so the sum of e
has the variance 1ᵀ(I - H)1. No refit is needed. Answers count by their effect on the formula.
"""

import numpy as np
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.kind import centred
from firstmover.methods.surrogate.model import Model
from firstmover.methods.surrogate.sites import totals

STRETCHES, SHARES = 12, (0.1, 0.25)
"""So many places are held out, each with these shares of the sites. A time budget."""
LEAST_SLACK = 0.25
"""Where the fit all but passes through the answers, the draws are too few to measure 1 - H."""
BENEFIT_OF_DOUBT = 2
"""Made-up stretches that the model predicts just as it claims, lest one miss decide."""
WIDEST = 5.0


def misfit(model: Model, prices: Array) -> float:
    """How many times as far off as it claims the model is, and at least 1. `prices` is (m,)."""
    replies = model.sound
    replies = replies.only(np.asarray(~np.isnan(replies.y[:, prices != 0]).any(axis=1)))
    if len(replies.y) < 2:
        return 1.0
    site, u = replies.sites.site, replies.sites.u
    weight = np.bincount(site, replies.size)
    y = np.nan_to_num(model.possible(model.ensemble.responses(u)))
    mean = y.mean(axis=0)
    seen = totals(site, replies.size[:, None] * np.nan_to_num(replies.y)) / weight[:, None]
    noise = np.sqrt(_variance(model, mean, prices) / weight) + 1e-300
    misses, fit = (seen - mean) @ prices / noise, centred(y @ prices) / noise
    centres = u[np.linspace(0, len(u) - 1, min(STRETCHES, len(u))).round().astype(int)]
    size = replies.u.shape[1]
    rank = cdist(centres[:, :size], u[:, :size]).argsort(axis=1, kind="stable").argsort(axis=1)
    held = np.vstack([rank < max(share * len(u), 1) for share in SHARES]) * np.sqrt(weight)
    length = (held**2).sum(axis=1)
    slack = length - ((held @ fit.T) ** 2).sum(axis=1)
    squares = ((held @ misses) ** 2 / slack)[slack > LEAST_SLACK * length]
    # Stretches overlap, so they are worth about a third as many that do not.
    ratio = (squares.sum() / 3 + BENEFIT_OF_DOUBT) / (len(squares) / 3 + BENEFIT_OF_DOUBT)
    return float(np.clip(np.sqrt(np.nan_to_num(ratio, nan=1)), 1, WIDEST))


def _variance(model: Model, mean: Array, prices: Array) -> Array:
    """(k,) of one answer's effect. A choice's options exclude each other."""
    variance = np.nan_to_num(model.spread(mean)) ** 2 @ prices**2
    for part in model.parts:
        if part.exclusive:
            effects = mean[:, part.columns] * prices[part.columns]
            variance -= effects.sum(axis=1) ** 2 - (effects**2).sum(axis=1)
    return np.asarray(np.maximum(variance, 0))
