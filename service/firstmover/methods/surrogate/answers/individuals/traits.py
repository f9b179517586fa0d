"""People who answer several times, and differ: a random intercept for each, in an answer's spreads.

Left alone, the difference between two people would read as a slope, and many answers from a few
would pass for certainty.
"""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.sites import Indices, totals

MOST_ALIKE = 0.95
"""A cap on the estimated correlation, which could pass 1 by chance. A judgement."""


class Traits(NamedTuple):
    offset: Array
    """(N, r) that of whoever gave each answer."""
    weight: Array
    """(N,) less than 1 where one follower answered at one site again."""
    doubt: float
    """The standard error of the followers' mean offset. It is 0 if none are seen to differ."""


def find(replies: Replies, misses: Array) -> Traits:
    """From the Pearson residuals, (N, r)."""
    known, count = replies.follower >= 0, len(misses)
    alone = Traits(np.zeros(misses.shape), np.ones(count), 0.0)
    if not 1 < len(np.unique(replies.follower[known])) < known.sum():
        return alone
    follower = np.unique(
        np.where(known, replies.follower, -1 - np.arange(count)), return_inverse=True
    )[1]
    misses = misses - misses.mean(axis=0)
    if not (alike := _correlation(follower, misses)):
        return alone
    answers = np.bincount(follower)
    # The best linear unbiased prediction of each offset (Henderson, 1950).
    worth = answers / (1 + (answers - 1) * alike)
    offset = (alike * worth / answers)[:, None] * totals(follower, misses)
    offset -= (
        worth
        @ (totals(follower, misses) / answers[:, None])
        / worth.sum()
        * (alike * worth)[:, None]
    )
    cell = np.unique(follower * count + replies.groups.site, return_inverse=True)[1]
    again = max(_correlation(cell, misses - offset[follower]), 0)
    weight = 1 / (1 + (np.bincount(cell)[cell] - 1) * again)
    doubt = np.sqrt(alike * (1 - 1 / worth.sum()) * (answers @ answers)) / count
    return Traits(offset[follower], weight, float(doubt))


def _correlation(label: Indices, misses: Array) -> float:
    """Between two residuals with one label, by the method of moments. 0 if it is not positive."""
    counts, squares = np.bincount(label), float((misses**2).sum())
    pairs = counts @ (counts - 1)
    if not pairs or not squares:
        return 0.0
    products = float((totals(label, misses) ** 2).sum()) - squares
    return float(np.clip(products / pairs / (squares / len(label)), 0, MOST_ALIKE))
