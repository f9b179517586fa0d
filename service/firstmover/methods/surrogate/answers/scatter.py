"""What one variable's answers show of their scatter, above the least that they can be.

The thresholds are judgements. The tests hold them to simulated answers of each kind.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import spearmanr

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Mask, Replies
from firstmover.methods.surrogate.shapes.smooth import pilot
from firstmover.methods.surrogate.sites import pool

SCATTERED, UNEVEN = 0.15, 0.05
"""Large answers that scatter by the first share of their size are not a curve with a small error.
Nor are those that scatter by the second, if small ones scatter clearly less. The first is twice
what an error of a tenth of a response's spread gives."""
CLOSE = 0.05
"""Two answers nearer than this, in unit coordinates, differ mostly by their noise."""
FEWEST_PAIRS, PER_INPUT = 6, 10
"""Without so many close pairs, it takes this many answers an input to tell noise from shape."""
HALF_NORMAL_MEDIAN = 0.6745
SLIP = np.log(4)
"""A slip is off by at least this, as a log. A decimal point is off by log 10."""
DWARFING = 2.0
"""No surprise is believed at once that is so many times the largest answer. A prior belief."""
FALSE_SLIPS = 0.03
"""The chance that sound answers hold a slip on a given side, if their tails are like Pareto's."""


def is_whole(own: Replies) -> bool:
    totals = own.y[:, 0] * own.size
    # Very small numbers are all near 0, and very large ones are all whole, without being counts.
    near = np.abs(totals - totals.round()) <= 1e-6 * np.minimum(np.abs(totals), 1)
    return bool(near.all() and np.median(np.abs(totals)) < 1e12)


def is_scattered(own: Replies, floor: float) -> bool:
    """Whether a normal error of one size would misdescribe the answers.

    Close pairs are not fooled by a wild answer, and a fit is not fooled by a slope. Both must
    agree, unless enough pairs are repeats.
    """
    if own.live:
        return True
    y, partner = own.y[:, 0] - floor, own.partner
    if len(y) < FEWEST_PAIRS or not y.any():
        return False
    distance = np.linalg.norm(own.u - own.u[partner], axis=1)
    gaps = np.abs(y - y[partner]) / np.sqrt(1 / own.size + 1 / own.size[partner])
    sizes = (y + y[partner]) / 2
    large = (sizes > 0) & (sizes >= np.quantile(sizes[sizes > 0], 0.6))

    def shown_by(pairs: Mask) -> bool:
        share = np.median(gaps[pairs & large] / sizes[pairs & large]) / HALF_NORMAL_MEDIAN
        return bool(share > SCATTERED or (share > UNEVEN and _grows(gaps[pairs], sizes[pairs])))

    if (large & (distance == 0)).sum() >= FEWEST_PAIRS:
        return shown_by(distance == 0)
    close = distance < CLOSE
    if (large & close).any() and not shown_by(close):
        return False
    rare = (y > 0).mean() < 1 / FEWEST_PAIRS and (close & (y > 0) & (y[partner] == 0)).any()
    if (large & close).sum() < FEWEST_PAIRS and len(y) < PER_INPUT * (own.u.shape[1] + 1):
        return bool(rare)
    # The square root's error is half the relative error, times that root.
    fitted, misses = _held_out(own, np.sqrt(y / y.max()))
    relative = 2 * np.abs(misses) * np.sqrt(own.size) / np.maximum(fitted, 1e-9)
    share = np.median(relative[fitted >= np.quantile(fitted, 0.6)]) / HALF_NORMAL_MEDIAN
    uneven = share > UNEVEN and _grows(gaps[close], sizes[close])
    return bool(rare or uneven or share > SCATTERED)


def _grows(gaps: Array, sizes: Array) -> bool:
    """Whether the gaps rise with the sizes, by three standard errors. Most pairs come twice."""
    gaps, sizes = gaps[sizes > 0], sizes[sizes > 0]
    if len(gaps) < 2 * FEWEST_PAIRS or not (np.ptp(gaps) and np.ptp(sizes)):
        return False
    return bool(spearmanr(gaps, sizes).statistic * np.sqrt(len(gaps) / 2) > 3)


def _held_out(own: Replies, values: Array) -> tuple[Array, Array]:
    """A smooth fit to the values, and how each misses a fit to all the others: both (N,)."""
    if own.live:
        return _held_out_live(own, values)
    groups = own.groups
    fit, level, spread = pilot(pool(groups, values[:, None], own.size, np.zeros(1)))
    fitted = (level + spread * fit.predict(groups.u))[groups.site, 0]
    share = own.size / np.bincount(groups.site, own.size)[groups.site]
    leverage = share * (1 - fit.slack()[groups.site, 0])
    return fitted, (values - fitted) / np.sqrt(np.maximum(1 - leverage, 1e-6))


