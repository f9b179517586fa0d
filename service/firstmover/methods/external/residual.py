"""Interpolation of values and slopes together, by a Gaussian process with a Matérn 7/2 kernel."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array

MAX_EQUATIONS = 600
LENGTHS = (0.1, 0.3, 1.0, 3.0)
"""Length scales to try, in diagonals of the unit cube."""
NUGGET = 1e-10


class Residual:
    """Passes through the first points, as many as `MAX_EQUATIONS` allows."""

    def __init__(self, points: Array, values: Array, slopes: Array) -> None:
        size = points.shape[1]
        count = max(MAX_EQUATIONS // (size + 1), 1)
        self._points = points[:count]
        observed = np.c_[values, slopes][:count].ravel()
        rates = [np.sqrt(7 / size) / length for length in LENGTHS]
        fits = [(*_solve(self._points, observed, rate), rate) for rate in rates]
        _, weights, self._rate = min(fits, key=lambda fit: fit[0])
        weights = weights.reshape(-1, size + 1)
        self._value_weights, self._slope_weights = weights[:, 0], weights[:, 1:]

    def at(self, points: Array) -> tuple[Array, Array]:
        """Values (k,) and slopes (k, d)."""
        kernel, first, second = _kernels(cdist(points, self._points), self._rate)
        along = points @ self._slope_weights.T - (self._points * self._slope_weights).sum(axis=1)
        values = kernel @ self._value_weights + (first * along).sum(axis=1)
        pull = first * self._value_weights + second * along
        slopes = first @ self._slope_weights + pull @ self._points
        return values, slopes - pull.sum(axis=1, keepdims=True) * points


def _kernels(distance: Array, rate: float) -> tuple[Array, Array, Array]:
    """The kernel, and the results of applying -(1/r) d/dr to it once and twice."""
    scaled = rate * distance
    decay = np.exp(-scaled)
    return (
        (1 + scaled * (1 + scaled * (2 / 5 + scaled / 15))) * decay,
        rate**2 / 15 * (3 + scaled * (3 + scaled)) * decay,
        rate**4 / 15 * (1 + scaled) * decay,
    )


def _solve(points: Array, observed: Array, rate: float) -> tuple[float, Array]:
    """The negative log likelihood at the best variance, and the interpolant's weights."""
    count, size = points.shape
    apart = points[:, None] - points
    kernel, first, second = _kernels(np.linalg.norm(apart, axis=2), rate)
    blocks = np.empty((count, count, size + 1, size + 1))
    blocks[..., 0, 0] = kernel
    blocks[..., 0, 1:] = first[..., None] * apart
    blocks[..., 1:, 0] = -blocks[..., 0, 1:]
    blocks[..., 1:, 1:] = -(second[..., None] * apart)[..., None] * apart[..., None, :]
    diagonal = np.arange(1, size + 1)
    blocks[..., diagonal, diagonal] += first[..., None]
    covariance = blocks.transpose(0, 2, 1, 3).reshape(len(observed), -1)
    covariance[np.diag_indices_from(covariance)] *= 1 + NUGGET

    factor = cho_factor(covariance, lower=True, check_finite=False)
    weights = cho_solve(factor, observed, check_finite=False)
    misfit = max(observed @ weights, np.finfo(float).tiny)
    return len(observed) / 2 * np.log(misfit) + np.log(np.diag(factor[0])).sum(), weights
