"""The leader's cost against each plausible follower, and the x that is best on average.

The average of the costs, unlike the cost of the average follower, keeps clear of a cliff whose
place is uncertain.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import LinearConstraint, minimize

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.draws import Paths

NUDGE = 1e-5
"""The width of a finite difference, in unit coordinates."""
SEARCH_FUNCTIONS = 512
"""The last descent averages over as many draws as hold this many functions."""
MANY_COMPONENTS = 20
"""Past this it uses the average follower, as a few draws would add more error than they remove."""
STARTS, MANY_VARIABLES = 3, 24
"""With more variables than this there is one start."""
APART = 0.2
"""Starts differ by at least this in some unit coordinate."""
UNDEFINED = 10.0
"""What a descent takes an undefined cost for, in large changes of cost."""


class Effort(NamedTuple):
    tolerance: float
    evaluations: int
    per_variable: float


ROUGH, FINE = Effort(1e-4, 10, 1), Effort(1e-10, 25, 3)


@dataclass(frozen=True)
class Landscape:
    """Costs are signed so that less is better, and are infinite where the formula is undefined."""

    game: Game
    region: Region
    ensemble: Paths

    def head(self, size: int) -> Self:
        return replace(self, ensemble=self.ensemble.head(size))

    def responses(self, x: Array) -> Array:
        """(S, q, m) at the points x, (q, n)."""
        y = self.ensemble.responses(self.region.to_unit(x))
        return np.clip(y, self.game.follower_lower, self.game.follower_upper, out=y)

    def costs(self, x: Array) -> Array:
        """(S, q)"""
        y = self.responses(x)
        values = self.game.cost.values(np.tile(x, (len(y), 1)), y.reshape(-1, self.game.m))
        return np.where(np.isfinite(values), self.game.sign * values, np.inf).reshape(len(y), -1)

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """At one point: each draw's cost, (S,), and its gradient in unit coordinates, (S, d)."""
        region, size = self.region, self.region.size
        nudges = NUDGE * np.vstack([np.zeros(size), np.eye(size)])
        y = self.responses(region.to_x(region.to_unit(x) + nudges))
        value, dx, dy = self.game.cost.derivatives(np.tile(x, (len(y), 1)), y[:, 0])
        gradient = dx[:, region.free] * region.width + np.matvec(y[:, 1:] - y[:, :1], dy) / NUDGE
        value = np.where(np.isfinite(value), self.game.sign * value, np.inf)
        return value, self.game.sign * np.where(np.isfinite(gradient), gradient, 0)


def average(costs: Array) -> Array:
    """(q,) the mean over draws, where an undefined cost counts as worse than any other."""
    finite = np.isfinite(costs)
    if finite.all() or not finite.any():
        return np.asarray(costs.mean(axis=0))
    worst, best = costs[finite].max(), costs[finite].min()
    mean = np.where(finite, costs, 2 * worst - best).mean(axis=0)
    return np.where(finite.any(axis=0), mean, np.inf)


def find_minima(landscape: Landscape, cloud: Array) -> Array:
    """Playable local minima of the average cost, best first, from `cloud`'s first and best rows."""
    region = landscape.region
    rough = replace(landscape, ensemble=landscape.ensemble.mean())
    values = rough.costs(cloud)[0]
    finite = values[np.isfinite(values)]
    if not len(finite):
        return cloud[:1]
    scale = float(np.median(finite) - finite.min()) or float(np.ptp(finite)) or 1.0
    u = region.to_unit(cloud)
    starts: list[int] = []
    open_ = np.isfinite(values)
    while len(starts) < (STARTS if region.size <= MANY_VARIABLES else 1) and open_.any():
        starts.append(int(np.where(open_, values, np.inf).argmin()))
        open_ &= np.abs(u - u[starts[-1]]).max(axis=1) > APART
    ends = np.array([cloud[0], *(_descend(rough, cloud[start], scale, ROUGH) for start in starts)])
    width = len(landscape.ensemble.mixing)
    fine = landscape.head(SEARCH_FUNCTIONS // width // 2 * 2) if width <= MANY_COMPONENTS else rough
    ends = ends[np.argsort(average(fine.costs(ends)), kind="stable")]
    best = _descend(fine, ends[0], scale, FINE)
    ends = region.snap(np.vstack([best, ends, cloud[starts]]))
    ends = ends[np.argsort(average(fine.costs(ends)), kind="stable")]
    if region.stepped:
        ends[0] = _walk_grid(fine, ends[0])
    return ends


class _Spent(Exception):
    """A descent has used its evaluations. On a kink, SLSQP would go on for long, for little."""


def _descend(landscape: Landscape, start: Array, scale: float, effort: Effort) -> Array:
    """The best point that SLSQP meets. `scale` is the size of a large change in cost."""
    region = landscape.region
    base = float(average(landscape.costs(start[None]))[0])
    if not np.isfinite(base):
        return start
    met: list[tuple[float, Array]] = []

    def objective(u: Array) -> tuple[float, Array]:
        if len(met) >= effort.evaluations + effort.per_variable * region.size:
            raise _Spent
        values, gradients = landscape.slopes(np.clip(region.to_x(u), region.lower, region.upper))
        value = float(np.where(np.isfinite(values), (values - base) / scale, UNDEFINED).mean())
        met.append((value, u.copy()))
        return value, gradients.mean(axis=0) / scale

    constraints = [
        LinearConstraint(rows, least, most)
        for rows, least, most in (
            (region.rows, -np.inf, region.limits),
            (region.equal_rows, region.equal_limits, region.equal_limits),
        )
        if len(rows)
    ]
    with suppress(_Spent):
        minimize(
            objective,
            np.clip(region.to_unit(start), -0.5, 0.5),
            jac=True,
            method="SLSQP",
            bounds=[(-0.5, 0.5)] * region.size,
            constraints=constraints,
            options={"ftol": effort.tolerance},
        )
    value, u = min(met, key=lambda pair: pair[0])
    if not value < 0:
        return start
    # A variable that stops a hair short of its bound belongs on it.
    u = np.where(np.abs(u) > 0.5 - 1e-9, np.sign(u), u)
    return region.feasible.project(np.clip(region.to_x(u), region.lower, region.upper), scaled=True)


def _walk_grid(landscape: Landscape, x: Array) -> Array:
    """Move to the best neighbour on the grid, until x is the best."""
    region = landscape.region
    steps = np.diag(region.feasible.step)[region.free & (region.feasible.step > 0)]
    for _ in range(5):
        points = np.vstack([x, region.snap(np.vstack([x + steps, x - steps]))])
        best = average(landscape.costs(points)).argmin()
        if best == 0:
            break
        x = points[best]
    return x
