"""A kernel of an output's own: where it bends, along which directions, and whether it is rough.

    k(u, v) = exp(t·u) exp(t·v) (smooth Matérn52(r) + rough Matérn12(fineness r))
    r² = Σ ((u_i - v_i) / length_i)² + (w·(u - v))²

The lengths are automatic relevance determination, and w is one ridge, for an output that follows a
sum of inputs (Rasmussen and Williams, 2006, equation 5.2). The tilt t is for one that grows
exponentially or levels off. The rough part is for a simulator that jumps about. Unlike noise, its
jumps are the same each time, so answers at nearly one x tell the two apart. While the kernel is
fitted, the noise has a tilt of its own. Otherwise uneven noise would pass for a tilted rough part.

The settings are those of greatest posterior density. They are found by Newton steps with the
average information matrix (Gilmour, Thompson and Cullis, 1995), which needs one Cholesky factor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.kernels import (
    WAVES,
    Kernel,
    matern52,
    squared_distances,
    student_pitches,
)
from firstmover.methods.surrogate.sites import Sites

NOISE, SMOOTH, ROUGH, FINENESS = range(4)
"""The first settings: the logs of three variances and of the fineness squared. Then come d each of
log(1 / length²), t, w and the noise's tilt."""
USUAL, DOUBT = np.array([-5.0, -1.0, -5.0, 2.0]), np.array([5.0, 3.0, 3.0, 2.0])
"""The normal prior of those four. A prior belief."""
LENGTHS_ACROSS, COMMON_DOUBT, OWN_DOUBT = 2.0, 1.5, 2.5
"""The box's diagonal in lengths, and the prior deviations of log(1 / length²). A prior belief."""
TILT_DOUBT, RIDGE_DOUBT = 1.5, 2.0
"""Prior deviations of a tilt and w. From 1 to 2.5, they predicted nine followers about as well."""
STEEPEST, MOST_UNEVEN = np.log(3000), np.log(20)
"""The logs of the most that a kernel's height, and the noise, may vary by. Prior beliefs."""
ROUGH_CHARGE = 2.0
"""The log odds against a rough part. A prior belief: most followers have none."""
STEPS, LONGEST_STEP, SETTLED = 12, 2.5, 0.4
"""Steps end when the next promises less than this in log evidence. A time budget."""
JITTER = 1e-11
"""This share of the variance is added to the diagonal, where exact answers leave it singular."""


