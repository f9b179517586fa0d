"""Geometry of the set where lower <= x <= upper, A_ub x <= b_ub and A_eq x == b_eq."""

from dataclasses import dataclass

import daqp
import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array

TOLERANCE = 1e-10
"""How far a constraint may be missed, as a share of the size of its terms."""
_RANK_TOLERANCE = 1e-9
_REFINEMENTS = 12


@dataclass(frozen=True, eq=False)
class Polyhedron:
    lower: Array
    """(n,), -inf where there is none"""
    upper: Array
    """(n,), inf where there is none"""
    scale: Array
    """(n,) the size of a large change in each variable"""
    A_ub: Array
    b_ub: Array
    A_eq: Array
    b_eq: Array

    @property
    def is_box(self) -> bool:
        return not (len(self.b_ub) or len(self.b_eq))

    def contains(self, x: Array) -> bool:
        """Whether x meets the bounds exactly and the constraints to rounding. Ignores steps."""
        if not ((self.lower <= x) & (x <= self.upper) & np.isfinite(x)).all():
            return False
        return self.is_box or bool(
            (self.A_ub @ x - self.b_ub <= self.allowance(self.A_ub, x)).all()
            and (np.abs(self.A_eq @ x - self.b_eq) <= self.allowance(self.A_eq, x)).all()
        )

    def allowance(self, A: Array, x: Array) -> Array:
        """The rounding error to forgive in each row of A x."""
        return np.abs(A) @ (TOLERANCE * np.abs(x) + 1e-15 * self.scale)

    def nearest(self, x: Array, unit: Array) -> Array | None:
        """The point of the set nearest to x, measuring each variable in its `unit`.

        None if the solver finds none, as when the set is empty.
        """
        point = np.minimum(np.maximum(x, self.lower), self.upper)
        if self.is_box or self.contains(point):
            return point
        point = np.where(self.lower == self.upper, self.lower, x)
        # One solve is accurate only relative to the distance that it covers. From far away, or in
        # ill-matched units, further solves remove what is left, in the well-matched units of scale.
        for attempt in range(_REFINEMENTS):
            moved = self._solve(point, self.scale if attempt else unit)
            if moved is None and attempt:
                return None
            point = point if moved is None else moved
            if self.contains(point):
                return point
        return None

    def _solve(self, x: Array, unit: Array) -> Array | None:
        free = self.lower < self.upper
        A = np.vstack([self.A_ub, self.A_eq])
        room = np.concatenate([self.b_ub, self.b_eq]) - A @ x
        equal = np.arange(len(A)) >= len(self.b_ub)
        rows = (A * unit)[:, free]
        lengths = np.linalg.norm(rows, axis=1)
        used = lengths > 0
        room = room[used] / lengths[used]
        most = np.concatenate([((self.upper - x) / unit)[free], room])
        least = np.concatenate(
            [((self.lower - x) / unit)[free], np.where(equal[used], room, -np.inf)]
        )
        distance = max(-most.min(initial=0), least.max(initial=0))
        if not 0 < distance < np.inf:
            return None
        count = int(free.sum())
        rows = np.ascontiguousarray(rows[used] / lengths[used, None])
        with np.errstate(over="ignore"):
            most, least = np.minimum(most / distance, 1e30), np.maximum(least / distance, -1e30)
        # Rounding can make redundant constraints disagree; a looser solve then gets through.
        for tolerance in (1e-14, 1e-11, 1e-8, 1e-4):
            move, _, status, report = daqp.solve(
                np.eye(count), np.zeros(count), rows, most, least, primal_tol=tolerance
            )
            if status > 0:
                point = x.copy()
                point[free] += distance * unit[free] * move
                # Land on a bound exactly, not a rounding error inside it.
                pushed = np.zeros(len(x))
                pushed[free] = report["lam"][:count]
                point = np.where(pushed > 0, self.upper, np.where(pushed < 0, self.lower, point))
                return np.clip(point, self.lower, self.upper)
        return None

    def free_directions(self, x: Array) -> Array:
        """(n, d), an orthonormal basis of the directions in which the set extends from x."""
        n = len(x)
        held = np.vstack([self.A_eq, self._implied_equalities(x)])
        free = self.lower < self.upper
        tied = free & held.any(axis=0)
        alone = np.eye(n)[:, free & ~tied]
        if not tied.any():
            return alone
        # Largest first, which keeps the QR factorisation accurate in every row.
        columns = np.flatnonzero(tied)[np.argsort(-self.scale[tied], kind="stable")]
        _, singular, right = np.linalg.svd(_unit_rows((held * self.scale)[:, columns]))
        null = right[np.count_nonzero(singular > _RANK_TOLERANCE) :].T
        null[np.linalg.norm(null, axis=1) < 1e-13] = 0
        together = np.zeros((n, null.shape[1]))
        moves = null.any(axis=1)
        together[columns[moves]] = np.linalg.qr((self.scale[columns, None] * null)[moves])[0]
        return np.hstack([alone, together])

    def _implied_equalities(self, x: Array) -> Array:
        """The rows of the inequalities and bounds that no point of the set leaves slack."""
        n = len(x)
        free = self.lower < self.upper
        tight = self.A_ub[self.b_ub - self.A_ub @ x <= self.allowance(self.A_ub, x)]
        if not len(tight) and not len(self.A_eq):
            return tight
        near = TOLERANCE * np.abs(x) + 1e-15 * self.scale
        at_upper, at_lower = (free & (gap <= near) for gap in (self.upper - x, x - self.lower))
        tight = np.vstack([tight, np.eye(n)[at_upper], -np.eye(n)[at_lower & ~at_upper]])
        if not len(tight) or not free.any():
            return tight
        rows, equalities = (_unit_rows((A * self.scale)[:, free]) for A in (tight, self.A_eq))
        return tight[_never_slack(rows, equalities)]


def _unit_rows(A: Array) -> Array:
    lengths = np.linalg.norm(A, axis=1, keepdims=True)
    return np.asarray(A / np.where(lengths > 0, lengths, 1))


def _never_slack(rows: Array, equalities: Array) -> NDArray[np.bool_]:
    """Which of `rows @ d <= 0` are equalities for every such d with `equalities @ d == 0`.

    Those d form a cone, so one of them gives a slack of 1 to every row that can have any.
    """
    from scipy.optimize import linprog  # Slow to import, and most games never come here.

    count, n = rows.shape
    solution = linprog(
        np.concatenate([np.zeros(n), -np.ones(count)]),
        A_ub=np.hstack([rows, np.eye(count)]),
        b_ub=np.zeros(count),
        A_eq=np.hstack([equalities, np.zeros((len(equalities), count))]),
        b_eq=np.zeros(len(equalities)),
        bounds=[(None, None)] * n + [(0, 1)] * count,
    )
    return np.asarray(solution.x[n:] < 0.5) if solution.success else np.zeros(count, bool)
