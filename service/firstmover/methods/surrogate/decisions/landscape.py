"""The leader's cost against each plausible follower."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array, Cost
from firstmover.methods.surrogate.decisions.guards import Guards
from firstmover.methods.surrogate.ensemble import Ensemble
from firstmover.methods.surrogate.failures import Failures
from firstmover.methods.surrogate.model import Model
from firstmover.methods.surrogate.region import Region

NUDGE = 1e-5
"""The width of a finite difference, in unit coordinates."""


@dataclass(frozen=True)
class Landscape:
    """Costs are signed so that less is better, and are infinite where the formula is undefined."""

    model: Model
    cost: Cost
    region: Region
    failures: Failures
    guards: Guards
    ensemble: Ensemble
    wariness: float = 0.0
    """The share of the draws, at each x the most hopeful, that `expected` leaves out."""

    def head(self, size: int) -> Self:
        return replace(self, ensemble=self.ensemble.head(size))

    def mean(self) -> Self:
        return replace(self, ensemble=self.ensemble.mean())

    def responses(self, x: Array) -> Array:
        """(S, q, m) at the points x, (q, n)."""
        return self.model.possible(self.ensemble.responses(self.region.to_unit(x)))

    def costs(self, x: Array, y: Array | None = None) -> Array:
        """(S, q) at the draws' own responses, or else at y, (S, q, m)."""
        y = self.responses(x) if y is None else y
        values = self.cost.values(np.tile(x, (len(y), 1)), y.reshape(-1, y.shape[-1]))
        return self._signed(values).reshape(len(y), -1)

    def prospects(self, x: Array) -> Array:
        """The `costs`, made infinite also where a guard may be broken or no answer is to be had."""
        return np.where(self.barred(x), np.inf, self.costs(x))

    def barred(self, x: Array) -> NDArray[np.bool_]:
        return self.failures.hopeless(self.region.to_unit(x)) | self.guards.barred(x)

    def expected(self, costs: Array) -> Array:
        """(q,) from costs, (S, q)."""
        skipped = int(self.wariness * len(costs))
        return average(np.sort(costs, axis=0)[skipped:] if skipped else costs)

    def prices(self, x: Array) -> Array:
        """(q, m) the formula's slope in y at the mean response, or 0 where it has none."""
        slopes = self.cost.derivatives(x, self.mean().responses(x)[0]).dy
        return np.where(np.isfinite(slopes), slopes, 0)

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """At one point: each draw's cost, (S,), and its gradient in unit coordinates, (S, d)."""
        region, size = self.region, self.region.size
        nudges = NUDGE * np.vstack([np.zeros(size), np.eye(size)])
        y = self.responses(region.to_x(region.to_unit(x) + nudges))
        value, dx, dy = self.cost.derivatives(np.tile(x, (len(y), 1)), y[:, 0])
        rises = np.nan_to_num(y[:, 1:] - y[:, :1]) / NUDGE
        gradient = dx[:, region.free] * region.spacing(x) + np.matvec(rises, dy)
        gradient = np.where(np.isfinite(gradient), gradient, 0)
        return self._signed(value), self.model.game.sign * gradient

    def _signed(self, values: Array) -> Array:
        return np.where(np.isfinite(values), self.model.game.sign * values, np.inf)


def average(costs: Array) -> Array:
    """(q,) the mean over draws, where an undefined cost counts as worse than any other."""
    finite = np.isfinite(costs)
    if finite.all() or not finite.any():
        return np.asarray(costs.mean(axis=0))
    worst, best = costs[finite].max(), costs[finite].min()
    mean = np.where(finite, costs, 2 * worst - best).mean(axis=0)
    return np.where(finite.any(axis=0), mean, np.inf)
