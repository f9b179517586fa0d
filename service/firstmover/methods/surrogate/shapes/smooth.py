"""The quick model: a linear trend plus a Gaussian process, for all outputs at once.

Every setting on a grid of kernels and of signal-to-noise ratios is weighed by its evidence, for
each output. The grid includes a purely linear follower and a constant one.

With unit noise, y has the covariance C = I + curve K + trend TT'. In K's eigenbasis the first two
terms are a diagonal 1 / `weight`, and the third is added by Woodbury's identity, in the eigenbasis
of T' weight T. With the noise's scale integrated out, the log evidence of N answers is
-(log|C| + N log y'C⁻¹y) / 2.
"""

from functools import cached_property

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Draws, mirrored
from firstmover.methods.surrogate.shapes.kernels import ROUNDING, Basis, Matern52, Spectrum
from firstmover.methods.surrogate.sites import Indices, Sites

CURVE_RATIOS = np.r_[0, np.logspace(-2, 4, 15), np.logspace(4.6, 10, 8)]
"""The smooth part's variance over the noise's. The grid is coarser where noise hardly matters."""
TREND_RATIOS = np.r_[np.logspace(-2, 6, 9), 1e8, 1e10, 1e12]
"""Likewise for a slope."""
PILOT_KERNEL = Matern52(0.4)
"""Midway between the short kernel and the long one."""
LEVEL_SCALE = 2.0
"""The constant's prior deviation, over a slope's. A prior belief."""
USUAL_CURVE, CURVE_DOUBT, USUAL_RISE = 0.4, 1.5, 3.0
"""In spreads: the smooth part's size, the deviation of its log, and the trend's rise.
Prior beliefs."""
CURVE_CHARGE = 1.7
"""Minus the log prior of the usual size. The sizes on the grid then weigh about as much as none."""
QUIET, QUIET_CHARGE = 0.02, 3.0
"""Less noise than this, in spreads, pays up to so much log evidence. Prior beliefs."""
BLOCK = 64
"""Covariances are computed for this many points at a time, which keeps them in the cache."""


def trend(u: Array) -> Array:
    return np.hstack([np.full((len(u), 1), LEVEL_SCALE), u])


