"""Priors for the smooth part of a response, and their eigenbases at the sites.

In a kernel's eigenbasis the smooth part and the noise are both independent from one coordinate to
the next, so one decomposition prices every amplitude and every output. The kernels and their
spectral densities are as in Rasmussen and Williams (2006), section 4.2.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.special import gammaincinv

from firstmover.game.cost import Array
from firstmover.methods.surrogate.sites import Sites

Basis = Callable[[Array], Array]
"""Functions of the points u, (q, d), as columns: (q, p)."""

WAVES = 96
"""Random Fourier features in a draw from the prior. A time budget."""
CALM_RADIUS, CALMEST, FAR_HEIGHT = 0.2, 0.03, 1.5
"""A `Distant` kernel has half its height this far off, in diagonals, and this share of it at the
centre. Prior beliefs."""
ROUNDING = 1e-13
"""Eigenvalues below this share of the largest are rounding error, and must decide nothing."""


class Kernel(ABC):
    """k(u, v) = height(u) height(v) correlation(|scaled(u) - scaled(v)|²)"""

    charge = 0.0
    """The log evidence that it owes for having been fitted to the data."""

    @abstractmethod
    def scaled(self, u: Array) -> Array:
        """(q, d) in length scales."""

    @abstractmethod
    def height(self, u: Array) -> Array:
        """(q, 1) the standard deviation."""

    @abstractmethod
    def correlation(self, squares: Array) -> Array:
        """At these squared distances."""

    @abstractmethod
    def pitches(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The spectral density as a mixture of normals: their deviations and shares, (WAVES,)."""

    def against(self, sites: Array) -> Basis:
        """The covariances with each of `sites`."""
        anchors, heights = self.scaled(sites), self.height(sites).T
        return lambda u: (
            self.height(u) * heights * self.correlation(squared_distances(self.scaled(u), anchors))
        )

    def waves(self, size: int, rng: np.random.Generator) -> Basis:
        """Their sum, with standard normal weights, is a draw (Rahimi and Recht, 2007)."""
        pitch, share = self.pitches(rng)
        frequency, phase = pitch * rng.normal(size=(size, WAVES)), rng.uniform(0, 2 * np.pi, WAVES)
        loudness = np.sqrt(2 * share)
        return lambda u: self.height(u) * loudness * np.cos(self.scaled(u) @ frequency + phase)


def squared_distances(points: Array, others: Array) -> Array:
    lengths = np.vecdot(points, points)[:, None] + np.vecdot(others, others)
    return np.asarray(np.abs(lengths - 2 * points @ others.T))


def matern52(squares: Array) -> Array:
    """(1 + √5 r + 5r²/3) exp(-√5 r)"""
    reach = np.sqrt(5 * squares)
    return np.asarray((1 + reach + 5 / 3 * squares) * np.exp(-reach))


def student_pitches(freedom: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A Matérn kernel of order ν has the spectrum of Student's t with 2ν degrees of freedom.

    Close to the sites all the doubt lies in its tail. So the tail's probability is sampled as s²,
    for s stratified over (0, 1], with the importance weight 2s.
    """
    strata = (np.arange(1, count + 1) - rng.random(count)) / count
    return (2 * gammaincinv(freedom / 2, strata**2) / freedom) ** -0.5, strata / strata.sum()


def curved_height(diagonal_squared: float) -> float:
    """That at which what is not linear has a variance of about 1, for a box so many lengths across.

    With r = |scaled(u)|², whose mean over the box is a twelfth of the diagonal's square, the
    constant and linear terms of a squared exponential hold exp(-r) (1 + r) of its variance.
    """
    reach = diagonal_squared / 12
    return float((1 - np.exp(-reach) * (1 + reach)) ** -0.5)


@dataclass(frozen=True, eq=False)
class Isotropic(Kernel):
    """Alike in all inputs. `length` is a share of the box's diagonal."""

    length: float

    def scaled(self, u: Array) -> Array:
        return np.asarray(u / (self.length * np.sqrt(u.shape[1])))

    def height(self, u: Array) -> Array:
        return np.full((len(u), 1), curved_height(self.length**-2))


class SquaredExponential(Isotropic):
    """exp(-r²/2)"""

    def correlation(self, squares: Array) -> Array:
        return np.exp(-squares / 2)

    def pitches(self, rng: np.random.Generator) -> tuple[Array, Array]:
        return np.ones(WAVES), np.full(WAVES, 1 / WAVES)


class Matern52(Isotropic):
    def correlation(self, squares: Array) -> Array:
        return matern52(squares)

    def pitches(self, rng: np.random.Generator) -> tuple[Array, Array]:
        return student_pitches(5, WAVES, rng)


@dataclass(frozen=True, eq=False)
class Distant(Matern52):
    """It fades out around `calm`, (d,): slopes and kinks are the whole story there, not afar."""

    calm: Array

    def height(self, u: Array) -> Array:
        far = (((u - self.calm) ** 2).mean(axis=1, keepdims=True) / CALM_RADIUS**2) ** 1.5
        return np.asarray(FAR_HEIGHT * (CALMEST + far) / (1 + far))


SHORT, LONG, GENTLE = Matern52(0.2), Matern52(0.6), SquaredExponential(0.8)
DISTANT_LENGTH = 0.3
"""The lengths span what a few hundred sites can resolve. Prior beliefs."""


class Spectrum:
    """A kernel K at the sites, whose errors R whitens: R K R' = vectors diag(values) vectors'.

    So `rotation @ y`, which is vectors' R y, has unit noise and prior variances `values`.
    """

    def __init__(self, kernel: Kernel, sites: Sites) -> None:
        self.kernel = kernel
        self.covariance = kernel.against(sites.u)
        values, vectors = eigh(
            sites.whitened(sites.whitened(self.covariance(sites.u)).T),
            driver="evd",
            check_finite=False,
        )
        self.values: Array = np.maximum(values, ROUNDING * values[-1])
        self.vectors: Array = vectors
        self.rotation: Array = vectors.T @ sites.root