@dataclass(frozen=True, eq=False)
class Tailored(Kernel):
    metric: Array
    """(d, d) such that r = |(u - v) @ metric|."""
    tilt: Array
    deviation: float
    rough_share: float = 0.0
    fineness: float = 1.0
    charge: float = 0.0

    def scaled(self, u: Array) -> Array:
        return u @ self.metric

    def height(self, u: Array) -> Array:
        return np.asarray(self.deviation * np.exp(u @ self.tilt)[:, None])

    def correlation(self, squares: Array) -> Array:
        smooth = matern52(squares)
        if not self.rough_share:
            return smooth
        jumps = np.exp(-self.fineness * np.sqrt(squares))
        return np.asarray(smooth + self.rough_share * (jumps - smooth))

    def pitches(self, rng: np.random.Generator) -> tuple[Array, Array]:
        if not self.rough_share:
            return student_pitches(5, WAVES, rng)
        (low, smooth), (high, rough) = (student_pitches(df, WAVES // 2, rng) for df in (5, 1))
        shares = np.r_[(1 - self.rough_share) * smooth, self.rough_share * rough]
        return np.r_[low, self.fineness * high], shares


class Score(NamedTuple):
    """The log posterior of some settings, with its gradient and its average information."""

    settings: Array
    value: float
    gradient: Array
    information: Array

    @property
    def step(self) -> Array:
        return np.asarray(np.linalg.solve(self.information, self.gradient), float)

    @property
    def promise(self) -> float:
        """What the Newton step should add to the value."""
        return float(self.gradient @ self.step / 2)


class Tailor:
    """For one output of standardised sites, beside a `trend`, (k, p), with standard weights."""

    def __init__(self, sites: Sites, output: int, trend: Array) -> None:
        self.sites, self.y, self.squares = sites, sites.y[:, output], sites.squares[output]
        self.fixed = trend @ trend.T
        size = sites.u.shape[1]
        self.usual = np.r_[USUAL, np.repeat([np.log(LENGTHS_ACROSS**2 / size), 0, 0, 0], size)]
        doubt = np.r_[DOUBT, np.repeat([OWN_DOUBT, TILT_DOUBT, RIDGE_DOUBT, TILT_DOUBT], size)]
        common = np.r_[np.zeros(len(DOUBT)), np.repeat([COMMON_DOUBT, 0, 0, 0], size)]
        self.precision = np.linalg.inv(np.diag(doubt**2) + np.outer(common, common))

    def fit(self, amplitude: float) -> tuple[Tailored, float] | None:
        """The kernel which is likeliest when multiplied by `amplitude`², and the noise with it.

        There is none for answers that are exact in part of the box, as those stuck at a bound are.
        They reward an ever steeper tilt, under which the noise elsewhere passes for a curve.
        """
        best = self._climb()
        plain = self.score(best.settings, rough=False)
        is_rough = best.value - ROUGH_CHARGE > plain.value + plain.promise
        noise, smooth, rough, fineness = np.exp(best.settings[:4]) * [1, 1, is_rough, 1]
        lengths, tilt, ridge, uneven = best.settings[4:].reshape(4, -1)
        if np.ptp(self.sites.u @ tilt) > STEEPEST or np.ptp(self.sites.u @ uneven) > MOST_UNEVEN:
            return None
        # Laplace's approximation to the integral over the kernel's settings, less its peak.
        own = slice(SMOOTH, -len(uneven))
        away, prior = (best.settings - self.usual)[own], self.precision[own, own]
        narrowing = np.linalg.slogdet(best.information[own, own])[1] - np.linalg.slogdet(prior)[1]
        kernel = Tailored(
            np.linalg.cholesky(np.diag(np.exp(lengths)) + np.outer(ridge, ridge)),
            tilt,
            np.sqrt(smooth + rough) / amplitude,
            rough / (smooth + rough),
            np.sqrt(fineness),
            float((away @ prior @ away + narrowing) / 2 + ROUGH_CHARGE * is_rough),
        )
        return kernel, float(np.sqrt(noise * np.exp(2 * self.sites.u @ uneven).mean()))

    def score(self, settings: Array, *, rough: bool = True) -> Score:
        """With C the covariance of y, a = C⁻¹y and C_i its derivative by setting i:

        value = -(y'a + log|C|) / 2, gradient_i = tr((aa' - C⁻¹) C_i) / 2, and information_ij =
        (C_i a)' C⁻¹ (C_j a) / 2. The scatter within sites and the prior add terms of their own.
        """
        noise, smooth, coarse, fineness = np.exp(settings[:4])
        lengths, tilt, ridge, uneven = settings[4:].reshape(4, -1)
        u = self.sites.u
        points = np.column_stack([u * np.exp(lengths / 2), u @ ridge])
        squares = squared_distances(points, points)
        np.fill_diagonal(squares, 0)
        distance, heights = np.sqrt(squares), np.exp(u @ tilt)
        heights = np.outer(heights, heights)
        decay = smooth * heights * np.exp(-np.sqrt(5) * distance)
        ramp = (1 + np.sqrt(5) * distance) * decay
        reach = np.sqrt(fineness) * distance
        jumps = rough * coarse * heights * np.exp(-reach)
        loudness = np.exp(u @ uneven)
        errors = np.outer(noise * loudness, loudness) * self.sites.errors
        parts = [errors, ramp + 5 / 3 * squares * decay, jumps, reach * jumps / -2]
        kernel = parts[SMOOTH] + jumps
        by_squares = parts[FINENESS] / np.maximum(squares, JITTER) - 5 / 6 * ramp
        covariance = self.fixed + errors + kernel
        np.einsum("ii->i", covariance)[:] *= 1 + JITTER
        inverse, log_determinant = _inverted(covariance)
        weights = inverse @ self.y
        by_input = _by_input(kernel, errors, by_squares, u, points, weights)
        pushes = np.column_stack([*(part @ weights for part in parts), by_input])
        traces = _by_input(
            kernel * inverse, errors * inverse, by_squares * inverse, u, points, np.ones(len(u))
        )
        traces = np.concatenate([[np.vdot(inverse, part) for part in parts], traces.sum(axis=0)])
        pull = self.precision @ (self.usual - settings)
        spare, freedom = self.squares / noise, self.sites.count - len(u)
        misfit = self.y @ weights + log_determinant + spare + freedom * settings[NOISE]
        gradient = (weights @ pushes - traces) / 2 + pull
        gradient[NOISE] += (spare - freedom) / 2
        information = pushes.T @ inverse @ pushes / 2 + self.precision
        information[NOISE, NOISE] += spare / 2
        value = -(misfit + pull @ (self.usual - settings)) / 2
        return Score(settings, float(value), gradient, information)

    def _climb(self) -> Score:
        # No ridge is a stationary point, so it starts along the output's slope.
        slope = np.linalg.lstsq(self.sites.u - self.sites.u.mean(axis=0), self.y)[0]
        start = self.usual.copy()
        start[4:].reshape(4, -1)[2] = RIDGE_DOUBT * slope / (np.linalg.norm(slope) or 1)
        best, longest = self.score(start), LONGEST_STEP
        for _ in range(STEPS):
            if best.promise < SETTLED:
                break
            step = best.step
            length = min(np.abs(step).max(), longest)
            tried = self.score(best.settings + step * length / np.abs(step).max())
            best, longest = (tried, longest) if tried.value > best.value else (best, length / 3)
        return best


def _by_input(
    kernel: Array, errors: Array, by_squares: Array, u: Array, points: Array, vector: Array
) -> Array:
    """(k, 4d) C_i @ `vector` for the lengths, the tilt, the ridge and the noise's tilt.

    Entry ab of C_i is by_squares_ab (p_a - p_b)² for a length, where p is its column of `points`;
    kernel_ab (u_a + u_b) for a tilt; and 2 by_squares_ab (u_a - u_b) w·(u_a - u_b) for the ridge.
    """
    vector = vector[:, None]
    total = by_squares @ vector

    def by_differences(p: Array, q: Array) -> Array:
        crossed = p * (by_squares @ (q * vector)) + q * (by_squares @ (p * vector))
        return np.asarray(p * q * total - crossed + by_squares @ (p * q * vector))

    return np.hstack(
        [
            by_differences(points[:, :-1], points[:, :-1]),
            u * (kernel @ vector) + kernel @ (u * vector),
            2 * by_differences(u, points[:, -1:]),
            u * (errors @ vector) + errors @ (u * vector),
        ]
    )


def _inverted(matrix: Array) -> tuple[Array, float]:
    """The inverse and the log determinant of a positive definite matrix, which is overwritten."""
    root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    log_determinant = 2 * np.log(root.diagonal()).sum()
    half = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    inverse = half + half.T
    np.einsum("ii->i", inverse)[:] /= 2
    return inverse, float(log_determinant)
