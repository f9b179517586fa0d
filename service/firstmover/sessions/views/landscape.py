"""What is expected around the recommendation: along each variable, and over two."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.sessions.views.models import Model

SLICE_POINTS = 81
SURVEY_POINTS = 9
MAP_POINTS = 31
MOST_SLICES = 6
NUMBERS_AT_ONCE = 100_000
"""Of predicted responses. Each is drawn a few hundred times."""
NEARLY = 0.05
"""The share of what is at stake that an x may give up, and still be nearly as good."""
MOST_DOUBT = 2
"""Nor may its interval be more than about so many times as wide as the recommendation's."""

Flags = NDArray[np.bool_]
Ends = tuple[float, float]


class Values(NamedTuple):
    """At p points. NaN where the formula is undefined."""

    cost: Array
    low: Array
    high: Array
    allowed: Flags
    """Whether the constraints are expected to hold."""


class Slice(NamedTuple):
    """Along one variable, with the others at the recommendation."""

    place: int
    x: Array
    values: Values
    best: int
    """The recommendation's position in `x`."""
    nearly: tuple[float, float] | None = None
    """The stretch around the recommendation that is within the tolerance of it."""


class Map(NamedTuple):
    across: Array
    up: Array
    cost: Array
    """(len(up), len(across))"""
    allowed: Flags
    loss: Array
    """What is given up against the recommendation. NaN where that is ruled out or unsure."""


class Curve(NamedTuple):
    """The fitted response along one variable, with the others at the recommendation."""

    x: Array
    """(p,)"""
    mean: Array
    """(p, m)"""
    low: Array
    high: Array


class Landscape(NamedTuple):
    slices: list[Slice]
    """Of the variables that matter most."""
    swings: dict[int, float]
    """How far each variable alone moves the formula over its range, the largest first."""
    tolerance: float
    map: Map | None


def landscape(model: Model) -> Landscape | None:
    """None until the answers say something of the formula, and for an external cost."""
    movable = [place for place in range(model.game.n) if len(set(model.span(place))) > 1]
    varied = len(np.unique(model.evidence.x, axis=0)) > 1
    if model.advisor is None or model.game.spec.external or not (movable and varied):
        return None
    few = len(movable) <= MOST_SLICES
    slices = _slices(model, movable, SLICE_POINTS if few else SURVEY_POINTS)
    if not slices:
        return None
    slices.sort(key=lambda one: -_swing(one))
    if not few:
        closer = _slices(model, [one.place for one in slices[:MOST_SLICES]], SLICE_POINTS)
        slices = sorted([*closer, *slices[MOST_SLICES:]], key=lambda one: -_swing(one))
    tolerance = _tolerance(model, slices[0])
    shown = [_with_nearly(model, one, tolerance) for one in slices[:MOST_SLICES]]
    whole = _map(model, tolerance) if model.game.n == len(movable) == 2 else None
    return Landscape(shown, {one.place: _swing(one) for one in slices}, tolerance, whole)


def curve(model: Model, along: int) -> Curve | None:
    """Over the values that were played. None until the replies differ in that variable."""
    read, best = model.evidence, model.best.x
    seen = read.x[~np.isnan(read.y).all(axis=1), along]
    if model.advisor is None or len(np.unique(seen)) < 2:
        return None
    x = np.tile(best, (SLICE_POINTS, 1))
    ends = min(seen.min(), best[along]), max(seen.max(), best[along])
    x[:, along] = _spread(model, along, SLICE_POINTS, ends)
    found = model.advisor.predict(x, np.tile(model.context, (len(x), 1)))
    return None if found is None else Curve(x[:, along], found.y, *found.y_interval)


def _values(model: Model, x: Array) -> Values:
    assert model.advisor is not None
    game, parts = model.game.at(model.context), []
    for chunk in np.array_split(x, math.ceil(len(x) * game.m / NUMBERS_AT_ONCE)):
        found = model.advisor.predict(chunk, np.tile(model.context, (len(chunk), 1)))
        if found is None or found.cost is None or found.cost_interval is None:
            parts.append(np.full((4, len(chunk)), np.nan))
        else:
            met = (game.guards.excess(chunk, found.y) <= 0).all(axis=1)
            parts.append(np.vstack([found.cost, found.cost_interval, met]))
    table = np.hstack(parts)
    cost, low, high, guarded = np.where(np.isfinite(table), table, np.nan)
    return Values(cost, low, high, (guarded != 0) & [*map(game.feasible.contains, x)])


