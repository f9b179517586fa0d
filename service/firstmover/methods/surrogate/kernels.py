"""Priors for the smooth part of a response, and their eigenbases at the sites.

In a kernel's eigenbasis the smooth part and the noise are both independent from one coordinate to
the next, so one decomposition prices every amplitude and every output.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from firstmover.game.cost import Array
from firstmover.methods.surrogate.sites import Sites

Basis = Callable[[Array], Array]
"""Functions of the points u, (q, d), as columns: (q, p)."""

WAVES = 96
"""Random Fourier features in a draw from the prior (Rahimi and Recht, 2007)."""
MATERN_FREEDOM = 5


@dataclass(frozen=True, eq=False)
class Kernel:
    """Matérn 5/2 if `rough`, else Gaussian, on `u @ metric`, times `envelope(u)` at each end."""

    metric: Array
    rough: bool
    envelope: Callable[[Array], Array] | None = None

    @classmethod
    def isotropic(cls, size: int, length: float, *, rough: bool) -> "Kernel":
        """`length` is a share of the box's diagonal."""
        return cls(np.eye(size) / (length * np.sqrt(max(size, 1))), rough)

    def height(self, u: Array) -> Array:
        """The standard deviation at u, (q, 1), such that what is not linear has about 1."""
        if self.envelope:
            return self.envelope(u)[:, None]
        reach = max(float((self.metric**2).sum()) / 12, 1e-3)
        return np.full((len(u), 1), (1 - np.exp(-reach) * (1 + reach)) ** -0.5)

    def against(self, sites: Array) -> Basis:
        """The covariances with each of `sites`."""
        anchors, heights = sites @ self.metric, self.height(sites).T
        squares = (anchors**2).sum(axis=1)

        def covariance(u: Array) -> Array:
            points = u @ self.metric
            gap = np.abs((points**2).sum(axis=1)[:, None] + squares - 2 * points @ anchors.T)
            if self.rough:
                reach = np.sqrt(5 * gap)
                shape = (1 + reach + 5 / 3 * gap) * np.exp(-reach)
            else:
                shape = np.exp(-gap / 2)
            return np.asarray(self.height(u) * heights * shape)

        return covariance

    def waves(self, rng: np.random.Generator) -> Basis:
        """Functions whose sum, with standard normal weights, is a draw from the prior."""
        frequency = self.metric @ rng.normal(size=(self.metric.shape[1], WAVES))
        if self.rough:
            frequency /= np.sqrt(rng.chisquare(MATERN_FREEDOM, WAVES) / MATERN_FREEDOM)
        phase = rng.uniform(0, 2 * np.pi, WAVES)
        return lambda u: np.sqrt(2 / WAVES) * self.height(u) * np.cos(u @ frequency + phase)


class Spectrum:
    """A kernel at the sites. `rotation @ y` has unit noise, and prior variances `values`."""

    def __init__(self, kernel: Kernel, sites: Sites) -> None:
        self.kernel = kernel
        self.covariance = kernel.against(sites.u)
        values, vectors = eigh(
            sites.root @ self.covariance(sites.u) @ sites.root.T, driver="evd", check_finite=False
        )
        # Smaller eigenvalues are rounding error, which must not decide anything.
        self.values: Array = np.maximum(values, 1e-13 * values[-1])
        self.vectors: Array = vectors
        self.rotation: Array = vectors.T @ sites.root
