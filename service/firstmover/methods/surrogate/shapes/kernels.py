"""Priors for the smooth part of a response, and their eigenbases at the sites.

In a kernel's eigenbasis the smooth part and the noise are both independent from one coordinate to
the next, so one decomposition prices every amplitude and every output.
"""

from abc import ABC, abstractmethod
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
CALM_RADIUS, CALMEST = 0.2, 0.03


@dataclass(frozen=True, eq=False)
class Kernel(ABC):
    """A covariance by distance. `length` is a share of the box's diagonal.

    With a `calm` point, (d,), it fades out around there. That says that the slopes and kinks are
    the whole story near the current x, though not further off.
    """

    length: float
    calm: Array | None = None

    @abstractmethod
    def correlation(self, squares: Array) -> Array:
        """At these squared distances, in lengths."""

    @abstractmethod
    def frequencies(self, size: int, rng: np.random.Generator) -> Array:
        """(size, WAVES) drawn from the spectral density."""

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
            return np.asarray(self._height(u) * heights * self.correlation(gap))

        return covariance

    def waves(self, size: int, rng: np.random.Generator) -> Basis:
        """Functions whose sum, with standard normal weights, is a draw from the prior."""
        frequency = self.frequencies(size, rng)
        phase = rng.uniform(0, 2 * np.pi, WAVES)
        return lambda u: (
            np.sqrt(2 / WAVES) * self._height(u) * np.cos(self._scaled(u) @ frequency + phase)
        )


class SquaredExponential(Kernel):
    """exp(-r²/2)"""

    def correlation(self, squares: Array) -> Array:
        return np.exp(-squares / 2)

    def frequencies(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(size=(size, WAVES))


class Matern52(Kernel):
    """(1 + √5 r + 5r²/3) exp(-√5 r), whose spectrum is Student's t with 5 degrees of freedom."""

    def correlation(self, squares: Array) -> Array:
        reach = np.sqrt(5 * squares)
        return np.asarray((1 + reach + 5 / 3 * squares) * np.exp(-reach))

    def frequencies(self, size: int, rng: np.random.Generator) -> Array:
        return rng.normal(size=(size, WAVES)) / np.sqrt(rng.chisquare(5, WAVES) / 5)


SHORT, LONG, GENTLE = Matern52(0.2), Matern52(0.6), SquaredExponential(0.8)
DISTANT_LENGTH = 0.3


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
