"""Points whose variables are multiples of their steps."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.game.polyhedron import Polyhedron

# A limit on nodes, unlike one on time, gives the same answer in every replay.
_SEARCH_NODES = 100
_SEARCH_VARIABLES = 12
_SINGLE_CHANGES = 240
_EXCHANGES_TRIED = 40


class Grid:
    """The multiples of `step`, for the variables whose step is not 0."""

    def __init__(self, step: Array) -> None:
        self.stepped = step > 0
        self.step = step[self.stepped]
        # 99 * 5 / 100 is the float nearest to 4.95, where 99 * 0.05 is not.
        ratios = [Decimal(repr(size)).as_integer_ratio() for size in self.step.tolist()]
        self._numerator, self._denominator = np.array(ratios, float).reshape(-1, 2).T

    def counts(self, x: Array) -> Array:
        """The nearest whole number of steps, for each stepped variable."""
        # Values that differ only by rounding must go the same way at a tie.
        return np.asarray(np.rint((x[self.stepped] / self.step).round(7)))

    def place(self, x: Array, counts: Array) -> Array:
        """x with its stepped variables at those counts."""
        point = x.copy()
        point[self.stepped] = self._multiples(counts)
        return point

    def _multiples(self, counts: Array) -> Array:
        return np.asarray(counts * self._numerator / self._denominator + 0.0)  # never -0.0

    def limits(self, region: Polyhedron) -> tuple[Array, Array]:
        """The least and the greatest counts within the region's bounds."""
        least, most = self.counts(region.lower), self.counts(region.upper)
        least += self._multiples(least) < region.lower[self.stepped]
        most -= self._multiples(most) > region.upper[self.stepped]
        return least, most

    def near(self, region: Polyhedron, x: Array) -> Array | None:
        """A point of both the grid and the region near x, or None if none is found."""
        least, most = self.limits(region)
        if (least > most).any():
            return None
        counts = np.clip(self.counts(x), least, most)
        point = self._complete(region, x, counts)
        if point is not None:
            return point
        walked = self._walk(region, x, counts)
        for tried in chain([walked], self._exchanges(region, x, walked)):
            if ((least <= tried) & (tried <= most)).all():
                point = self._complete(region, x, tried)
                if point is not None:
                    return point
        return self._search(region, x, walked)

    def _complete(self, region: Polyhedron, x: Array, counts: Array) -> Array | None:
        """Hold the stepped variables at `counts`, and let the others meet the constraints."""
        point = self.place(x, counts)
        if region.contains(point):
            return point
        if self.stepped.all():
            return None
        lower, upper = self.place(region.lower, counts), self.place(region.upper, counts)
        return replace(region, lower=lower, upper=upper).nearest(point, region.scale)

    def _walk(self, region: Polyhedron, x: Array, counts: Array) -> Array:
        """Take single steps while they lessen the violation. That mends a budget, and quickly."""
        A = np.vstack([region.A_ub, region.A_eq, -region.A_eq])
        b = np.concatenate([region.b_ub, region.b_eq, -region.b_eq])
        effect = A[:, self.stepped] * self.step
        size = np.abs(effect).max(axis=1)
        size[size == 0] = np.inf
        excess = (A @ self.place(x, counts) - b) / size
        effect = np.hstack([effect, -effect]) / size[:, None]
        least, most = self.limits(region)
        counts, wanted = counts.copy(), x[self.stepped] / self.step
        for _ in range(len(counts)):
            gain = np.maximum(excess, 0).sum() - np.maximum(excess[:, None] + effect, 0).sum(axis=0)
            gain[np.concatenate([counts >= most, counts <= least])] = 0
            if gain.max() < 1e-9:
                break
            # Among equally good steps, take the one that strays least from x.
            stray = np.abs(np.concatenate([counts + 1 - wanted, counts - 1 - wanted]))
            best = int(np.argmin(np.where(gain > gain.max() - 1e-9, stray, np.inf)))
            counts[best % len(counts)] += 1 if best < len(counts) else -1
            excess += effect[:, best]
        return counts

    def _exchanges(self, region: Polyhedron, x: Array, counts: Array) -> Iterator[Array]:
        """Counts that meet the equalities by changing up to four variables, small changes first.

        Integer programming is slow on equalities with uneven weights. Meeting in the middle is not.
        """
        rigid = ~region.A_eq[:, ~self.stepped & (region.lower < region.upper)].any(axis=1)
        A = region.A_eq[rigid]
        effect = A[:, self.stepped] * self.step
        if not effect.any():
            return
        # Irrational weights fold the equalities into one, which a change meets only by meeting all.
        sizes = np.abs(effect).max(axis=1)
        weights = np.exp(np.sin(np.arange(len(A)))) / np.where(sizes > 0, sizes, np.inf)
        missing = float(weights @ (region.b_eq[rigid] - A @ self.place(x, counts)))
        least, most = self.limits(region)
        reach = max(1, _SINGLE_CHANGES // (2 * len(counts)))
        which, by = np.indices((len(counts), 2 * reach + 1)).reshape(2, -1) - [[0], [reach]]
        useful = (by != 0) & effect[:, which].any(axis=0)
        useful &= (least[which] <= counts[which] + by) & (counts[which] + by <= most[which])
        which, by = np.r_[0, which[useful]], np.r_[0, by[useful]]  # the first changes nothing
        gives = (weights @ effect)[which] * by
        for count in (1, 2):
            # Two small changes usually do. Failing that, each half is itself a pair of changes.
            small = [np.flatnonzero(np.abs(by) <= 2)]
            halves = np.array(small if count == 1 else np.triu_indices(len(by))).T
            total, cost = gives[halves].sum(axis=1), (by[halves] ** 2).sum(axis=1)
            for pair in _pairs_that_sum_to(missing, total, cost):
                chosen = halves[pair].ravel()
                yield counts + np.bincount(which[chosen], by[chosen], len(counts))

    def _search(self, region: Polyhedron, x: Array, counts: Array) -> Array | None:
        """Minimise the distance in steps by integer programming."""
        from scipy.optimize import milp  # Slow to import, and most games never come here.

        origin, unit = self.place(x, counts), region.scale.copy()
        unit[self.stepped] = self.step
        lower, upper = (region.lower - origin) / unit, (region.upper - origin) / unit
        least, most = self.limits(region)
        lower[self.stepped], upper[self.stepped] = least - counts, most - counts
        A = np.vstack([region.A_ub, region.A_eq])
        size = np.abs(A * unit).max(axis=1)
        size[size == 0] = 1
        room = (np.concatenate([region.b_ub, region.b_eq]) - A @ origin) / size
        # The search's time grows steeply with its variables, so hold all but the most useful.
        missed = np.r_[room[: len(region.b_ub)] < 0, room[len(region.b_ub) :] != 0]
        use = np.abs(A * unit / size[:, None])[missed].sum(axis=0)[self.stepped] * (least < most)
        held = np.flatnonzero(self.stepped)[np.argsort(-use, kind="stable")[_SEARCH_VARIABLES:]]
        lower[held] = upper[held] = 0
        floor = np.where(np.arange(len(A)) < len(region.b_ub), -np.inf, room)
        # The unknowns are each variable's move from the origin, then each stepped one's distance.
        n, k = len(x), len(counts)
        pick, wanted = np.eye(n)[self.stepped], x[self.stepped] / self.step - counts
        rows = np.block(
            [
                [A * unit / size[:, None], np.zeros((len(A), k))],
                [pick, -np.eye(k)],
                [-pick, -np.eye(k)],
            ]
        )
        solution = milp(
            np.r_[np.zeros(n), np.ones(k)],
            integrality=np.r_[self.stepped, np.zeros(k)],
            bounds=(np.r_[lower, np.zeros(k)], np.r_[upper, np.full(k, np.inf)]),
            constraints=(rows, np.r_[floor, np.full(2 * k, -np.inf)], np.r_[room, wanted, -wanted]),
            # With presolve, HiGHS writes debugging lines to standard output.
            options={"presolve": False, "node_limit": _SEARCH_NODES, "mip_rel_gap": 0.05},
        )
        if solution.x is None:
            return None
        return self._complete(region, x, counts + np.rint(solution.x[:n][self.stepped]))


def _pairs_that_sum_to(target: float, values: Array, costs: Array) -> NDArray[np.intp]:
    """(k, 2), the positions of the cheapest few such pairs."""
    order = np.lexsort((costs, values.round(9)))
    ordered = values[order].round(9)
    partner = np.searchsorted(ordered, target - ordered - 1e-8).clip(max=len(order) - 1)
    pairs = np.c_[order, order[partner]][np.abs(ordered + ordered[partner] - target) < 1e-8]
    return np.asarray(pairs[np.argsort(costs[pairs].sum(axis=1), kind="stable")[:_EXCHANGES_TRIED]])
