"""What to expect of an x and a context that the leader picks, beside the best x there."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.fields import LARGEST
from firstmover.sessions.views.models import Model


class Estimate(NamedTuple):
    value: float
    interval: tuple[float, float] | None
    """90%"""


class WhatIf(NamedTuple):
    y: list[float]
    cost: Estimate | None
    change: Estimate | None
    """The formula here, less the formula at `best`. None at `best` itself."""
    best: list[float]
    """The recommendation in this context."""
    broken: list[str]
    """Guards that the predicted response does not meet."""
    feasible: bool


def what_if(model: Model, x: Sequence[float], context: Mapping[str, object]) -> WhatIf | None:
    """None before there are answers to predict from."""
    game, best = model.game, model.best
    if len(x) != game.n or not (np.abs(x) <= LARGEST).all():
        raise InputError("x", f"must be {game.n} numbers within ±{LARGEST:g}")
    encoded = game.context.encode(context)
    if model.advisor is None:
        return None
    if (encoded != model.context).any():
        best = model.advisor.recommend(encoded)
    points = np.array([x, best.x], float)
    found = model.advisor.predict(points, np.tile(encoded, (2, 1)))
    if found is None:
        return None
    cost = change = None
    if np.allclose(x, best.x, rtol=1e-9, atol=0):
        # The recommendation's own figures allow for its having been picked as the best.
        cost = None if best.cost is None else Estimate(best.cost, best.cost_interval)
    elif found.costs is not None:
        change = _estimate(found.costs[:, 0] - found.costs[:, 1])
    if cost is None and found.cost is not None and found.cost_interval is not None:
        value, low, high = figures = [found.cost[0], *found.cost_interval[:, 0]]
        cost = Estimate(value, (low, high)) if np.isfinite(figures).all() else None
    excess = game.at(encoded).guards.excess(points[:1], found.y[:1])[0]
    broken = [text for text, past in zip(game.guards.text, excess, strict=True) if past > 0]
    feasible = game.feasible.contains(points[0])
    return WhatIf(found.y[0].tolist(), cost, change, best.x, broken, feasible)


def _estimate(draws: Array) -> Estimate | None:
    finite = draws[np.isfinite(draws)]
    if 2 * len(finite) <= len(draws):
        return None
    low, high = np.quantile(finite, [0.05, 0.95], method="weibull").tolist()
    return Estimate(float(finite.mean()), (low, high))
