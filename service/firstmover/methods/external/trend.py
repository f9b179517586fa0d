"""A quadratic fitted to slopes, with higher powers of the variables that clearly have them.

A slope gives d numbers, so d + 1 points fix a quadratic in d variables. Many costs add up a curve
for each variable, such as each road's delay. The higher powers follow those from the same points.
"""

import numpy as np

from firstmover.game.cost import Array

POWERS = np.array([3, 4, 5])
CLEARLY = 0.1
"""Higher powers are kept where they leave at most this share of the squared error."""
RANK_TOLERANCE = 1e-12


class Trend:
    def __init__(self, points: Array, values: Array, slopes: Array, weights: Array) -> None:
        """`points` and `slopes` are (k, d). A point's equations are multiplied by its weight."""
        shares = weights**2 / np.sum(weights**2)
        self._centre = shares @ points
        offsets = points - self._centre
        ordinary = offsets[weights == 1]
        self._low, self._high = ordinary.min(axis=0), ordinary.max(axis=0)
        self._higher = _higher_powers(ordinary, slopes[weights == 1])

        slopes = slopes - self._curves(offsets)[1]
        self._slope = shares @ slopes
        self._hessian = _symmetric_fit(
            weights[:, None] * offsets, weights[:, None] * (slopes - self._slope)
        )
        self._constant = 0.0
        self._constant = float(shares @ (values - self.at(points)[0]))

    def at(self, points: Array) -> tuple[Array, Array]:
        """Values (k,) and slopes (k, d)."""
        offsets = points - self._centre
        bend = offsets @ self._hessian
        values, slopes = self._curves(offsets)
        values += self._constant + (offsets * (self._slope + bend / 2)).sum(axis=1)
        return values, slopes + self._slope + bend

    def _curves(self, offsets: Array) -> tuple[Array, Array]:
        """The higher powers. Beyond the samples they go on as parabolas, which do not run away."""
        if not self._higher.any():
            return np.zeros(len(offsets)), np.zeros(offsets.shape)
        inside = np.clip(offsets, self._low, self._high)
        beyond = offsets - inside
        value, slope, bend = np.zeros((3, *offsets.shape))
        monomial = inside
        for power, coefficient in zip(POWERS, self._higher, strict=True):
            term = coefficient * monomial
            value += term * inside * inside
            slope += power * term * inside
            bend += power * (power - 1) * term
            monomial = monomial * inside
        return (value + beyond * (slope + bend * beyond / 2)).sum(axis=1), slope + bend * beyond


def _higher_powers(offsets: Array, slopes: Array) -> Array:
    """Each variable's coefficients, (len(POWERS), d), from what no quadratic can explain."""
    count, size = offsets.shape
    coefficients = np.zeros((len(POWERS), size))
    basis, strengths, _ = np.linalg.svd(np.c_[np.ones(count), offsets])
    # Rows that are blind to every linear function of the points, and so to a quadratic's slope.
    blind = basis[:, np.sum(strengths > np.sqrt(RANK_TOLERANCE) * strengths[0]) :].T
    if len(blind) < 3 * len(POWERS):
        return coefficients
    for variable, unexplained in enumerate((blind @ slopes).T):
        columns = blind @ (POWERS * offsets[:, [variable]] ** (POWERS - 1))
        fit = np.linalg.lstsq(columns, unexplained, rcond=1e-8)[0]
        error = np.sum(unexplained**2)
        beyond_rounding = error > RANK_TOLERANCE * np.sum(slopes[:, variable] ** 2)
        if beyond_rounding and np.sum((unexplained - columns @ fit) ** 2) < CLEARLY * error:
            coefficients[:, variable] = fit
    return coefficients


def _symmetric_fit(offsets: Array, slopes: Array) -> Array:
    """The least symmetric H that minimises |offsets @ H - slopes|."""
    # The normal equations are S H + H S = B + B', which decouple in the eigenvectors of S.
    spreads, axes = np.linalg.eigh(offsets.T @ offsets)
    moments = (offsets @ axes).T @ (slopes @ axes)
    sums = spreads[:, None] + spreads
    seen = sums > RANK_TOLERANCE * max(spreads[-1], 1.0)
    rotated = np.divide(moments + moments.T, sums, out=np.zeros_like(sums), where=seen)
    return np.asarray(axes @ rotated @ axes.T)
