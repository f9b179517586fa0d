"""Build the feasible set from a spec, refusing one in which the leader cannot start or move."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.feasible import FeasibleSet
from firstmover.game.formula.constraints import Rows
from firstmover.game.grid import Grid
from firstmover.game.polyhedron import Polyhedron
from firstmover.game.spec import Spec

_STEPS_IN_A_LARGE_CHANGE = 10


def column(values: Iterable[float | None], absent: float) -> Array:
    return np.array([absent if value is None else value for value in values], float)


def feasible_set(spec: Spec, linear: Rows) -> FeasibleSet:
    """The set, anchored at the start."""
    lower = column((variable.lower for variable in spec.leader), -np.inf)
    upper = column((variable.upper for variable in spec.leader), np.inf)
    step = column((variable.step for variable in spec.leader), 0)
    max_move = column((variable.max_move for variable in spec.leader), np.inf)
    grid = Grid(step)
    start = np.array([variable.start for variable in spec.leader], float)
    start = np.clip(grid.place(start, grid.counts(start)), lower, upper)

    A, b, equal, _ = rows = _in_range(linear)
    region = Polyhedron(lower, upper, np.ones(len(start)), A[~equal], b[~equal], A[equal], b[equal])
    region = replace(region, scale=_scale(spec, region, start, step))
    if not region.contains(start):
        raise _infeasible(region, rows, start)
    directions = region.free_directions(start)
    if not directions.size:
        raise InputError("leader", "the bounds and constraints allow only one x; loosen them")
    feasible = FeasibleSet(
        **vars(region), step=step, max_move=max_move, directions=directions, grid=grid, anchor=start
    )
    stuck = feasible.around(start).stuck_variable(start)
    if stuck is not None:
        raise InputError(
            f"leader[{stuck}].step",
            "the bounds, constraints and max_move leave no other multiple of it to move to; "
            "make it smaller",
        )
    return feasible


def _in_range(rows: Rows) -> Rows:
    for position, row, limit in zip(rows.source, rows.A, rows.b, strict=True):
        size = np.abs(row).max()
        if max(size, abs(limit)) > 1e60 or 0 < size < 1e-60:
            raise InputError(f"constraints[{position}]", "has too extreme a number; rescale it")
    return rows


def _scale(spec: Spec, region: Polyhedron, start: Array, step: Array) -> Array:
    """As given; else the range; else the range that a constraint implies; else the start's size."""
    size = np.abs(start)
    for bound in (region.lower, region.upper):
        size = np.maximum(size, np.where(np.isfinite(bound), np.abs(start - bound), 0))
    scale = np.maximum(np.where(size > 0, size, 1), _STEPS_IN_A_LARGE_CHANGE * step)
    for width in (_implied_range(region), region.upper - region.lower):
        scale = np.where((width > 1e-12 * size) & (width < 1e60), width, scale)
    given = column((variable.scale for variable in spec.leader), 0)
    return np.where(given > 0, given, scale)


def _implied_range(region: Polyhedron) -> Array:
    """Each variable's range under one constraint at a time: a budget bounds its every part."""
    width = np.full(len(region.lower), np.inf)
    A = np.vstack([region.A_ub, region.A_eq, -region.A_eq])
    for row, limit in zip(A, np.r_[region.b_ub, region.b_eq, -region.b_eq], strict=True):
        used = np.abs(row) > 1e-60
        room = limit - row[used] @ np.where(row > 0, region.lower, region.upper)[used].clip(
            -1e99, 1e99
        )
        if room > 0:
            width[used] = np.minimum(width[used], room / np.abs(row[used]))
    return width


def _infeasible(region: Polyhedron, rows: Rows, start: Array) -> InputError:
    nearest = region.nearest(start, region.scale)
    if nearest is None:
        return InputError("constraints", "no x meets them all within the bounds; loosen one")
    excess = rows.A @ start - rows.b
    excess[rows.equal] = np.abs(excess[rows.equal])
    row = int(np.argmax(excess > region.allowance(rows.A, start)))
    example = ", ".join(f"{value:.12g}" for value in nearest[:10])
    return InputError(
        f"constraints[{rows.source[row]}]",
        f"the start misses this by {excess[row]:.6g}; change the leader's start values, "
        f"for example to ({example}{', ...' if len(nearest) > 10 else ''})",
    )
