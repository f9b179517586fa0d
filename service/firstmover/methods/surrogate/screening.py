"""What people do to data: wild answers, rounding, and habits of their own."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from firstmover.game.cost import Array
from firstmover.methods.surrogate.kernels import Basis, Kernel, Spectrum
from firstmover.methods.surrogate.kinks import Kinks
from firstmover.methods.surrogate.sites import (
    Crowd,
    Grouping,
    Indices,
    Sites,
    pool,
    pool_crowd,
    steadiness,
    totals,
)
from firstmover.methods.surrogate.smooth import SmoothFit, trend

Mask = NDArray[np.bool_]

PILOT_KERNEL = Kernel(0.4, rough=True)
WILD_SCORE = 4.5
"""A wild answer misses what the others predict by this many standard deviations..."""
WILD_SHARE = 0.15
"""...and by this share of the response's spread, so that a kink in exact answers is not wild."""
SUSPECT_SCORE = 3.3
"""Misses beyond this do not count towards that standard deviation."""
MODEL_DOUBT = 3.0
"""Where few answers lie, a surprise may be real, so the model's own variance counts this much."""
MOST_WILD = 0.2
WILD_WEIGHT = 1e-12
PASSES, SETTLED = 4, 0.001
"""Screening is repeated until at most this share of the verdicts change."""
SCALE_SAMPLE = 1_000


def pilot(sites: Sites, basis: Basis = trend) -> tuple[SmoothFit, Array, Array]:
    """A first fit, with the level and spread by which its outputs are standardised."""
    scaled, level, spread = sites.standardised()
    return SmoothFit(scaled, [Spectrum(PILOT_KERNEL, scaled)], basis), level, spread


def rounding_error(y: Array) -> Array:
    """(m,) the standard deviation that rounding adds, where answers lie on an even grid.

    Rounded answers repeat exactly, which would otherwise pass for a follower without noise.
    """
    gaps = np.diff(np.sort(y, axis=0), axis=0)
    distinct = gaps > 1e-9 * np.abs(y).max(axis=0)
    grain = np.where(distinct, gaps, np.inf).min(axis=0, initial=np.inf)
    multiples = gaps / grain
    on_grid = (np.abs(multiples - multiples.round()) < 1e-4).all(axis=0)
    return np.where(on_grid & (distinct.sum(axis=0) >= 3), grain / np.sqrt(12), 0)


