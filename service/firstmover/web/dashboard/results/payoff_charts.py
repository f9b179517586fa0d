"""The main charts: the formula's expected value against what the leader chooses."""

import math
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from contourpy import FillType, contour_generator

from firstmover.game.cost import Array
from firstmover.sessions.views.landscape import Landscape, Map, Slice, landscape
from firstmover.sessions.views.models import Model
from firstmover.web.dashboard import wording
from firstmover.web.dashboard.results.plots import Axis, Plot, round_values

MOST_BARS = 12
MOST_PLAYED = 400
ZONES = (0.08, 0.2, 0.4, 0.6, 0.8)
"""The share of a map that is better than each level."""
NOT_ALLOWED = "Breaks a constraint"


class Bar(NamedTuple):
    label: str
    percent: float
    amount: str


class Payoff(NamedTuple):
    slices: list[Plot]
    map: Plot | None
    bars: list[Bar]
    """How much each variable matters, where there are more than two."""
    nearly: str
    """Which x are nearly as good, as a sentence."""
    by_importance: list[int]


def payoff(model: Model) -> Payoff | None:
    """None until the answers say something of the formula."""
    if (found := landscape(model)) is None:
        return None
    words, leader = wording.words(model.game.spec), model.game.spec.leader
    widest = max(found.swings.values()) or 1
    bars = [
        Bar(wording.label(leader[place]), round(100 * swing / widest, 1), words.rough(swing))
        for place, swing in [*found.swings.items()][:MOST_BARS]
    ]
    height = _height(words.heading, found.slices)
    return Payoff(
        [_slice(model, one, height) for one in found.slices],
        found.map and _map(model, found.map, found),
        bars if len(found.swings) > 2 else [],
        _nearly(model, found),
        [*found.swings],
    )


def _nearly(model: Model, found: Landscape) -> str:
    spec, words = model.game.spec, wording.words(model.game.spec)
    ranges = [
        f"{wording.label(spec.leader[one.place])} from "
        + " to ".join(wording.setting(spec.leader[one.place], end) for end in _tidy(model, one))
        for one in found.slices
        if one.nearly
    ]
    if not ranges:
        return ""
    alone = ", changing one at a time" if len(spec.leader) > 1 else ""
    within = f"expected to give up at most {words.amount(found.tolerance)}{alone}"
    return f"Nearly as good: {wording.listed(ranges)} ({within})."


def _tidy(model: Model, one: Slice) -> tuple[float, float]:
    """The ends of the stretch, rounded inwards: they are no finer than the slice's points."""
    assert one.nearly is not None
    low, high = one.nearly
    if model.game.spec.leader[one.place].step:
        return low, high
    best = float(one.x[one.best])
    return min(_inwards(low, high), best), max(_inwards(high, low), best)


def _inwards(end: float, other: float) -> float:
    """The first round number on the way from one end to the other."""
    reach = np.sign(other - end) * min(abs(other - end), abs(end) or np.inf) / 4
    found = round_values(min(end, end + reach), max(end, end + reach), 10)
    return min(found, key=lambda value: abs(value - end), default=end)


def _height(title: str, slices: list[Slice]) -> Axis:
    """One for all slices, so that they compare. A band that flares must not flatten the curves."""
    cost, low, high = (np.concatenate([one.values[k] for one in slices]) for k in range(3))
    least, most = np.nanmin(cost), np.nanmax(cost)
    at_best = [one.values[k][one.best] for one in slices for k in (1, 2)]
    bands = np.clip([*low, *high], 1.5 * least - most / 2, 1.5 * most - least / 2)
    return Axis.around(title, np.concatenate([cost, bands, at_best]))


def _axis(model: Model, place: int) -> Axis:
    variable, (low, high) = model.game.spec.leader[place], model.span(place)
    return Axis(wording.heading(variable), low, high, variable.logarithmic and low > 0)


