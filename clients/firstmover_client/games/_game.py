"""A game, and the two sorts of follower that the built-in ones have."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firstmover_client._differences import Box
from firstmover_client.errors import BadInput
from firstmover_client.models import Array

MAX_SWEEPS = 1_000


@dataclass(frozen=True)
class Preferences:
    """The follower's cost, ½ yᵀ curvature y − yᵀ(pull + coupling x)."""

    curvature: Array
    pull: Array
    coupling: Array

    def gradient(self, x: Array, y: Array) -> Array:
        return self.curvature @ y - self.pull - self.coupling @ x

    def response(self, x: Array, box: Box) -> Array:
        """The y of least cost within the bounds."""
        free = np.linalg.solve(self.curvature, self.pull + self.coupling @ x)
        y = np.clip(free, box.lower, box.upper)
        # Coordinate descent, which has nothing to do unless a bound binds.
        for _ in range(MAX_SWEEPS):
            before = y.copy()
            for j in range(len(y)):
                unbounded = y[j] - self.gradient(x, y)[j] / self.curvature[j, j]
                y[j] = min(max(unbounded, box.lower[j]), box.upper[j])
            if abs(y - before).max() <= 1e-14 * (1 + abs(y).max()):
                break
        return array(y)

    def best_prices(self, margin: Array, congestion: Array, total: float | None = None) -> Array:
        """The x that maximises −yᵀ(coupling x + margin) − ½ yᵀ congestion y, where no bound binds.

        With `total`, the prices must add up to it.
        """
        base = np.linalg.solve(self.curvature, self.pull)
        slope = np.linalg.solve(self.curvature, self.coupling)
        hessian = 2 * self.coupling.T @ slope + slope.T @ congestion @ slope
        at_zero = self.coupling.T @ base + slope.T @ (margin + congestion @ base)
        prices = np.linalg.solve(hessian, -at_zero)
        if total is None:
            return prices
        cheapest_way = np.linalg.solve(hessian, np.ones(len(prices)))
        return np.asarray(prices + cheapest_way * (total - prices.sum()) / cheapest_way.sum())


@dataclass(frozen=True)
class Logit:
    """Shoppers who each take the option that is worth most to them above its price, or none.

    With Gumbel differences in taste, option j has the share e^u_j / (1 + Σ e^u), where
    u = sensitivity × (worth − x).
    """

    worth: Array
    sensitivity: float

    def response(self, x: Array, box: Box) -> Array:
        utility = self.sensitivity * (self.worth - x)
        return array(np.exp(utility - np.logaddexp.reduce(utility, initial=0)))


@dataclass(frozen=True, eq=False)
class Game:
    """A spec, with the follower and the optimum that the server is never told."""

    description: str
    spec: dict[str, Any] = field(repr=False)
    best_x: Array
    objective: Callable[[Array, Array], float] = field(repr=False)
    """The spec's formula, as a function of x and the whole of y."""
    _preferences: Preferences | Logit = field(repr=False)
    role: str | None = None
    """Set by `for_role`."""

    @property
    def name(self) -> str:
        return str(self.spec["name"])

    @property
    def best_value(self) -> float:
        return self.value(self.best_x)

    def value(self, x: ArrayLike) -> float:
        """The formula's true value at x, when the follower responds best."""
        return float(self.objective(np.asarray(x, float), self._whole_response(x)))

    def best_response(self, x: ArrayLike) -> Array:
        """The follower's exact answer to x. For a yes or no, or a choice, the shares."""
        return self._whole_response(x)[self._positions]

    def for_role(self, role: str) -> "Game":
        """The game as one role sees it: `best_response` and the bots give that role's part."""
        roles = list(dict.fromkeys(v["role"] for v in self.spec["follower"] if "role" in v))
        if role not in roles:
            known = f"its roles are {', '.join(roles)}" if roles else "it has no roles"
            raise BadInput(f"role: the game {self.name} has no role {role!r}; {known}")
        return replace(self, role=role)

    @property
    def _positions(self) -> list[int]:
        return [
            j for j, v in enumerate(self.spec["follower"]) if self.role in (None, v.get("role"))
        ]

    @property
    def _variables(self) -> list[dict[str, Any]]:
        return [self.spec["follower"][j] for j in self._positions]

    def _whole_response(self, x: ArrayLike) -> Array:
        return self._preferences.response(np.asarray(x, float), Box.of(self.spec["follower"]))


def array(values: Any) -> Array:
    return np.array(values, float)


def variable(name: str, label: str, unit: str | None = None, **fields: Any) -> dict[str, Any]:
    return {"name": name, "label": label, **({"unit": unit} if unit else {}), **fields}
