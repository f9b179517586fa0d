"""Whether an answer is valid, and whether the cost is defined at it."""

from collections.abc import Iterator

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.fields import suggestion
from firstmover.game.game import Game
from firstmover.game.spec import FollowerVariable
from firstmover.store.records import Points

STAND_IN_SIZES = np.geomspace(1e-2, 1e12, 8)


def read_y(
    variables: list[FollowerVariable], given: list[float] | dict[str, float], field: str
) -> list[float]:
    names = [variable.name for variable in variables]
    if isinstance(given, dict):
        if unknown := sorted(given.keys() - names):
            hint = suggestion(unknown[0], names)
            raise InputError(field, f"{unknown[0]!r} is not one of your variables{hint}")
        if missing := [name for name in names if name not in given]:
            raise InputError(field, f"has no value for {missing[0]!r}")
        given = [given[name] for name in names]
    if len(given) != len(names):
        shown = ", ".join(names[:10]) + (", …" if len(names) > 10 else "")
        raise InputError(field, f"has {len(given)} values, and needs {len(names)}: {shown}")
    for variable, value in zip(variables, given, strict=True):
        if variable.lower is not None and value < variable.lower:
            raise InputError(field, f"{variable.name} is {value}; the least is {variable.lower}")
        if variable.upper is not None and value > variable.upper:
            raise InputError(field, f"{variable.name} is {value}; the most is {variable.upper}")
    return given


def cost_is_finite(game: Game, role: str, xs: Points, parts: Points) -> list[bool]:
    """For each answer, whether the cost and its derivatives are finite there."""
    if game.spec.external:
        return [True] * len(xs)
    x = np.array(xs)
    if len(parts[0]) == game.m:
        return _is_finite(game, x, np.array(parts))
    finite = np.zeros(len(xs), bool)
    for stand_in in _stand_ins(game):
        y = np.tile(stand_in, (len(xs), 1))
        y[:, game.spec.roles[role]] = parts
        finite |= _is_finite(game, x, y)
        if finite.all():
            break
    return finite.tolist()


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