def _slice(model: Model, one: Slice, height: Axis) -> Plot:
    variable, (cost, low, high, allowed) = model.game.spec.leader[one.place], one.values
    best, start = (wording.setting(variable, x) for x in (one.x[one.best], variable.start))
    across = _axis(model, one.place)
    about = f"{height.title} against {across.title}. It started at {start}; {best} is recommended."
    plot = Plot(across, height, about)
    plot.legend = {"curve": "Expected", "band": "90% interval", "start": "Start"}
    plot.legend["best"] = "Recommended"
    if one.nearly:
        plot.stretch("nearly", *_tidy(model, one))
        plot.legend["nearly"] = "Nearly as good"
    edges = np.r_[one.x[0], one.x[:-1] / 2 + one.x[1:] / 2, one.x[-1]]
    for fine, run in groupby(range(len(one.x)), key=lambda k: allowed[k]):
        if not fine:
            places = list(run)
            plot.stretch("barred", edges[places[0]], edges[places[-1] + 1])
            plot.legend["barred"] = NOT_ALLOWED
    plot.band("band", one.x, low, high)
    plot.line("curve", one.x, cost)
    plot.dot("start", variable.start, cost[np.searchsorted(one.x, variable.start)])
    plot.dot("best", one.x[one.best], cost[one.best])
    return plot


def _map(model: Model, grid: Map, found: Landscape) -> Plot:
    words, sign = wording.words(model.game.spec), model.game.sign
    across, up = _axis(model, 0), _axis(model, 1)
    about = f"A map of the expected {words.objective} over {across.title} and {up.title}."
    plot = Plot(across, up, about)
    plot.legend = {"start": "Start", "best": "Recommended", "played": "Tried"}
    best = found.slices[0].values.cost[found.slices[0].best]
    levels = _levels(grid.cost, best, sign)
    zones = list(pairwise([-np.inf, *levels, np.inf]))[::sign]
    keys = {}
    for rank, (low, high) in enumerate(zones):
        shade = f"shade-{rank * len(ZONES) // max(len(zones) - 1, 1)}"
        plot.area(shade, _rings(grid, grid.cost, low, high))
        keys[shade] = _zone(words.amount(low, 12), words.amount(high, 12))
    if rings := _rings(grid, grid.loss, -np.inf, found.tolerance):
        plot.area("outline", rings)
        plot.legend["outline"] = "Nearly as good"
    if rings := _rings(grid, np.where(grid.allowed, 0.0, 1.0), 0.5, np.inf):
        plot.area("barred", rings)
        plot.legend["barred"] = NOT_ALLOWED
    plot.legend |= keys if levels else {}
    played = np.unique(model.evidence.x, axis=0)
    for x, y in played[:: -(-len(played) // MOST_PLAYED)]:
        plot.dot("played", x, y, 2)
    plot.dot("start", *model.game.start)
    plot.dot("best", *model.best.x)
    return plot


def _levels(cost: Array, best: float, sign: int) -> list[float]:
    """Round values that cut the map into zones, which are narrowest near the best."""
    exact = sign * np.nanquantile(sign * cost, ZONES)
    found = {
        round(float(level), -math.floor(math.log10(abs(level - best) / 2)))
        for level in exact
        if 1e-9 * abs(best) < abs(level - best) < math.inf
    }
    return sorted(level for level in found if np.nanmin(cost) < level < np.nanmax(cost))


def _zone(low: str, high: str) -> str:
    return f"Under {high}" if low == "–" else f"Over {low}" if high == "–" else f"{low} to {high}"


def _rings(grid: Map, values: Array, low: float, high: float) -> list[Array]:
    """The edges of the area in which the values lie between two levels."""
    contours = contour_generator(grid.across, grid.up, values, fill_type=FillType.OuterOffset)
    polygons, offsets = contours.filled(low, high)  # type: ignore[misc]
    return [
        ring
        for points, starts in zip(polygons, offsets, strict=True)
        for ring in np.split(points, starts[1:-1])  # type: ignore[arg-type, index]
    ]
