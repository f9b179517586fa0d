"""Points whose variables are multiples of their steps."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.polyhedron import Polyhedron

# A limit on nodes, unlike one on time, gives the same answer in every replay.
_SEARCH_NODES = 200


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
        return np.asarray(np.rint(x[self.stepped] / self.step))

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
        if point is None:
            point = self._complete(region, x, self._walk(region, x, counts))
        if point is None:
            point = self._search(region, x, counts)
        return point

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
            options={"node_limit": _SEARCH_NODES, "mip_rel_gap": 0.05},
        )
        if solution.x is None:
            return None
        return self._complete(region, x, counts + np.rint(solution.x[:n][self.stepped]))