class SmoothFit:
    """The posterior over the grid, for standardised sites. Settings are (kernel, curve, trend)."""

    def __init__(self, sites: Sites, spectra: list[Spectrum], basis: Basis = trend) -> None:
        self.sites, self.spectra, self.basis = sites, spectra, basis
        values = np.array([spectrum.values for spectrum in spectra])
        self.y = np.array([spectrum.rotation @ sites.y for spectrum in spectra])
        self.trend = np.array([spectrum.rotation @ basis(sites.u) for spectrum in spectra])
        self.weight = 1 / (1 + CURVE_RATIOS[:, None] * values[:, None])
        weighted = self.trend.mT[:, None] * self.weight[:, :, None]
        strength, self.axes = np.linalg.eigh(weighted @ self.trend[:, None])
        strength = np.maximum(strength, ROUNDING * strength[..., -1:])
        self.pull = self.axes.mT @ (weighted @ self.y[:, None])
        self.variance = 1 / (strength[:, :, None] + 1 / TREND_RATIOS[:, None])
        total = (self.weight @ self.y**2)[:, :, None]
        squares = np.maximum(total - self.variance @ self.pull**2, 1e-12 * total)
        squares += sites.squares
        self.errors = np.sqrt(squares / sites.count)
        volume = np.log(self.weight).sum(axis=-1)[..., None]
        volume = volume + np.log(self.variance / TREND_RATIOS[:, None]).sum(axis=-1)
        score = (volume[..., None] - sites.count * np.log(squares)) / 2 + self.log_prior()
        self.score: Array = score.reshape(-1, sites.y.shape[1]).T
        """(m, settings) log posterior."""

    def log_prior(self) -> Array:
        """Half for no curve at all. Otherwise, both parts are about as large as the spread."""
        curve = np.log(self.errors[:, 1:] * np.sqrt(CURVE_RATIOS[1:, None, None]) / USUAL_CURVE)
        slope = self.errors * np.sqrt(TREND_RATIOS[:, None] * self.sites.u.shape[1])
        prior = -np.abs(np.log(slope / USUAL_RISE)) - np.log(QUIET / self.errors).clip(
            0, QUIET_CHARGE
        )
        prior[:, 1:] -= CURVE_CHARGE + (curve / CURVE_DOUBT) ** 2 / 2
        return np.asarray(prior)

    def _unravel(self, setting: Indices) -> tuple[Indices, ...]:
        return np.unravel_index(setting, self.errors.shape[:3])

    @property
    def evidences(self) -> Array:
        """(m,) the log marginal likelihood, at each output's likeliest setting."""
        return np.asarray(self.score.max(axis=1))

    @property
    def evidence(self) -> float:
        return float(self.evidences.sum())

    @cached_property
    def noise(self) -> Array:
        """(m,) the geometric mean over the posterior."""
        odds = np.exp(self.score - self.score.max(axis=1, keepdims=True))
        logs = np.log(self.errors).reshape(-1, len(odds)).T
        return np.asarray(np.exp(np.average(logs, axis=1, weights=odds)))

    def predict(self, u: Array) -> Array:
        """(q, m) under each output's likeliest setting."""
        kernel, curve, slope = self._unravel(self.score.argmax(axis=1))
        outputs = np.arange(len(kernel))
        along = self.variance[kernel, curve, slope] * self.pull[kernel, curve, :, outputs]
        slopes = np.matvec(self.axes[kernel, curve], along)
        values = self.basis(u) @ slopes.T
        for index, spectrum in enumerate(self.spectra):
            own = np.flatnonzero((kernel == index) & (curve > 0))
            if len(own):
                left = self.y[index][:, own] - self.trend[index] @ slopes[own].T
                left *= CURVE_RATIOS[curve[own]] * self.weight[index, curve[own]].T
                left = spectrum.rotation.T @ left
                for rows in (slice(row, row + BLOCK) for row in range(0, len(u), BLOCK)):
                    values[rows, own] += spectrum.covariance(u[rows]) @ left
        return np.asarray(values)

    def slack(self) -> Array:
        """(k, m) one minus each site's leverage on its own prediction, for independent errors."""
        best, member = np.unique(self.score.argmax(axis=1), return_inverse=True)
        columns = []
        for kernel, curve, slope in zip(*self._unravel(best), strict=True):
            vectors, weight = self.spectra[kernel].vectors, self.weight[kernel, curve]
            linear = vectors @ (weight[:, None] * self.trend[kernel]) @ self.axes[kernel, curve]
            columns.append(vectors**2 @ weight - linear**2 @ self.variance[kernel, curve, slope])
        return np.asarray(np.clip(np.array(columns).T[:, member], 1e-12, 1))

    def draw(self, outputs: Indices, pairs: int, rng: np.random.Generator) -> Draws:
        score = self.score[outputs]
        odds = np.exp(score - score.max(axis=1, keepdims=True)).cumsum(axis=1)
        picks = [np.searchsorted(row, row[-1] * rng.random(pairs)) for row in odds]
        kernel, curve, slope = self._unravel(np.array(picks).T)
        count = self.sites.count
        noise = self.errors[kernel, curve, slope, outputs]
        noise *= np.sqrt((count + 2) / rng.chisquare(count + 2, noise.shape))
        variance, pull = self.variance[kernel, curve, slope], self.pull[kernel, curve, :, outputs]
        mean, deviation = np.empty_like(pull), rng.normal(size=pull.shape)
        for index, ratio in np.unique(np.c_[kernel.ravel(), curve.ravel()], axis=0):
            own, axes = (kernel == index) & (curve == ratio), self.axes[index, ratio]
            mean[own] = (variance[own] * pull[own]) @ axes.T
            # The symmetric square root does not depend on the eigenvectors' signs.
            deviation[own] = (np.sqrt(variance[own]) * (deviation[own] @ axes)) @ axes.T
        weights = mirrored(mean, noise[..., None] * deviation)
        amplitude = noise * np.sqrt(CURVE_RATIOS[curve])
        return Draws(self.basis, weights, self.spectra, kernel, amplitude, noise)


def pilot(sites: Sites, basis: Basis = trend) -> tuple[SmoothFit, Array, Array]:
    """A first fit, with the level and spread by which its outputs are standardised."""
    scaled, level, spread = sites.standardised()
    return SmoothFit(scaled, [Spectrum(PILOT_KERNEL, scaled)], basis), level, spread
