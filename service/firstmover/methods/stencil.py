"""The gradient method's probes: x + radius * v for each v of a basis, made feasible.

Projection and rounding can fold probes onto x or onto each other. Those are dropped, since they
would cost responses and tell nothing. Others are added where a direction would go unmeasured.
"""

from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.feasible import FeasibleSet
from firstmover.methods import bases

# Both are shares of the furthest that a probe can go.
_NEGLIGIBLE = 1e-6
_WEAK = 0.1


def neighbourhood(feasible: FeasibleSet, x: Array, radius: float) -> FeasibleSet:
    """Where probes may go. Only rounding to a step could take one past the radius."""
    if feasible.grid.stepped.any():
        limit = np.where(feasible.grid.stepped, radius, np.inf)
        feasible = replace(feasible, max_move=np.minimum(feasible.max_move, limit))
    return feasible.around(x)


def stencil(feasible: FeasibleSet, x: Array, radius: float, basis: bases.Basis) -> Array:
    """(p + 1, n), with x first."""
    n, d = feasible.directions.shape
    if d < n and basis == "simplex":
        wanted = x + radius * bases.simplex(d) @ feasible.directions.T
    else:
        wanted = x + radius * bases.directions(basis, n)
    region = neighbourhood(feasible, x, radius)
    plain = region.is_box and not region.grid.stepped.any()
    if plain and ((region.lower <= wanted) & (wanted <= region.upper)).all():
        return np.vstack([x, wanted])

    width = region.upper - region.lower
    reach = np.where(width > 0, np.minimum(width, radius), radius)
    placed = region.project(wanted) if plain else np.array([region.snap(p, x) for p in wanted])
    probes = _distinct(np.vstack([x, placed]), reach)
    for _ in range(d):
        extra = _strengthen(region, probes, reach)
        if extra is None:
            break
        probes = np.vstack([probes, extra])
    return probes


def _distinct(points: Array, reach: Array) -> Array:
    cells = np.rint((points - points[0]) / (_NEGLIGIBLE * reach)) + 0.0  # -0.0 has other bytes
    first: dict[bytes, int] = {}
    for position, cell in enumerate(cells):
        first.setdefault(cell.tobytes(), position)
    return points[list(first.values())]


def _strengthen(region: FeasibleSet, probes: Array, reach: Array) -> Array | None:
    """A probe along a direction that the others barely measure, if there is such a pair."""
    x = probes[0]
    frame = np.linalg.qr(region.directions / reach[:, None])[0]
    moves = (probes - x) / reach @ frame
    squares, axes = np.linalg.eigh(moves.T @ moves)
    for square, axis in zip(squares, (frame @ axes).T, strict=True):
        if square > _WEAK**2:
            break
        # A probe must at least double the sum of squares along the axis to be worth its answers.
        enough = np.sqrt(max(square, _NEGLIGIBLE**2))
        best = _furthest_along(region, x, axis, reach, enough)
        if best is not None:
            return best
    return None


def _furthest_along(
    region: FeasibleSet, x: Array, axis: Array, reach: Array, enough: float
) -> Array | None:
    def extent(point: Array) -> float:
        return float(abs((point - x) / reach @ axis))

    in_reach = replace(region, scale=reach)
    ends = [in_reach.project(x + sign * reach * axis, scaled=True) for sign in (1, -1)]
    for end in ends[:2]:
        # In a narrow corner projection leaves only a stub, so also follow it out to full length.
        length = np.linalg.norm((end - x) / reach)
        if _NEGLIGIBLE < length < _WEAK:
            ends.append(in_reach.project(x + (end - x) / length, scaled=True))
    best = max((region.snap(end, x) for end in ends), key=extent)
    if extent(best) > enough:
        return best
    # Rounding undid the move, so force a whole step, first in the variables that matter most.
    weights = np.abs(axis) * region.grid.stepped
    for position in np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > _NEGLIGIBLE)]:
        point = region.stride(x, int(position))
        if point is not None and extent(point) > enough:
            return point
    return None
