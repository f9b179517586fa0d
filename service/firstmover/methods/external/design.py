"""Where to ask for the cost. A point is x followed by y, and lies within both players' bounds."""

import numpy as np
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.external.model import Samples
from firstmover.methods.interface import Evidence, Situation

MAX_REPLIES = 60
MAX_SCATTERED = 300
SPARE = 8
"""Points beyond those that fix a quadratic."""
SCATTER = 0.15
APPROACH = np.array([0.0, 0.1, 0.3, 0.6])
RANDOM_STREAM = 1_000


def units(game: Game, evidence: Evidence) -> Array:
    """The size of a large change in each variable, (n + m,)."""
    # Quantiles, so that a slipped decimal point does not set the unit.
    low, high = np.quantile(_inside(game, evidence.y), [0.05, 0.95], axis=0)
    size = np.maximum(np.abs(low), np.abs(high))
    spread = np.where(high - low > 1e-9 * size, high - low, size)
    spread[spread == 0] = 1
    return np.concatenate([game.feasible.scale, spread])


def survey(game: Game, situation: Situation, evidence: Evidence, unit: Array) -> Array:
    """Replies that cover those seen, and points scattered about them in every direction.

    Replies alone may lie on a surface, and then say nothing of the curvature across it.
    """
    replies = np.c_[evidence.x, _inside(game, evidence.y)]
    # The round's gradient is reported at its x, and the gain is counted from the start.
    wanted = [_nearest(evidence.x, x, unit[: game.n]) for x in (situation.x, game.start)]
    count = min(SPARE + 6 * game.n, MAX_REPLIES)
    chosen = replies[_far_apart(replies / unit, wanted, count)]

    rng = situation.rng(RANDOM_STREAM)
    origins = np.resize(chosen, (min(len(unit) + SPARE, MAX_SCATTERED), len(unit)))
    moves = SCATTER * unit * rng.uniform(-1, 1, origins.shape)
    # A move that a bound would swallow goes the other way.
    lower = np.r_[game.feasible.lower, game.follower_lower]
    upper = np.r_[game.feasible.upper, game.follower_upper]
    moves[(origins + moves < lower) | (origins + moves > upper)] *= -1
    return _playable(game, np.vstack([chosen, origins + moves]))


def approach(game: Game, point: Array, samples: Samples, unit: Array) -> Array:
    """The point, then a few on the way from it to the nearest where the cost is known."""
    known = samples.points[samples.defined]
    if not len(known):
        return _playable(game, point[None])
    nearest = known[_nearest(known, point, unit)]
    return _playable(game, point + APPROACH[:, None] * (nearest - point))


def _nearest(points: Array, target: Array, unit: Array) -> int:
    return int(np.square((points - target) / unit).sum(axis=1).argmin())


def _far_apart(points: Array, first: list[int], count: int) -> list[int]:
    """Up to `count` distinct rows: `first`, then each the furthest from those before it."""
    rows = list(dict.fromkeys(first))
    distance = cdist(points, points[rows]).min(axis=1)
    while len(rows) < count and distance.any():
        rows.append(int(distance.argmax()))
        distance = np.minimum(distance, cdist(points, points[rows[-1:]])[:, 0])
    return rows


def _inside(game: Game, y: Array) -> Array:
    return np.clip(y, game.follower_lower, game.follower_upper)


def _playable(game: Game, points: Array) -> Array:
    feasible = game.feasible
    x = np.array([feasible.project(x, scaled=True) for x in points[:, : game.n]])
    return np.hstack([x, _inside(game, points[:, game.n :])])
