"""Where to ask for the cost. A point is x followed by y, and lies within both players' bounds."""

import numpy as np
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.external.model import Samples
from firstmover.methods.interface import Evidence, Situation
from firstmover.methods.surrogate.answers.sentinels import sentinels

MAX_REPLIES = 60
MAX_SCATTERED = 300
SPARE = 8
"""Points beyond those that fix a quadratic."""
SCATTER = 0.15
FENCE = 3.0
"""A reply further than this many spreads from the median is drawn in."""
LARGEST = 1e50
APPROACH = np.array([0.0, 0.1, 0.3, 0.6])
RANDOM_STREAM = 1_000


def askable(evidence: Evidence) -> Evidence:
    """The replies at which the cost can be asked for: whole ones that hold no code for failure."""
    if not len(evidence.x):
        return evidence
    coded = np.asarray(sentinels(evidence.x, evidence.y).any(axis=1))
    return evidence.only(~coded).whole()


def survey(game: Game, situation: Situation, evidence: Evidence) -> tuple[Array, Array]:
    """The first trip's points, and the size of a large change in each of their variables.

    They are replies from all over the leader's set, and points scattered about those. Replies alone
    may lie on a surface, and then say nothing of the curvature across it.
    """
    scale = game.feasible.scale
    # The round's gradient is reported at its x, and the gain is counted from the start.
    wanted = [_nearest(evidence.x, x, scale) for x in (situation.x, game.start)]
    rows = _far_apart(evidence.x / scale, wanted, min(SPARE + 6 * game.n, MAX_REPLIES))
    y = _inside(game, evidence.y)
    # Most replies may crowd around one x, or a few distinct x may each have many replies.
    spread = np.maximum(_spread(y), _spread(y[rows]))
    spread[spread == 0] = 1
    middle = np.quantile(y[rows], 0.5, axis=0, method="nearest")
    chosen = np.c_[evidence.x[rows], y[rows].clip(middle - FENCE * spread, middle + FENCE * spread)]
    unit = np.concatenate([scale, spread])

    rng = situation.rng(RANDOM_STREAM)
    origins = np.resize(chosen, (min(len(unit) + SPARE, MAX_SCATTERED), len(unit)))
    moves = SCATTER * unit * rng.uniform(-1, 1, origins.shape)
    # A move that a bound would swallow goes the other way.
    lower = np.r_[game.feasible.lower, game.follower_lower]
    upper = np.r_[game.feasible.upper, game.follower_upper]
    moves[(origins + moves < lower) | (origins + moves > upper)] *= -1
    return _playable(game, np.vstack([chosen, origins + moves])), unit


def approach(game: Game, point: Array, samples: Samples, unit: Array) -> Array:
    """The point, then a few on the way from it to the nearest where the cost is known."""
    known = samples.points[samples.defined]
    if not len(known):
        return _playable(game, point[None])
    nearest = known[_nearest(known, point, unit)]
    return _playable(game, point + APPROACH[:, None] * (nearest - point))


def _spread(y: Array) -> Array:
    """The range of most of each column, so that a wild reply does not set it; else its size."""
    low, high = np.quantile(y, [0.1, 0.9], axis=0, method="nearest")
    size = np.maximum(np.abs(low), np.abs(high))
    return np.asarray(np.where(high - low > 1e-9 * size, high - low, size))


def _nearest(points: Array, target: Array, unit: Array) -> int:
    return int(cdist(points / unit, target[None] / unit).argmin())


def _far_apart(points: Array, first: list[int], count: int) -> list[int]:
    """Up to `count` distinct rows: `first`, then each the furthest from those before it."""
    rows = list(dict.fromkeys(first))
    distance = cdist(points, points[rows]).min(axis=1)
    while len(rows) < count and distance.any():
        rows.append(int(distance.argmax()))
        distance = np.minimum(distance, cdist(points, points[rows[-1:]])[:, 0])
    return rows


def _inside(game: Game, y: Array) -> Array:
    return y.clip(-LARGEST, LARGEST).clip(game.follower_lower, game.follower_upper)


def _playable(game: Game, points: Array) -> Array:
    feasible = game.feasible
    x = np.array([feasible.project(x, scaled=True) for x in points[:, : game.n]])
    return np.hstack([x, _inside(game, points[:, game.n :])])
