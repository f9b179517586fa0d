"""The part of the leader's set that one round looks at, and its unit coordinates.

Models and searches work on u, which puts every variable that can move on [-1/2, 1/2], so that
units do not matter. A `log` variable goes there by its logarithm. A missing bound is replaced by
a reach that grows with the distance travelled.
"""

import copy
from collections.abc import Callable
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.game.feasible import FeasibleSet
from firstmover.game.game import Game
from firstmover.game.spec import LOG_RANGE

REACH_GROWTH = 2.0
"""An unbounded variable may move this many times as far as it has come. A prior belief."""
OVERHANG = 0.55
"""Random points are drawn a little past the box and clipped, so that some lie on its faces."""
SEARCHED, PULLS = 2_000, np.r_[1e-6, 1e-4, 1e-3, 0.01, 0.03, np.linspace(0.07, 0.95, 12)]
"""Points that are tried for one that meets the guards, and the steps back to it. Time budgets."""


class Rows(NamedTuple):
    """Constraints that compare `A @ x` with `b`."""

    A: Array
    b: Array


class Region:
    """The box `lower`..`upper` within `feasible`. `home` is a playable point of it."""

    def __init__(
        self, game: Game, feasible: FeasibleSet, lower: Array, upper: Array, home: Array
    ) -> None:
        self.feasible, self.lower, self.upper, self.home = feasible, lower, upper, home
        self.free = feasible.directions.any(axis=1)
        self.size = int(self.free.sum())
        self.log = np.array([variable.logarithmic for variable in game.spec.leader])[self.free]
        low, high = self._warped(lower), self._warped(upper)
        high = np.maximum(high, np.nextafter(low, np.inf))
        self.middle, self.width = (low + high) / 2, high - low
        self.stepped = bool((feasible.step[self.free] > 0).any())
        self.inequalities = self._scaled(feasible.A_ub, feasible.b_ub)
        self.equalities = self._scaled(feasible.A_eq, feasible.b_eq)
        self._bind(game)

    def under(self, game: Game) -> Self:
        """The same, for the game in another context."""
        region = copy.copy(self)
        region._bind(game)
        return region

    def _bind(self, game: Game) -> None:
        """Take on the guards that need no answer, and move `home` to where they are met."""
        self._game, self._ruled = game, False
        if game.guards.on_response.all():
            return
        if not self.allows(self.home[None])[0]:
            rng, home = np.random.default_rng(0), self.home
            near = self.neighbours(rng, home, SEARCHED, 1e-3)
            points = np.vstack([self.admit(game.start[None]), near, self.scatter(rng, SEARCHED)])
            points = points[self.allows(points)]
            order = np.linalg.norm(self.to_unit(points) - self.to_unit(home), axis=1).argsort()
            points = self.snap(points[order[:20]])
            self.home = np.vstack([points[self.allows(points)], home])[0]
        self._ruled = not self.broken(self.home)

    def _unmet(self, x: Array) -> NDArray[np.bool_]:
        guards = self._game.guards
        return np.asarray(
            (guards.excess(x, np.zeros((len(x), self._game.m))) > 0) & ~guards.on_response
        )

    def allows(self, x: Array) -> NDArray[np.bool_]:
        """(q,) whether the rows of x meet the guards that need no answer."""
        return np.asarray(~self._unmet(x).any(axis=1))

    def broken(self, x: Array) -> str:
        """The first such guard that the point x breaks, if any."""
        return next(compress(self._game.guards.text, self._unmet(x[None])[0]), "")

    def _pulled_back(self, x: Array, playable: Callable[[Array], Array]) -> Array:
        """Each row that breaks such a guard goes towards `home` until it does not."""
        if not self._ruled:
            return x
        rows, wanted = np.flatnonzero(~self.allows(x)), x.copy()
        for share in PULLS:
            if not len(rows):
                break
            x[rows] = playable(wanted[rows] + share * (self.home - wanted[rows]))
            rows = rows[~self.allows(x[rows])]
        x[rows] = self.home
        return x

    @classmethod
    def playable(cls, game: Game, x: Array) -> Self:
        """Where a round at x may probe."""
        feasible = game.feasible.around(x)
        return cls(game, feasible, *_box(game, feasible, x), x)

    @classmethod
    def known(cls, game: Game, x: Array, seen: Array) -> Self:
        """That, and everywhere that responses were seen, (k, n): where to recommend."""
        feasible = game.feasible
        corners = np.vstack([*_box(game, feasible.around(x), x), seen])
        lower, upper = _implied_bounds(feasible)
        corners = np.clip(corners, np.minimum(lower, x), np.maximum(upper, x))
        return cls(game, feasible, corners.min(axis=0), corners.max(axis=0), x)

    def _warped(self, x: Array) -> Array:
        warped = x[..., self.free]
        if self.log.any():
            # An imported x may lie outside the bounds, where it has no logarithm.
            least = self.lower[self.free][self.log] / LOG_RANGE
            warped[..., self.log] = np.log(np.maximum(warped[..., self.log], least))
        return warped

    def to_unit(self, x: Array) -> Array:
        return (self._warped(x) - self.middle) / self.width

    def to_x(self, u: Array) -> Array:
        x, warped = np.tile(self.home, (*u.shape[:-1], 1)), self.middle + self.width * u
        if self.log.any():
            warped[..., self.log] = np.exp(warped[..., self.log])
        x[..., self.free] = warped
        return x

    def spacing(self, x: Array) -> Array:
        """(d,) dx/du at the point x."""
        return np.asarray(self.width * np.where(self.log, x[self.free], 1))

    def slack(self, rows: Rows, u: Array) -> Array:
        """(c,) how far within each of these constraints the point u lies."""
        return np.asarray(rows.b - rows.A @ self.to_x(u))

    def slack_slopes(self, rows: Rows, u: Array) -> Array:
        """(c, d)"""
        return np.asarray(-rows.A[:, self.free] * self.spacing(self.to_x(u)))

    def admit(self, x: Array) -> Array:
        """Feasible points near the rows of x, (q, n). Quick, so only mostly on the grid."""
        return self._pulled_back(self._admitted(x), self._admitted)

    def _admitted(self, x: Array) -> Array:
        step = self.feasible.step
        x = np.where(step > 0, np.rint(x / np.where(step > 0, step, 1)) * step, x)
        x = np.clip(x, self.lower, self.upper)
        rows, limits = self.inequalities
        outside = (x @ rows.T > limits).any(axis=1) | bool(len(self.equalities.b))
        for row in np.flatnonzero(outside):
            x[row] = self.feasible.project(x[row], scaled=True)
        return x

    def snap(self, x: Array) -> Array:
        """Points that can be played, near the rows of x."""
        return self._pulled_back(self._snapped(x), self._snapped)

    def _snapped(self, x: Array) -> Array:
        return np.array([self.feasible.snap(point, self.home) for point in x]).reshape(x.shape)

    def scatter(self, rng: np.random.Generator, count: int) -> Array:
        """Feasible points all over the region, (count, n), from a Latin hypercube."""
        strata = rng.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T
        u = OVERHANG * (2 * (strata + rng.random(strata.shape)) / count - 1)
        drawn = np.clip(self.to_x(u), self.lower, self.upper)
        x = self.admit(drawn)
        if len(self.inequalities.b):
            # Projection piles points on the constraints, so every other one is pulled inside.
            moved = np.flatnonzero((x != drawn).any(axis=1))[::2]
            if len(moved):
                pull = rng.random((len(moved), 1)) ** 2
                x[moved] = self.admit(x[moved] + pull * (x.mean(axis=0) - x[moved]))
        return x

    def corners(self, rng: np.random.Generator, count: int) -> Array:
        """Random corners of the box, which need not be feasible."""
        return np.where(rng.random((count, len(self.lower))) < 0.5, self.lower, self.upper)

    def neighbours(self, rng: np.random.Generator, x: Array, count: int, least: float) -> Array:
        """Feasible points in mirrored pairs about x, from `least` of the box away to all of it."""
        direction = rng.normal(size=(count // 2, self.size))
        direction[::3] *= rng.random(direction[::3].shape).argsort(axis=1) == 0
        direction[1::3] = np.sign(direction[1::3])
        direction /= np.abs(direction).max(axis=1, keepdims=True)
        move = direction * least ** rng.random((count // 2, 1))
        return self.admit(self.to_x(self.to_unit(x) + np.vstack([move, -move])))

    def fill(
        self,
        rng: np.random.Generator,
        taken: Array,
        count: int,
        barred: Callable[[Array], NDArray[np.bool_]] | None = None,
    ) -> Array:
        """`count` points, each as far as possible from `taken` and from those before it.

        None is `barred`, unless all are.
        """
        if not count:
            return taken[:0]
        x = self.scatter(rng, count + min(3 * count, 100) + 20)
        if barred is not None and not (out := barred(x)).all():
            x = x[~out]
        u = self.to_unit(x)
        distance = cdist(u, self.to_unit(taken)).min(axis=1)
        chosen = []
        for _ in range(count):
            chosen.append(int(distance.argmax() if distance.any() else rng.integers(len(x))))
            distance = np.minimum(distance, np.linalg.norm(u - u[chosen[-1]], axis=1))
        return self.snap(x[chosen])

    def hems_in(self, x: Array) -> bool:
        """Whether x lies on a face of the box that is no limit of the leader's own."""
        lower, upper = _implied_bounds(self.feasible)
        margin = 0.01 * (self.upper - self.lower)
        below = (x < self.lower + margin) & (self.lower > lower)
        return bool((below | (x > self.upper - margin) & (self.upper < upper)).any())

    def _scaled(self, rows: Array, limits: Array) -> Rows:
        """Those that x can break, scaled so that their slack changes by about 1 across the box."""
        length = np.linalg.norm((rows * (self.upper - self.lower))[:, self.free], axis=1)
        binding = length > 0
        return Rows(rows[binding] / length[binding, None], limits[binding] / length[binding])


def _box(game: Game, feasible: FeasibleSet, x: Array) -> tuple[Array, Array]:
    lower, upper = _implied_bounds(feasible)
    reach = np.maximum(game.feasible.scale, REACH_GROWTH * np.abs(x - game.start))
    reach = np.maximum(reach, feasible.step)
    lower = np.where(np.isfinite(lower), np.minimum(lower, x), x - reach)
    return lower, np.where(np.isfinite(upper), np.maximum(upper, x), x + reach)


def _implied_bounds(feasible: FeasibleSet) -> tuple[Array, Array]:
    """The bounds, tightened by each constraint alone: x, y >= 0 and x + y <= 1 give x <= 1."""
    lower, upper = feasible.lower, feasible.upper
    rows = np.vstack([feasible.A_ub, feasible.A_eq, -feasible.A_eq])
    limits = np.concatenate([feasible.b_ub, feasible.b_eq, -feasible.b_eq])
    least = rows * np.where(rows > 0, lower, np.where(rows < 0, upper, 0))
    endless = np.isinf(least)
    least[endless] = 0
    room = limits[:, None] - least.sum(axis=1, keepdims=True) + least
    bounded = endless.sum(axis=1, keepdims=True) == endless
    edge = room / np.where(rows == 0, 1, rows)
    highest = np.where(bounded & (rows > 0), edge, np.inf).min(axis=0, initial=np.inf)
    lowest = np.where(bounded & (rows < 0), edge, -np.inf).max(axis=0, initial=-np.inf)
    return np.clip(lowest, lower, upper), np.clip(highest, lower, upper)