def _spread(model: Model, place: int, count: int, ends: Ends | None = None) -> Array:
    variable, (low, high) = model.game.spec.leader[place], ends or model.span(place)
    spaced = np.geomspace if variable.logarithmic and low > 0 else np.linspace
    return spaced(low, high, count)


def _playable(model: Model, place: int, count: int) -> Array:
    """Values of a variable in order, on its steps, with the start and the recommendation."""
    variable, values = model.game.spec.leader[place], _spread(model, place, count)
    if variable.step:
        stepped = np.round(values / variable.step) * variable.step
        slack = 1e-9 * variable.step
        inside = (values[0] - slack <= stepped) & (stepped <= values[-1] + slack)
        values = stepped[inside].clip(values[0], values[-1])
    return np.unique([*values, variable.start, model.best.x[place]])


def _slices(model: Model, places: list[int], count: int) -> list[Slice]:
    lines = {place: _playable(model, place, count) for place in places}
    x = np.tile(np.array(model.best.x), (sum(map(len, lines.values())), 1))
    ends = np.cumsum([0, *map(len, lines.values())])
    for place, first, last in zip(places, ends, ends[1:], strict=False):
        x[first:last, place] = lines[place]
    everything = _values(model, x)
    slices = [
        Slice(
            place,
            lines[place],
            Values._make(part[first:last] for part in everything),
            int(np.searchsorted(lines[place], model.best.x[place])),
        )
        for place, first, last in zip(places, ends, ends[1:], strict=False)
    ]
    return [one for one in slices if np.isfinite(one.values.cost[one.best])]


def _swing(one: Slice) -> float:
    return float(np.nanmax(one.values.cost) - np.nanmin(one.values.cost))


def _tolerance(model: Model, widest: Slice) -> float:
    """A round amount. The swing caps it, as a large constant in the formula is not at stake."""
    size = max(abs(widest.values.cost[widest.best]), abs(model.best.gain or 0))
    amount = NEARLY * min(size, _swing(widest))
    if not 1e-300 < amount < math.inf:
        return 0.0
    unit = 10.0 ** math.floor(math.log10(amount))
    return float(math.floor(amount / unit) * unit)


def _sure(model: Model, x: Array, values: Values, best: int, tolerance: float) -> Flags:
    """Whether enough is known of each x to call it nearly as good as the one at `best`."""
    answered = model.evidence.x[~np.isnan(model.evidence.y).all(axis=1)]
    known = np.vstack([answered, x[best]])
    inside = ((known.min(axis=0) <= x) & (x <= known.max(axis=0))).all(axis=1)
    width = values.high - values.low
    return np.asarray(inside & values.allowed & (width <= MOST_DOUBT * (width[best] + tolerance)))


def _with_nearly(model: Model, one: Slice, tolerance: float) -> Slice:
    x = np.tile(np.array(model.best.x), (len(one.x), 1))
    x[:, one.place] = one.x
    loss = model.game.sign * (one.values.cost - one.values.cost[one.best])
    good = (loss <= tolerance) & _sure(model, x, one.values, one.best, tolerance)
    first = last = one.best
    while first > 0 and good[first - 1]:
        first -= 1
    while last + 1 < len(good) and good[last + 1]:
        last += 1
    apart = not np.isclose(one.x[first], one.x[last], rtol=1e-9, atol=0)
    return one._replace(nearly=(float(one.x[first]), float(one.x[last])) if apart else None)


def _map(model: Model, tolerance: float) -> Map:
    across, up = (np.unique([*_spread(model, k, MAP_POINTS), model.best.x[k]]) for k in (0, 1))
    x = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
    found, best = _values(model, x), int((x == model.best.x).all(axis=1).argmax())
    loss = model.game.sign * (found.cost - found.cost[best])
    loss[~_sure(model, x, found, best, tolerance)] = np.nan
    shape = len(up), len(across)
    return Map(
        across, up, found.cost.reshape(shape), found.allowed.reshape(shape), loss.reshape(shape)
    )
