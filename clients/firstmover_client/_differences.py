"""Derivatives by second-order finite differences that never leave the bounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firstmover_client.models import Array

# The cube root of the precision balances a second-order formula's truncation against rounding.
DOUBLE_STEP = float(np.finfo(np.float64).eps) ** (1 / 3)
SINGLE_STEP = float(np.finfo(np.float32).eps) ** (1 / 3)

Function = Callable[[Array], float]


@dataclass(frozen=True)
class Box:
    lower: Array
    upper: Array
    least_size: Array
    """Stands in for a variable's size where its value is near zero."""

    @classmethod
    def of(cls, variables: Sequence[Mapping[str, Any]]) -> "Box":
        def column(field: str, absent: float) -> Array:
            return np.array(
                [absent if v.get(field) is None else v[field] for v in variables], float
            )

        lower, upper = column("lower", -math.inf), column("upper", math.inf)
        kinds = np.array([v.get("type") or "number" for v in variables])
        lower = np.where(np.isin(kinds, ["yes_no", "count"]), np.maximum(lower, 0), lower)
        upper = np.where(kinds == "yes_no", 1.0, upper)
        return cls(lower, upper, np.minimum(upper - lower, column("scale", 1.0)))


def gradient(function: Function, point: Array, value: float, box: Box) -> Array:
    """The gradient at a point where the function has this value. NaN where it has none."""
    seen = [value]

    def watched(at: Array) -> float:
        seen.append(function(at))
        return seen[-1]

    slopes = [_slope(watched, point, value, box, i, DOUBLE_STEP) for i in range(len(point))]
    if _are_single_precision(seen):
        slopes = [_slope(function, point, value, box, i, SINGLE_STEP) for i in range(len(point))]
    return np.array(slopes)


def _are_single_precision(values: list[float]) -> bool:
    """PyTorch and JAX compute in float32 by default, and `float(...)` hides the type."""
    return bool(np.array_equal(np.array(values, np.float32), values, equal_nan=True))


def _slope(
    function: Function, point: Array, value: float, box: Box, index: int, relative_step: float
) -> float:
    here = float(point[index])
    lower, upper = min(box.lower[index], here), max(box.upper[index], here)
    if lower == upper:
        return 0.0
    step = min(relative_step * max(abs(here), box.least_size[index]), (upper - lower) / 4)

    def quotient(place: float) -> float:
        moved = point.copy()
        moved[index] = place
        return (function(moved) - value) / (place - here)

    # Centred where there is room, else to one side. The function's own domain may end sooner.
    for a, b in ((step, -step), (step, 2 * step), (-step, -2 * step)):
        if all(lower <= here + shift <= upper and here + shift != here for shift in (a, b)):
            slope = (b * quotient(here + a) - a * quotient(here + b)) / (b - a)
            if math.isfinite(slope):
                return float(slope)
    return math.nan
