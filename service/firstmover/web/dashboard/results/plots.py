"""A chart as shapes on a square of side 100, which `templates/plot.html` stretches to any size."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover_client._display.numbers import digits_for, number

TICKS = 5
FAR = 1_000
"""Shapes are cut off at the chart's edge, and need not be followed further than this."""


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    log: bool = False
    percent: bool = False

    @classmethod
    def around(cls, title: str, values: Array, *, percent: bool = False) -> "Axis":
        """With a margin, so that nothing is drawn on the edge."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        margin = max(0.06 * (high - low), 1e-6 * abs(low)) or 1.0
        return cls(title, low - margin, high + margin, percent=percent)

    def at(self, values: Any) -> Array:
        """From 0 at `low` to 100 at `high`."""
        scale: Callable[[Any], Any] = np.log if self.log else np.asarray
        with np.errstate(all="ignore"):
            share = (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))
        return np.asarray(np.clip(100 * share, -FAR, FAR))

    def ticks(self) -> list[tuple[float, str]]:
        """Each one's place and text."""
        values = self._powers() if self.log and self.high >= 10 * self.low else self._round()
        factor, sign = (100, "%") if self.percent else (1, "")
        digits = digits_for([self.low, self.high])
        return [(round(float(self.at(v)), 2), number(factor * v, digits) + sign) for v in values]

    def _round(self) -> list[float]:
        return round_values(self.low, self.high, TICKS)

    def _powers(self) -> list[float]:
        first, last = math.floor(math.log10(self.low)), math.floor(math.log10(self.high))
        leading = (1, 3) if last - first <= 2 else (1,)
        found = [k * 10.0**power for power in range(first, last + 1) for k in leading]
        inside = [value for value in found if self.low <= value <= self.high]
        return inside[:: math.ceil(len(inside) / (TICKS + 1))]


def round_values(low: float, high: float, most: int) -> list[float]:
    """The multiples of 1, 2 or 5 times a power of ten that cut a range into about `most` parts."""
    rough = (high - low) / most
    if not 1e-300 < rough < math.inf:
        return []
    unit = 10.0 ** math.floor(math.log10(rough))
    step = unit * next(k for k in (1, 2, 5, 10) if k * unit >= 0.8 * rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Dot(NamedTuple):
    kind: str
    x: float
    y: float
    radius: float


@dataclass
class Plot:
    """Each shape has a kind, which is its class in the stylesheet."""

    x: Axis
    y: Axis
    description: str
    """What it shows, for those who cannot see it."""
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def line(self, kind: str, x: Any, y: Any) -> None:
        """It breaks where a value is NaN."""
        pieces = [self._through(np.asarray(x)[run], np.asarray(y)[run]) for run in _runs(y)]
        self.paths.append((kind, "".join(pieces)))

    def band(self, kind: str, x: Array, low: Array, high: Array) -> None:
        """The area between two lines."""
        rings = (
            np.column_stack([np.r_[x[run], x[run][::-1]], np.r_[low[run], high[run][::-1]]])
            for run in _runs(high - low)
        )
        self.area(kind, rings)

    def area(self, kind: str, rings: Iterable[Array]) -> None:
        """Each ring is (p, 2), and one inside another is a hole."""
        self.paths.append((kind, "".join(self._through(*ring.T) + "Z" for ring in rings)))

    def stretch(self, kind: str, first: float, last: float) -> None:
        """The whole height between two values of x."""
        self.band(kind, np.array([first, last]), np.full(2, self.y.low), np.full(2, self.y.high))

    def dot(self, kind: str, x: float, y: float, radius: float = 6) -> None:
        """One that is off the chart is left out."""
        across, up = float(self.x.at(x)), float(self.y.at(y))
        if -0.01 <= across <= 100.01 and -0.01 <= up <= 100.01:
            self.dots.append(Dot(kind, round(across, 2), round(100 - up, 2), radius))

    def _through(self, x: Array, y: Array) -> str:
        points = zip(self.x.at(x), 100 - self.y.at(y), strict=True)
        return "M" + "L".join(f"{across:.2f} {down:.2f}" for across, down in points)


def _runs(values: Any) -> list[slice]:
    """Each unbroken run of finite values."""
    edges = np.flatnonzero(np.diff(np.r_[False, np.isfinite(values), False]))
    return [slice(first, last) for first, last in edges.reshape(-1, 2)]
