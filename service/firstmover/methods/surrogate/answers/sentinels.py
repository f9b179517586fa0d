"""Numbers that stand for a failed run, such as -1e6 or 99999.

Missing a code hides the optimum, and so does taking a real plateau for one. So the less a number
looks like a code, the further it must lie from the rest. The limits are prior beliefs.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.surrogate.answers.replies import Mask

SMALLEST = 999
"""A smaller number is taken at its word, unless it is a penalty or a survey's 99."""
NINES = {3: 30.0, 4: 3.0, 5: 1.5}
"""How many times the size of all other answers a code of so many nines is. 999 is also a price."""
ROUND, VARIED = 7.0, 3
"""The same for nines or a power of ten that different x gave, where the others take so many
values that it is hardly one of a short list."""
REPEATED, LONE = 100.0, 1_000.0
"""The same for any other number, if different x gave that very number, and otherwise."""
LEAST_POWER = 1e5
"""A smaller power of ten may well be a capacity."""
STEP = 1e4
"""`REPEATED`, where all other answers are alike too, as either side of a threshold."""


def sentinels(x: Array, y: Array, game: Game | None = None) -> Mask:
    """(N, m) among the answers y, (N, m), to x, (N, n). A `game` tells which are penalties."""
    found, sizes = np.zeros(y.shape, bool), np.nan_to_num(np.abs(y))
    largest = sizes.max(axis=0)
    for column in np.flatnonzero((largest >= 99) | ((sizes == largest).sum(axis=0) > 1)):
        own, values = sizes[:, column], y[:, column]
        ordered = np.unique(own[own > 0])
        least = np.where(ordered[1:] >= SMALLEST, min(NINES.values()), ROUND)
        # From the lowest gap up, so that several codes go together.
        for gap in np.flatnonzero(ordered[1:] / least >= ordered[:-1]):
            rest, size, above = ordered[: gap + 1], ordered[gap + 1], own > ordered[gap]
            repeated = bool(np.ptp(x[own == size], axis=0).any())
            if _is_code(rest, size, repeated) or (
                game and repeated and size >= REPEATED * rest[-1] and _is_penalty(game, x, y, above)
            ):
                found[:, column] = above
                break
        # Surveys mark a refusal by -99 or -999 beside amounts of any size.
        negative = np.unique(values[values < 0])
        if len(negative) == 1 and _nines(-negative[0]) > 1 and (values > 0).any():
            found[:, column] |= values < 0
    return found


def _nines(size: float) -> int:
    """How many it is made of, up to the longest that is listed, or 0 if it has another digit."""
    digits = f"{size:.15g}"
    whole = len(digits.partition(".")[0])
    return min(whole, max(NINES)) if set(digits) <= set("9.") else 0


def _is_code(rest: Array, size: float, repeated: bool) -> bool:
    ratio = size / rest[-1]
    nines, power = _nines(size), size >= LEAST_POWER and np.log10(size) % 1 == 0
    if repeated and (nines > 1 or power) and len(rest) >= VARIED and ratio >= ROUND:
        return True
    if size < SMALLEST:
        return False
    if nines:
        return bool(ratio >= NINES[nines])
    if repeated:
        return bool(ratio >= (REPEATED if len(rest) > 1 else STEP))
    # Answers that span decades by nature have wide gaps too.
    natural = (rest[-1] / np.median(rest)) ** 2
    return bool(len(rest) > 2 and ratio >= max(LONE, natural))


def _is_penalty(game: Game, x: Array, y: Array, rows: Mask) -> bool:
    """Whether these answers are all worse than any other. Then shunning them can lose nothing."""
    if game.spec.external or game.c:
        return False
    costs = game.sign * game.cost.values(x, y)
    others = costs[~rows & np.isfinite(costs)]
    return bool(len(np.unique(others)) > 2 and (costs[rows] > others.max()).all())
