"""How close the gradient method is sure to get: as Li and Han print it, and as corrected."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from firstmover.game.errors import InputError
from firstmover.methods import bases


@dataclass(frozen=True)
class Bound:
    """The gradient's error is at most `a * epsilon + b * ‖D2 f1‖`.

    `floor` bounds f - f* in the long run. It is None where the bound's conditions are not met.
    """

    a: float
    b: float
    floor: float | None


@dataclass(frozen=True)
class Guarantee:
    corrected: Bound
    printed: Bound
    """For comparison only: its `b` can be smaller than the true error."""
    rate: float | None
    """Each round leaves at most this share of the excess over the corrected floor."""
    best_radius: float
    """The radius with the lowest corrected floor: inf for a linear follower, 0 for an exact one."""


def guarantee(
    *,
    n: int,
    epsilon: float,
    radius: float,
    step_size: float,
    convexity: float,
    smoothness: float,
    lipschitz_x: float,
    lipschitz_y: float,
    response_slope: float,
    response_curvature: float,
    kappa: float,
    conflict: float = 0.0,
    basis: bases.Basis = "coordinate",
) -> Guarantee:
    """The gradient method's guarantee on a game with no bounds, constraints or steps.

    The leader minimises f(x) = f1(x, r(x)). Raises `ValueError` for a constant out of range.

    Args:
        n: The number of leader variables.
        epsilon: Every response is within this distance of the best response r(x).
        radius: The method's radius, δ.
        step_size: The method's step size, α. The guarantee needs α ≤ 1 / smoothness.
        convexity: μ, where f is μ-strongly convex.
        smoothness: L, the Lipschitz constant of ∇f.
        lipschitz_x: Lx, the Lipschitz constant in y of D1 f1.
        lipschitz_y: Ly, the Lipschitz constant in y of D2 f1.
        response_slope: J, a bound on ‖Dr‖.
        response_curvature: C, the Lipschitz constant of Dr. It is 0 for a linear follower.
        kappa: κ, such that ‖D2 f1‖ ≤ κ‖∇f‖ + c along the best response.
        conflict: That c. The paper covers only c = 0.
        basis: "coordinate", "simplex", or rows that span the leader's space positively.
    """
    if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
        raise InputError("n", "must be a whole number, at least 1")
    _check(True, radius=radius, step_size=step_size, convexity=convexity, smoothness=smoothness)
    _check(False, epsilon=epsilon, lipschitz_x=lipschitz_x, lipschitz_y=lipschitz_y, kappa=kappa)
    _check(False, response_slope=response_slope, response_curvature=response_curvature)
    _check(False, conflict=conflict)
    if convexity > smoothness:
        raise InputError("convexity", "cannot be greater than smoothness")
    bases.check("basis", basis, n)

    # M = δV, so each norm of M† is that of V† over δ.
    inverse = np.linalg.pinv(bases.directions(basis, n))
    p, norm = inverse.shape[1], float(np.linalg.norm(inverse, 2))
    spread, imbalance = math.sqrt(p) * norm, float(np.linalg.norm(inverse.sum(axis=1)))
    bend, noise = radius * response_curvature, epsilon / radius

    b = spread * (bend / 2 + noise) + imbalance * noise
    a = lipschitz_x + lipschitz_y * (response_slope + b)
    margin, error = 1 - b * kappa, a * epsilon + b * conflict
    holds = margin > 0 and step_size <= 1 / smoothness
    corrected = Bound(a, b, error * error / (2 * convexity * margin**2) if holds else None)
    rate = 1 - step_size * convexity * margin if holds else None

    b = math.sqrt(p + 1) * norm * (bend + noise) / 2
    a = lipschitz_x + lipschitz_y * (response_slope + b)
    share, error = b * kappa, a * epsilon
    margin = 1 - share * (share + 2 * error)
    holds = margin > 0 and step_size < 1 / smoothness and conflict == 0
    printed = Bound(a, b, error * (2 * share + error) / (2 * convexity * margin) if holds else None)

    best_radius = math.inf
    if response_curvature > 0:
        best_radius = math.sqrt(2 * epsilon * (1 + imbalance / spread) / response_curvature)
    return Guarantee(corrected, printed, rate, best_radius)


def _check(positive: bool, **constants: object) -> None:
    for name, value in constants.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(name, "must be a finite number")
        if value < 0 or (positive and value == 0):
            raise InputError(name, "must be greater than 0" if positive else "must be at least 0")
