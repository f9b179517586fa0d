"""The x that is best on average over the plausible followers. Its constants are time budgets.

The average of the costs, unlike the cost of the average follower, keeps clear of a cliff whose
place is uncertain.
"""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from firstmover.game.cost import Array
from firstmover.methods.surrogate.decisions.landscape import Landscape, average
from firstmover.methods.surrogate.decisions.support import Support
from firstmover.methods.surrogate.failures import HOPELESS

SEARCH_FUNCTIONS = 512
"""The last descent averages over as many draws as hold this many functions."""
MANY_OUTPUTS = 20
"""Past this it uses the average follower, as a few draws would add more error than they remove."""
WARY_DRAWS = 32
"""Those that a wary search picks its start by."""
STARTS, MANY_VARIABLES = 3, 24
"""With more variables than this there is one start."""
APART = 0.2
"""Starts differ by at least this in some unit coordinate."""
UNDEFINED = 10.0
"""What a descent takes an undefined cost for, in large changes of cost."""
INSIDE = 2e-4
"""A descent aims this far within a guard's margin, since it nears one from outside."""


class Effort(NamedTuple):
    tolerance: float
    evaluations: int
    per_variable: float


ROUGH, BRISK, FINE = Effort(1e-4, 10, 1), Effort(1e-5, 8, 2), Effort(1e-10, 25, 3)


def find_minima(landscape: Landscape, cloud: Array, within: Support) -> Array:
    """Playable local minima of the average cost, best first, from `cloud`'s first and best rows."""
    region = landscape.region
    # The average follower is as hopeful as the draws that a wary search leaves out.
    rough = landscape.head(WARY_DRAWS) if landscape.wariness else landscape.mean()
    values = rough.expected(rough.prospects(cloud))
    finite = values[np.isfinite(values)]
    if not len(finite):
        return cloud[:1]
    scale = float(np.median(finite) - finite.min()) or float(np.ptp(finite)) or 1.0
    if landscape.wariness:
        end = _descend(landscape, cloud[values.argmin()], within, scale, BRISK)
        ends = region.snap(np.vstack([end, cloud[values.argmin()]]))
        return ends[np.argsort(landscape.expected(landscape.prospects(ends)), kind="stable")]
    u = region.to_unit(cloud)
    starts: list[int] = []
    open_ = np.isfinite(values)
    while len(starts) < (STARTS if region.size <= MANY_VARIABLES else 1) and open_.any():
        starts.append(int(np.where(open_, values, np.inf).argmin()))
        open_ &= np.abs(u - u[starts[-1]]).max(axis=1) > APART
    ends = np.array(
        [cloud[0], *(_descend(rough, cloud[start], within, scale, ROUGH) for start in starts)]
    )
    width = landscape.model.game.m
    fine = landscape.head(SEARCH_FUNCTIONS // width // 2 * 2) if width <= MANY_OUTPUTS else rough
    ends = ends[np.argsort(average(fine.prospects(ends)), kind="stable")]
    best = _descend(fine, ends[0], within, scale, FINE)
    ends = region.snap(np.vstack([best, ends, cloud[starts]]))
    ends = ends[np.argsort(average(fine.prospects(ends)), kind="stable")]
    if region.stepped:
        ends[0] = _walk_grid(fine, ends[0], within)
    return ends


class _Spent(Exception):
    """A descent has used its evaluations. On a kink, SLSQP would go on for long, for little."""


def _descend(
    landscape: Landscape, start: Array, within: Support, scale: float, effort: Effort
) -> Array:
    """The best point that SLSQP meets. `scale` is the size of a large change in cost."""
    region = landscape.region
    base = float(landscape.expected(landscape.costs(start[None]))[0])
    if not np.isfinite(base):
        return start
    met: list[tuple[float, Array]] = []

    def objective(u: Array) -> tuple[float, Array]:
        if len(met) >= effort.evaluations + effort.per_variable * region.size:
            raise _Spent
        values, gradients = landscape.slopes(np.clip(region.to_x(u), region.lower, region.upper))
        kept = np.argsort(values, kind="stable")[int(landscape.wariness * len(values)) :]
        values, gradients = values[kept], gradients[kept]
        value = float(np.where(np.isfinite(values), (values - base) / scale, UNDEFINED).mean())
        met.append((value, u.copy()))
        return value, gradients.mean(axis=0) / scale

    with suppress(_Spent):
        minimize(
            objective,
            np.clip(region.to_unit(start), within.lower, within.upper),
            jac=True,
            method="SLSQP",
            bounds=[*zip(within.lower, within.upper, strict=True)],
            constraints=_constraints(landscape, within),
            options={"ftol": effort.tolerance},
        )
    barred = landscape.barred(region.to_x(np.array([u for _, u in met]).reshape(-1, region.size)))
    allowed = [pair for pair, out in zip(met, barred, strict=True) if not out]
    value, u = min(allowed, key=lambda pair: pair[0], default=(0, start))
    if not value < 0:
        return start
    # A variable that stops a hair short of its bound belongs on it.
    u = np.where(np.abs(u) > 0.5 - 1e-9, np.sign(u), u)
    return region.feasible.project(np.clip(region.to_x(u), region.lower, region.upper), scaled=True)


def _constraints(landscape: Landscape, within: Support) -> list[dict[str, Any]]:
    """As SLSQP takes them: functions of u that must be at least 0, or just 0."""
    region, failures = landscape.region, landscape.failures
    constraints: list[dict[str, Any]] = [
        {
            "type": kind,
            "fun": partial(region.slack, rows),
            "jac": partial(region.slack_slopes, rows),
        }
        for kind, rows in (("ineq", region.inequalities), ("eq", region.equalities))
        if len(rows.b)
    ]
    if len(within.rows):
        constraints.append({"type": "ineq", "fun": within.slack, "jac": lambda _: -within.rows})
    if len(guards := landscape.guards):
        constraints.append(
            {
                "type": "ineq",
                "fun": lambda u: -INSIDE - guards.margins(region.to_x(u[None]))[0].clip(-10, 10),
                "jac": lambda u: -guards.slopes(region.to_x(u)),
            }
        )
    if failures.local:
        # A little short of the limit, since SLSQP nears one from outside.
        constraints.append(
            {"type": "ineq", "fun": lambda u: 0.9 * HOPELESS - failures.risk(u[None])}
        )
    return constraints


def _walk_grid(landscape: Landscape, x: Array, within: Support) -> Array:
    """Move to the best neighbour on the grid, until x is the best."""
    region = landscape.region
    steps = np.diag(region.feasible.step)[region.free & (region.feasible.step > 0)]
    for _ in range(5):
        around = region.snap(np.vstack([x + steps, x - steps]))
        points = np.vstack([x, around[within.holds(region.to_unit(around))]])
        best = average(landscape.prospects(points)).argmin()
        if best == 0:
            break
        x = points[best]
    return x
