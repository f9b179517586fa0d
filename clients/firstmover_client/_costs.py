"""Evaluating the leader's own cost at the points that the server asks for."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from firstmover_client import _differences
from firstmover_client._encoding import plain
from firstmover_client.errors import BadInput
from firstmover_client.models import Array, Reply

Cost = Callable[[Array, Array], Any]
"""Takes x and y, and gives one number."""
Gradient = Callable[[Array, Array], tuple[Any, Any]]
"""Takes x and y, and gives the derivatives in x and in y."""

# How the `math` module words a ValueError for an argument outside a function's domain.
_DOMAIN_ERRORS = ("math domain error", "expected a positive input", "expected a nonnegative input")


class CostRequest(Reply):
    id: str
    x: Array
    y: Array


class CostWork(Reply):
    request: CostRequest | None
    done: bool


class Evaluator:
    def __init__(self, spec: Mapping[str, Any], cost: Cost, gradient: Gradient | None) -> None:
        self._cost, self._gradient = cost, gradient
        self._n, self._m = len(spec["leader"]), len(spec["follower"])
        self._box = _differences.Box.of([*spec["leader"], *spec["follower"]])

    def report(self, request: CostRequest) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            rows = np.array([self._row(point) for point in np.hstack([request.x, request.y])])
        table = rows.astype(object)
        table[~np.isfinite(rows)] = None
        value, dx, dy = np.split(table, [1, 1 + self._n], axis=1)
        return {"request": request.id, "value": value[:, 0], "dx": dx, "dy": dy}

    def _row(self, point: Array) -> Array:
        """The value, then the derivatives in x and in y."""
        value = self._value(point)
        if not math.isfinite(value):
            return np.full(1 + len(point), math.nan)
        if self._gradient is None:
            return np.append(value, _differences.gradient(self._value, point, value, self._box))
        pair = self._call(self._gradient, point, (np.full(self._n, math.nan), [math.nan] * self._m))
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise BadInput("gradient: must return a pair, the derivatives in x and in y")
        dx = _numbers(pair[0], self._n, "gradient: its derivative in x")
        return np.hstack([value, dx, _numbers(pair[1], self._m, "gradient: its derivative in y")])

    def _value(self, point: Array) -> float:
        return float(_numbers(self._call(self._cost, point, math.nan), 1, "cost: its result")[0])

    def _call(self, function: Cost, point: Array, undefined: Any) -> Any:
        try:
            return function(point[: self._n].copy(), point[self._n :].copy())
        except ArithmeticError:
            return undefined
        except ValueError as error:
            if str(error).startswith(_DOMAIN_ERRORS):
                return undefined
            raise


def _numbers(result: Any, count: int, what: str) -> Array:
    listed = plain(result)
    parts = listed if isinstance(listed, list) and listed else [listed]
    values = np.concatenate([np.ravel(part) for part in parts])
    if values.dtype.kind not in "fiu" or values.size != count:
        wanted = "one number" if count == 1 else f"{count} numbers"
        raise BadInput(f"{what} must be {wanted}, and is {str(listed)[:80]}")
    return values.astype(np.float64)
