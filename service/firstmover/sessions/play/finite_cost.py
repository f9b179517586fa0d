"""Whether the cost is defined at an answer."""

from collections.abc import Iterator, Sequence

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.store.records import Parts, Points

STAND_IN_SIZES = np.geomspace(1e-2, 1e12, 8)


def cost_is_finite(game: Game, role: str, xs: Points, parts: Sequence[Parts]) -> list[bool]:
    """For each answer, False if the cost or its derivatives are known not to be finite there."""
    if game.spec.external:
        return [True] * len(xs)
    x, given = np.array(xs), np.array(parts, float)
    # An answer with a missing part says nothing about the cost.
    finite = np.isnan(given).any(axis=1)
    for stand_in in [given] if len(parts[0]) == game.m else _stand_ins(game):
        y = np.broadcast_to(stand_in, (len(xs), game.m)).copy()
        y[:, game.spec.roles[role]] = given
        finite |= _is_finite(game, x, y)
        if finite.all():
            break
    return list(map(bool, finite))


def _is_finite(game: Game, x: Array, y: Array) -> list[bool]:
    value, dx, dy = game.cost.derivatives(x, y)
    finite: list[bool] = np.isfinite(np.concatenate([value[:, None], dx, dy], 1)).all(1).tolist()
    return finite


def _stand_ins(game: Game) -> Iterator[Array]:
    """Values for the other roles' parts. A part is unusable only if none of these redeems it."""
    lower, upper = game.follower_lower, game.follower_upper
    rng = np.random.default_rng(0)
    for size in STAND_IN_SIZES:
        for sign in (1, -1):
            yield np.clip(sign * size * rng.uniform(1, 2, game.m), lower, upper)
        low, high = np.maximum(lower, -size), np.minimum(upper, size)
        yield np.clip(low + (high - low) * rng.uniform(size=game.m), lower, upper)
