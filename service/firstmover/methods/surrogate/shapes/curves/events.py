"""Jumps and seasons, found in what a fit leaves over.

A candidate is a further term g(age) in each index. With the fit's covariance V, let b be its score
and Λ its information net of what the fit can already explain. Under a prior covariance S its log
Bayes factor is bᵀ(Λ + S⁻¹)⁻¹b / 2 - log det(I + SΛ) / 2. No candidate needs a fit of its own.
"""

import numpy as np
from scipy.special import logsumexp

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.curves.laplace import Tangent
from firstmover.methods.surrogate.shapes.curves.terms import Jump, Season

HAZARD, SEASONAL = 1 / 200, 0.2
"""The chance of a jump at any one play, and of a season. Prior beliefs."""
SHORTEST_PERIOD, FEWEST_CYCLES = 3.0, 1.25
PEAKS, OVERSAMPLING = 6, 8
"""The peaks of the periodogram that are tried, and how finely it is taken. Time budgets."""


def likeliest(tangent: Tangent, age: Array, sizes: Array) -> Jump | Season | None:
    """The event that the answers best support, if it is likelier than not.

    `age`, (k,), is the sites', and `sizes`, (w,), the usual effect on each index.
    """
    times = np.unique(age)
    if len(times) < 4:
        return None
    jumps = (age >= times[1:, None])[:, None].astype(float)
    odds = _log_factors(tangent, jumps, sizes) + np.log(min(HAZARD, 1 / len(times)))
    found: list[tuple[float, Jump | Season]] = [(logsumexp(odds), Jump(times[1 + odds.argmax()]))]
    if seasons := _peaks(tangent, age, sizes):
        profiles = np.array([season.profile(age).T for season in seasons])
        # A record tells apart about as many periods as it has plays.
        odds = _log_factors(tangent, profiles, sizes) + np.log(SEASONAL / times[-1])
        found.append((odds.max(), seasons[odds.argmax()]))
    odds, event = max(found, key=lambda pair: pair[0])
    return event if odds > 0 else None


def _peaks(tangent: Tangent, age: Array, sizes: Array) -> list[Season]:
    step = max(float(np.diff(np.unique(age)).min()), age.max() / 5_000)
    score = np.vecmat(tangent.miss, tangent.rises) * sizes
    series = np.zeros((OVERSAMPLING * (int(age.max() / step) + 2), score.shape[1]))
    np.add.at(series, np.rint(age / step).astype(int), score)
    power = (np.abs(np.fft.rfft(series, axis=0)) ** 2).sum(axis=1)
    frequency = np.fft.rfftfreq(len(series), step)[1:-1]
    peak = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:])
    peak &= (frequency * age.max() >= FEWEST_CYCLES) & (frequency * step <= 1 / SHORTEST_PERIOD)
    highest = np.argsort(-power[1:-1][peak], kind="stable")[:PEAKS]
    return [Season(float(1 / each)) for each in frequency[peak][highest]]


def _log_factors(tangent: Tangent, profiles: Array, sizes: Array) -> Array:
    """(T,) of candidates with h profiles each at the k sites: (T, h, k)."""
    rises, (count, each, sites) = tangent.rises * sizes, profiles.shape
    size = each * len(sizes)
    score = (profiles @ np.vecmat(tangent.miss, rises)).reshape(count, size)
    flat = profiles.reshape(-1, sites)
    shared = (flat @ (rises.mT @ tangent.fitted).reshape(sites, -1)).reshape(count, size, -1)
    pairs = (profiles[:, :, None] * profiles[:, None]).reshape(-1, sites)
    own = pairs @ (rises.mT @ rises).reshape(sites, -1)
    own = own.reshape(count, each, each, len(sizes), -1).swapaxes(2, 3).reshape(count, size, size)
    precision = np.eye(size) + own - shared @ shared.mT
    fit = np.vecdot(score, np.linalg.solve(precision, score[..., None])[..., 0])
    return np.asarray(np.asarray(fit - np.linalg.slogdet(precision)[1]) / 2)