def find_wild(
    groups: Grouping, u: Array, y: Array, stuck: Mask, floor: Array, kinks: Kinks
) -> Mask:
    """(N,) the responses that the others contradict. `stuck`, (N, m), marks answers at a bound."""
    wild = np.zeros(len(y), bool)
    freedom = len(y) - u.shape[1] - 2
    if freedom < 4:
        return wild
    limit = -stdtrit(freedom, ndtr(-WILD_SCORE))
    site, sample = groups.site, slice(None, None, 1 + len(y) // SCALE_SAMPLE)
    # Where repeated answers scatter more than elsewhere, so may any one of them.
    leniency = np.minimum(steadiness(groups, y), 1)[:, None]
    if groups.merged.any():
        # The fit knows less about an answer the further that lies from its site.
        astray = ((u - groups.u[site]) ** 2).sum(axis=1, keepdims=True)
        leniency /= 1 + 2 * astray / astray.mean()
    repeated = (np.bincount(site) > 1) & ~groups.merged

    def basis(u: Array) -> Array:
        """The kinks found so far, which a smooth fit alone would take for wild answers."""
        return np.hstack([trend(u), np.abs(kinks.signals(u))])

    for _ in range(PASSES):
        weight = np.where(wild, WILD_WEIGHT, 1)
        # A wild answer is moved to where it cannot stretch the spread.
        tamed = np.clip(y, y[~wild].min(axis=0), y[~wild].max(axis=0))
        fit, level, spread = pilot(pool(groups, tamed, weight, floor), basis)
        fitted = fit.predict(u) if groups.merged.any() else fit.predict(groups.u)[site]
        # Each answer is compared with a fit to all the others, whose variance is `doubt`.
        doubt = ((1 - fit.slack()) / np.bincount(site, weight)[:, None])[site]
        left = np.maximum(1 - weight[:, None] * doubt, 1e-12)
        doubt /= left
        squares = (((y - level) / spread - fitted) / left) ** 2
        large = squares > WILD_SHARE**2
        usable = ~stuck[sample] & ~wild[sample, None]
        variance = _clipped_mean(squares[sample] / (1 + doubt[sample]), large[sample], usable)
        variance = np.maximum(variance, fit.sites.floor**2)
        surprise = large * leniency * squares / (variance * (1 + MODEL_DOUBT * doubt))
        worst = surprise.max(axis=1)
        rows = np.argsort(-worst, kind="stable")[: int(MOST_WILD * len(y))]
        found = np.zeros(len(y), bool)
        found[rows] = worst[rows] > limit**2
        tolerance = spread * np.maximum(WILD_SHARE, 4 * np.sqrt(variance))
        for row in np.flatnonzero(found & repeated[site]):
            odd = surprise[row].argmax()
            found[row] = not _confirmed(y[site == site[row], odd] - y[row, odd], tolerance[odd])
        if (found != wild).sum() <= SETTLED * len(y):
            return found
        wild = found
    return wild


def _clipped_mean(squares: Array, large: Mask, usable: Mask) -> Array:
    """(m,) the mean of the squares that do not stand out from the rest."""
    kept = usable
    for _ in range(2 * PASSES):
        total, count = (kept * squares).sum(axis=0), kept.sum(axis=0)
        others = (total - squares) / np.maximum(count - 1, 1)
        before, kept = kept, kept & ~(large & (squares > SUSPECT_SCORE**2 * others))
        if (before == kept).all():
            break
    return np.asarray(total / np.maximum(count, 1))


def _confirmed(differences: Array, tolerance: float) -> bool:
    """Whether the same question, asked again, mostly got the same surprising answer."""
    return bool((np.abs(differences) <= tolerance).sum() > max(len(differences) / 2, 1))


def find_crowd(
    groups: Grouping, y: Array, weight: Array, follower: Indices, floor: Array
) -> Crowd | None:
    """How much followers differ, by an analysis of variance. None if nothing shows that they do."""
    known = follower >= 0
    if not 1 < len(np.unique(follower[known])) < known.sum():
        return None
    follower = np.where(known, follower, -1 - np.arange(len(y)))
    follower = np.unique(follower, return_inverse=True)[1]
    cell = np.unique(follower * len(groups.u) + groups.site, return_inverse=True)[1]
    # Generous offsets to begin with keep the fit from absorbing the real ones.
    generous = Crowd(follower, offset=10.0, quirk=0.0)
    fit, level, spread = pilot(pool_crowd(groups, y, weight, floor, generous))
    miss = (y - level) / spread - fit.predict(groups.u)[groups.site]
    miss *= np.sqrt(weight)[:, None]
    miss -= miss.mean(axis=0)
    repeats, answers = np.bincount(cell), np.bincount(follower)
    cell_mean = (totals(cell, miss) / repeats[:, None])[cell]
    own_mean = (totals(follower, miss) / answers[:, None])[follower]
    within, across = len(y) - len(repeats), len(repeats) - len(answers)
    least = fit.sites.floor**2
    error = np.maximum(((miss - own_mean) ** 2).sum(axis=0) / (within + across), least)
    quirk = np.zeros_like(error)
    if min(within, across) >= 10:
        error = np.maximum(((miss - cell_mean) ** 2).sum(axis=0) / within, least)
        between = ((cell_mean - own_mean) ** 2).sum(axis=0) / across
        quirk = np.maximum(between - error, 0) / repeats.mean()
    apart = (own_mean**2).sum(axis=0) / (len(answers) - 1)
    offset = np.maximum(apart - error - quirk * repeats.mean(), 0) / answers.mean()
    ratios = np.clip([np.mean(offset / error), np.mean(quirk / error)], [1e-6, 0], 1e6)
    return Crowd(follower, *ratios.tolist())
