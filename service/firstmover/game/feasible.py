"""Where the leader may go: bounds, linear constraints, steps and the limit on each move."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.grid import Grid
from firstmover.game.polyhedron import Polyhedron

_FAR = 1e8


@dataclass(frozen=True, eq=False)
class FeasibleSet(Polyhedron):
    """A polyhedron that is known not to be empty."""

    step: Array
    """(n,), 0 where there is none"""
    max_move: Array
    """(n,), inf where there is none"""
    directions: Array
    """(n, d), an orthonormal basis of the directions in which x can move"""
    grid: Grid
    anchor: Array
    """One point of the set."""

    def project(self, x: Array, scaled: bool = False) -> Array:
        """The point of the set nearest to x: in Euclidean distance, or in units of `scale`.

        Under constraints, where scales differ by more than about 10,000 times, the Euclidean
        problem is ill-conditioned: the result is still in the set, but may not be the nearest.
        """
        x = np.asarray(x, float)
        if self.is_box:
            return np.minimum(np.maximum(x, self.lower), self.upper)
        unit = self.scale if scaled else np.ones(len(x))
        offset = np.clip(x, -1e250, 1e250) - self.anchor
        distance = np.abs(offset / self.scale).max()
        if distance > _FAR:
            # From so far away, rounding hides the set's shape. If the set ends in that direction,
            # a nearer point on the same ray has the same projection.
            point = self.nearest(self.anchor + offset * (_FAR / distance), unit)
            if point is not None and np.abs((point - self.anchor) / self.scale).max() < _FAR**0.5:
                return point
        point = self.nearest(np.clip(x, -1e150, 1e150), unit)
        return self.anchor.copy() if point is None else point

    def around(self, x: Array) -> Self:
        """The part of the set within `max_move` of its point x."""
        if np.isinf(self.max_move).all():
            return self
        lower, upper = x - self.max_move, x + self.max_move
        # 4.95 - 0.1 is a hair above 4.85, and must not shut that multiple out.
        hair = np.where(self.step > 0, 4 * np.finfo(float).eps * (np.abs(x) + self.max_move), 0)
        return replace(
            self,
            lower=np.maximum(self.lower, lower - hair),
            upper=np.minimum(self.upper, upper + hair),
            anchor=np.array(x, float),
        )

    def snap(self, x: Array, fallback: Array) -> Array:
        """A point of the set near x whose variables are multiples of their steps, or `fallback`."""
        point = self.project(x)
        if not len(self.grid.step):
            return point
        snapped = self.grid.near(self, point)
        return np.array(fallback, float) if snapped is None else snapped

    def stride(self, x: Array, position: int) -> Array | None:
        """A grid point near x at which this stepped variable differs, or None if none is found."""
        higher = self._stride(x, position, 1)
        return self._stride(x, position, -1) if higher is None else higher

    def stuck_variable(self, x: Array) -> int | None:
        """The first variable that could move from x but for the steps."""
        unproven = self.grid.stepped & self.directions.any(axis=1)
        while unproven.any():
            position = int(unproven.argmax())
            point = self.stride(x, position)
            if point is None or point[position] == x[position]:
                return position
            unproven &= point == x
        return None

    def _stride(self, x: Array, position: int, sign: int) -> Array | None:
        target = x.copy()
        target[position] = self.grid.place(x, self.grid.counts(x) + sign)[position]
        lower, upper = self.lower.copy(), self.upper.copy()
        (lower if sign > 0 else upper)[position] = target[position]
        beyond = replace(self, lower=lower, upper=upper)
        nearest = None if (lower > upper).any() else beyond.nearest(target, self.scale)
        return None if nearest is None else self.grid.near(beyond, nearest)