def _held_out_live(own: Replies, values: Array) -> tuple[Array, Array]:
    """The same by a ridge regression on a quadratic in x and the surroundings, which is quick."""
    inputs = own.inputs
    inputs = (inputs - inputs.mean(axis=0)) / (np.ptp(inputs, axis=0) + 1e-9)
    first, second = np.triu_indices(inputs.shape[1] if inputs.shape[1] <= 8 else 0, 1)
    basis = np.c_[np.ones(len(inputs)), inputs, inputs**2, inputs[:, first] * inputs[:, second]]
    solved = np.linalg.solve(basis.T @ basis + 0.01 * np.eye(basis.shape[1]), basis.T)
    fitted = values.mean() + basis @ (solved @ (values - values.mean()))
    return fitted, (values - fitted) * np.sqrt(np.maximum(1 - np.vecdot(basis, solved.T), 0))


def outliers(own: Replies) -> Mask:
    """(N,) answers of either sign that miss by far more than all of them range."""
    y = own.y[:, 0]
    if len(y) < PER_INPUT + 2 * own.u.shape[1]:
        return np.zeros(len(y), bool)
    low, high = np.quantile(y, [0.1, 0.9])
    misses = y - _held_out(own, y.clip(2 * low - high, 2 * high - low))[0]
    usual = max(high - low, 2 * np.quantile(np.abs(misses), 0.9))
    return _unconfirmed(own, (np.abs(misses) > 3 * usual) & (high > low), misses)


def _unconfirmed(own: Replies, wild: Mask, misses: Array) -> Mask:
    """Of the `wild`, those that no like miss in like surroundings shows to be real."""
    if not own.live or not wild.any():
        return wild
    inputs = own.inputs
    inputs = inputs / (np.ptp(inputs, axis=0) + 1e-9)
    rows, real = np.flatnonzero(wild), np.zeros(len(wild), bool)
    # Far from the others, a surprise is likelier than a slip, unless it dwarfs every answer.
    lonely = (cdist(own.u[rows], own.u, "chebyshev") < 2 * CLOSE).sum(axis=1) <= 3
    sizes = np.abs(own.y[:, 0])
    real[rows] = lonely & (sizes[rows] < DWARFING * sizes[~wild].max(initial=0))
    for distance in cdist(inputs[rows], inputs), cdist(inputs[rows, -1:], inputs[:, -1:]):
        distance[np.arange(len(rows)), rows] = np.inf
        nearest = np.argsort(distance, axis=1, kind="stable")[:, :2]
        real[rows] |= (misses[nearest] / misses[rows, None] > 0.5).any(axis=1)
    return wild & ~real


def slips(own: Replies, floor: float) -> Mask:
    """(N,) answers so far beyond the tail of the others that no skew explains them.

    The tail of the log residuals is continued as an exponential from its quantiles, so it is as
    heavy as the answers make it. What lies on the floor is never a slip.
    """
    above = own.y[:, 0] > floor
    found = np.zeros(len(above), bool)
    if above.sum() < PER_INPUT + 2 * own.u.shape[1]:
        return found
    own = own.only(above)
    logs = np.log(own.y[:, 0] - floor)
    # Small counts mostly repeat, which shows no tail. A Poisson's is about this heavy.
    least = np.minimum(0.4 * np.exp(-logs / 2), 0.4) if is_whole(own) else np.zeros(len(logs))
    low, high = np.quantile(logs, [0.05, 0.95])
    tamed, wild = np.clip(logs, low - SLIP, high + SLIP), np.zeros(len(logs), bool)
    for _ in range(2):
        fitted, misses = _held_out(own, tamed)
        misses += logs - tamed
        scale = np.maximum(least, least * np.exp((logs - fitted) / 2)).clip(0, 0.4)
        wild = _beyond(misses, scale) | _beyond(-misses, scale)
        if not wild.any():
            break
        # A slip bends the fit towards itself, so all are judged again without that pull.
        tamed = np.where(wild, fitted, logs)
    # Far from the others, the fit goes wherever one answer takes it. So its size alone is judged.
    towering = _beyond(logs - np.median(logs), least) & (logs > np.sort(logs)[-2] + SLIP)
    found[above] = _unconfirmed(own, wild, misses) | (towering & own.live)
    return found


def _beyond(misses: Array, least_scale: Array) -> Mask:
    middle, far = np.quantile(misses, [0.6, 0.88])
    # Between those quantiles an exponential tail falls to 0.12 / 0.4 of itself.
    scale = np.maximum((far - middle) / np.log(0.4 / 0.12), least_scale)
    return np.asarray(
        misses > np.maximum(far + scale * np.log(0.12 * len(misses) / FALSE_SLIPS), SLIP)
    )
