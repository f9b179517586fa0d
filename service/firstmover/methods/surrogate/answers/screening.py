"""What people do to answers with normal errors: wild ones, and rounding.

The limits here are judgements. The tests hold them to both sides: slips, and long honest tails.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Mask
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks, shaped
from firstmover.methods.surrogate.shapes.smooth import pilot, trend
from firstmover.methods.surrogate.sites import Grouping, Indices, pool, steadiness, thinned

WILD_SCORE = 4.5
"""A wild answer misses what the others predict by this many standard deviations..."""
WILD_SHARE = 0.15
"""...and by this share of the response's spread, so that a kink in exact answers is not wild."""
CLIPPED_SCORE = 3.3
"""Misses beyond this do not count towards that standard deviation."""
MODEL_DOUBT = 3.0
"""Where few answers lie, a surprise may be real, so the model's own variance counts this much."""
FALSE_SUSPECTS = 0.05
"""The chance that sound answers hold a suspect on a given side."""
MOST_WILD = 0.2
"""A larger share of misses is the follower's nature."""
TAIL, FEWEST_IN_TAIL = 0.15, 5
"""The share of the misses, and the least number, that show how long their tail is. Normal errors
then reach about as far as `WILD_SCORE`."""
CLIFF_NEIGHBOURS = 8
"""Among so many of the nearest answers, one that is alike shows a cliff."""
ASIDE_WEIGHT = 1e-12
"""Nothing, but it keeps a site whose answers are all set aside."""
PASSES, SETTLED = 3, 0.001
"""Screening is repeated until at most this share of the verdicts change."""


class Verdicts(NamedTuple):
    wild: Mask
    """(N,) the responses to leave out."""
    doubted: Mask
    """(N,) those whose question is worth asking again."""


def rounding_error(y: Array) -> Array:
    """(m,) the standard deviation that rounding adds, where answers lie on an even grid.

    Rounded answers repeat exactly, which would otherwise pass for a follower without noise.
    """
    y = y[thinned(len(y))]
    gaps = np.diff(np.sort(y, axis=0), axis=0)
    distinct = gaps > 1e-9 * np.abs(y).max(axis=0)
    grain = np.where(distinct, gaps, np.inf).min(axis=0, initial=np.inf)
    multiples = gaps / grain
    on_grid = (np.abs(multiples - multiples.round()) < 1e-4).all(axis=0)
    return np.where(on_grid & (distinct.sum(axis=0) >= 3), grain / np.sqrt(12), 0)


def screen(
    groups: Grouping, u: Array, y: Array, size: Array, stuck: Mask, kinks: Kinks
) -> Verdicts:
    """Judge each response against the others. `stuck`, (N, m), marks answers at a bound.

    A wild answer bends the fit towards itself, so suspects are set aside on little evidence, and
    then judged strictly by a fit to the rest.
    """
    wild = suspect = np.zeros(len(y), bool)
    freedom = len(y) - u.shape[1] - 2
    if freedom < 4:
        return Verdicts(wild, suspect)
    # What most answers are, such as 0, says as little of the others' scatter as a bound does.
    usual = y == np.median(y[thinned(len(y))], axis=0)
    judge = _Judge(groups, u, y, size, stuck | usual & (usual.mean(axis=0) > 0.5), kinks)
    wild = suspect = judge.outliers(
        wild, -stdtrit(freedom, FALSE_SUSPECTS / y.size), strictly=False
    )
    # In a long history no one answer has much pull, and each pass is dear.
    passes = 1 if len(y) > 2 * len(groups.u) and groups.merged.any() else PASSES
    for _ in range(passes if suspect.any() else 0):
        limit = -stdtrit(freedom, ndtr(-WILD_SCORE))
        before, wild = wild, judge.outliers(wild, limit, strictly=True)
        if not wild.any() or (wild != before).sum() <= SETTLED * len(y):
            break
    answers, sound = np.bincount(groups.site), np.bincount(groups.site, ~wild)
    unsettled = ((answers < 3) & (sound < 2) & ~groups.merged)[groups.site]
    return Verdicts(wild, (wild | suspect) & unsettled)


