"""Numbers that stand for a failed run, such as -1e6 or 99999."""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Mask

SMALLEST = 999
"""A smaller number is taken at its word."""
NINES, REPEATED, LONE = 3.0, 100.0, 1_000.0
"""How many times the size of all other answers a sentinel is: if it is all nines, if different x
gave the very same number, and otherwise. A real plateau can be far above the rest, so the less a
number looks like a code, the more it takes."""


def sentinels(x: Array, y: Array) -> Mask:
    """(N, m) among the answers y, (N, m), to x, (N, n)."""
    found, sizes = np.zeros(y.shape, bool), np.nan_to_num(np.abs(y))
    for column in np.flatnonzero(sizes.max(axis=0) >= SMALLEST):
        own = sizes[:, column]
        ordered = np.unique(own[own > 0])
        # From the lowest gap up, so that several codes go together.
        for gap in np.flatnonzero(
            (ordered[1:] >= NINES * ordered[:-1]) & (ordered[1:] >= SMALLEST)
        ):
            above = own > ordered[gap]
            if _is_code(ordered[: gap + 1], ordered[gap + 1], x[own == ordered[gap + 1]]):
                found[:, column] = above
                break
    return found


def _is_code(rest: Array, size: float, x: Array) -> bool:
    ratio = size / rest[-1]
    if set(f"{size:.15g}") <= set("9."):
        return True
    # Answers that span decades by nature have wide gaps too.
    natural = (rest[-1] / np.median(rest)) ** 2
    if (x != x[0]).any():
        return bool(ratio >= REPEATED)
    return bool(len(rest) > 2 and ratio >= max(LONE, natural))
