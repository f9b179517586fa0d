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
"""Random Fourier features in a draw from the prior."""
MATERN_FREEDOM = 5
CALM_RADIUS, CALMEST = 0.2, 0.03


@dataclass(frozen=True, eq=False)
class Kernel:
    """Matérn 5/2 if `rough`, else Gaussian. `length` is a share of the box's diagonal.

    With a `calm` point, (d,), it fades out around there. That says that the slopes and kinks are
    the whole story near the current x, though not further off.
    """

    length: float
    rough: bool
    calm: Array | None = None

    def _height(self, u: Array) -> Array:
        """The standard deviation at u, (q, 1), such that what is not linear has about 1."""
        if self.calm is not None:
            far = (((u - self.calm) ** 2).mean(axis=1, keepdims=True) / CALM_RADIUS**2) ** 1.5
            return np.asarray(1.5 * (CALMEST + far) / (1 + far))
        reach = 1 / (12 * self.length**2)
        return np.full((len(u), 1), (1 - np.exp(-reach) * (1 + reach)) ** -0.5)

    def _scaled(self, u: Array) -> Array:
        return np.asarray(u / (self.length * np.sqrt(u.shape[1])))

    def against(self, sites: Array) -> Basis:
        """The covariances with each of `sites`."""
        anchors, heights = self._scaled(sites), self._height(sites).T
        squares = (anchors**2).sum(axis=1)

        def covariance(u: Array) -> Array:
            points = self._scaled(u)
            gap = np.abs((points**2).sum(axis=1)[:, None] + squares - 2 * points @ anchors.T)
            if self.rough:
                reach = np.sqrt(5 * gap)
                shape = (1 + reach + 5 / 3 * gap) * np.exp(-reach)
            else:
                shape = np.exp(-gap / 2)
            return np.asarray(self._height(u) * heights * shape)

        return covariance

    def waves(self, size: int, rng: np.random.Generator) -> Basis:
        """Functions whose sum, with standard normal weights, is a draw from the prior."""
        frequency = rng.normal(size=(size, WAVES))
        if self.rough:
            frequency /= np.sqrt(rng.chisquare(MATERN_FREEDOM, WAVES) / MATERN_FREEDOM)
        phase = rng.uniform(0, 2 * np.pi, WAVES)
        return lambda u: (
            np.sqrt(2 / WAVES) * self._height(u) * np.cos(self._scaled(u) @ frequency + phase)
        )


class Spectrum:
    """A kernel at the sites. `rotation @ y` has unit noise, and prior variances `values`."""

    def __init__(self, kernel: Kernel, sites: Sites) -> None:
        self.kernel = kernel
        self.covariance = kernel.against(sites.u)
        values, vectors = eigh(
            sites.whitened(sites.whitened(self.covariance(sites.u)).T),
            driver="evd",
            check_finite=False,
        )
        # Smaller eigenvalues are rounding error, which must not decide anything.
        self.values: Array = np.maximum(values, 1e-13 * values[-1])
        self.vectors: Array = vectors
        self.rotation: Array = vectors.T @ sites.root