class _Judge:
    def __init__(
        self, groups: Grouping, u: Array, y: Array, size: Array, stuck: Mask, kinks: Kinks
    ) -> None:
        self.groups, self.u, self.y, self.stuck, self.kinks = groups, u, y, stuck, kinks
        self.floor = rounding_error(y)
        # Where repeated answers scatter more than elsewhere, so may any one of them.
        # And a mean over fewer than is usual may miss by more.
        self.strictness = np.minimum(steadiness(groups, y, size) * size / np.median(size), 1)
        if groups.merged.any():
            # The fit knows less about an answer the further that lies from its site.
            astray = ((u - groups.u[groups.site]) ** 2).sum(axis=1)
            self.strictness /= 1 + 2 * astray / astray.mean()

    def _basis(self, u: Array) -> Array:
        """With the kinks found so far, which a smooth fit alone would take for wild answers."""
        return np.hstack([trend(u), 2 * shaped(self.kinks.signals(u), self.kinks.widths)])

    def outliers(self, aside: Mask, limit: float, *, strictly: bool) -> Mask:
        """(N,) the responses that miss a fit without those `aside` by `limit` deviations."""
        model_doubt = MODEL_DOUBT if strictly else 1
        groups, y, site = self.groups, self.y, self.groups.site
        weight = np.where(aside, ASIDE_WEIGHT, 1)
        # An answer set aside is moved to where it cannot stretch the spread.
        tamed = np.clip(y, y[~aside].min(axis=0), y[~aside].max(axis=0))
        fit, level, spread = pilot(pool(groups, tamed, weight, self.floor), self._basis)
        miss = (y - level) / spread
        miss -= fit.predict(self.u) if groups.merged.any() else fit.predict(groups.u)[site]
        leverage = (1 - fit.slack()) / np.bincount(site, weight)[:, None]

        def against_others(rows: Indices | Mask) -> tuple[Array, Array]:
            """Squared misses of a fit to all the other answers, and that fit's variance."""
            own = leverage[site[rows]]
            left = np.maximum(1 - weight[rows, None] * own, 1e-12)
            return (miss[rows] / left) ** 2, own / left

        some = thinned(len(y))
        squares, doubt = against_others(some)
        usable = ~self.stuck[some] & ~aside[some, None]
        variance = _clipped_mean(squares / (1 + doubt), squares > WILD_SHARE**2, usable)
        variance = np.maximum(variance, fit.sites.floor**2)
        # Most answers are within the limit even at their site's greatest leverage.
        least_left = np.maximum(1 - weight * leverage.max(axis=1)[site], 0)
        odd_ones = (miss**2 / variance).max(axis=1) > (limit * least_left) ** 2
        squares, doubt = against_others(odd_ones)
        surprise = (squares > WILD_SHARE**2) * squares / (variance * (1 + model_doubt * doubt))
        worst, oddest = np.zeros(len(y)), np.zeros(len(y), np.intp)
        worst[odd_ones] = self.strictness[odd_ones] * surprise.max(axis=1)
        oddest[odd_ones] = surprise.argmax(axis=1)
        rows = np.argsort(-worst, kind="stable")[: int(MOST_WILD * len(y))]
        found = np.zeros(len(y), bool)
        found[rows] = worst[rows] > limit**2
        for odd in np.unique(oddest[found]) if strictly else ():
            own = leverage[site, odd]
            left = np.maximum(1 - weight * own, 1e-12)
            scores = miss[:, odd] / left * np.sqrt(self.strictness / (1 + own / left))
            sound = ~found & ~self.stuck[:, odd]
            for side in (scores, -scores):
                judged = found & (oddest == odd) & (side > 0)
                found[judged] = side[judged] > tail_end(side[sound], side[judged])
        tolerance = spread * np.maximum(WILD_SHARE, 4 * np.sqrt(variance))
        repeated = (np.bincount(site) > 1) & ~groups.merged
        for row in np.flatnonzero(found & repeated[site]):
            odd, fellows = oddest[row], np.flatnonzero(site == site[row])
            agreeing = (np.abs(y[fellows, odd] - y[row, odd]) <= tolerance[odd]).sum()
            # A surprise that mostly repeats is believed, and so is the least of a site's.
            found[row] = agreeing <= max(len(fellows) / 2, 1) and worst[row] > worst[fellows].min()
        if self.kinks.widths.any():
            # An answer on the unexpected side of a cliff is like its neighbours on that side.
            for row in np.flatnonzero(found & ~repeated[site]):
                nearest = np.argsort(((self.u - self.u[row]) ** 2).sum(axis=1), kind="stable")
                like = np.abs(y[nearest[1 : 1 + CLIFF_NEIGHBOURS]] - y[row]) <= tolerance
                found[row] = not like.all(axis=1).any()
        return found


def tail_end(sound: Array, suspects: Array) -> float:
    """How far the upper tail of the `sound` misses may reach, with the suspects that continue it.

    Cutting off a tail that is merely long, on one side, would bias the mean. Past a high threshold
    it is taken as exponential, at an unknown rate. If k excesses sum to s, another exceeds e with
    the chance (1 + e/s)^-k. Suspects within reach join the sound ones, and may lengthen it.
    """
    end, taken = -np.inf, -1
    while len(sound) > FEWEST_IN_TAIL and (within := suspects[suspects <= end]).size > taken:
        misses, taken = np.sort(np.r_[sound, within]), len(within)
        count = max(round(TAIL * len(misses)), FEWEST_IN_TAIL)
        threshold = misses[-count - 1]
        excess = (misses[-count:] - threshold).sum()
        end = max(end, threshold + excess * ((count / FALSE_SUSPECTS) ** (1 / count) - 1))
    return float(end)


def _clipped_mean(squares: Array, large: Mask, usable: Mask) -> Array:
    """(m,) the mean of the squares that do not stand out from the rest."""
    kept = usable
    for _ in range(3 * PASSES):
        total, count = (kept * squares).sum(axis=0), kept.sum(axis=0)
        others = (total - squares) / np.maximum(count - 1, 1)
        before, kept = kept, kept & ~(large & (squares > CLIPPED_SCORE**2 * others))
        if (before == kept).all():
            break
    return np.asarray(total / np.maximum(count, 1))
