"""The evidence for a structure, and for changes to it, with all coefficients integrated out.

An output is a constant, plus slopes, plus hinges, plus a smooth part. In its kernel's eigenbasis
that is a weighted linear regression, so one Cholesky factor gives its evidence. Shapes: m outputs,
a amplitudes of the smooth part, k sites, p features and c candidates.

With features F, W = 1 / (1 + (amplitude / noise)² eigenvalues), and F and y over the noise, factor

    [F'WF + I  F'Wy]
    [y'WF      y'Wy] = LL'.

L's last diagonal entry r is the length of the residual. With the overall scale integrated out, the
log evidence of N answers is Σ log W / 2 - Σ log L_ii - N log r, where i runs over the features.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.kernels import ROUNDING, Spectrum
from firstmover.methods.surrogate.shapes.kinks.planes import shaped
from firstmover.methods.surrogate.sites import Indices, Sites

AMPLITUDES = np.array([0, 0.03, 0.1, 0.3, 1, 3])
"""Of the smooth part, in spreads of the output: half a decade apart, over all that can show."""
USUAL_AMPLITUDE = float(AMPLITUDES[3])
AMPLITUDE_PRIORS = np.log(
    [[0.92, 0.008, 0.016, 0.024, 0.024, 0.008], [0.2, 0.08, 0.2, 0.24, 0.2, 0.08]]
)
"""For a follower that is made of flat pieces, and for one that curves. A curve in one output is a
reason to expect one in the others, even where it is too slight to show. Prior beliefs."""
LEVEL_SCALE, SLOPE_SCALE, HINGE_SCALE = 3.0, 3.0, 7.0
"""Standard deviations of coefficients, in spreads of the output. Prior beliefs: a straight line
across the box has a slope of 3.5, and a hinge that spans half of it about twice that."""
SIDES = np.array([1, -1])
USUAL_NOISE = 0.05
"""In spreads. A prior belief."""
LEAST_LEFT = 1e-6
"""One step may shrink the residual's squares to this share; less would be rounding error."""


def linear_features(u: Array) -> Array:
    """(q, 1 + d) the constant and the slopes, scaled so that their weights are standard normal."""
    return np.hstack([np.full((len(u), 1), LEVEL_SCALE), SLOPE_SCALE * u])


def log_total(logs: Array, axis: int) -> Array:
    """The log of a sum of exponentials. SciPy's is far slower on arrays this small."""
    top = logs.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis))


def root_of(gram: Array, used: NDArray[np.bool_]) -> Array:
    """The Cholesky factor of `gram` with the unused features cut off from the rest."""
    both = used[..., None] & used[..., None, :]
    return np.linalg.cholesky(np.where(both, gram, np.eye(gram.shape[-1])))


class Regression:
    """`features`, (m, k, p), are scaled so that their coefficients are standard normal.

    `nature` picks one of the `AMPLITUDE_PRIORS`.
    """

    def __init__(
        self, sites: Sites, spectra: list[Spectrum], noise: Array, features: Array, nature: int
    ) -> None:
        self.sites, self.spectra, self.noise = sites, spectra, noise
        self.outputs = np.arange(len(noise))
        rotated = self._rotated(np.dstack([features, sites.y.T]))
        values = np.array([spectrum.values for spectrum in spectra])
        self.weight = 1 / (1 + ((AMPLITUDES / noise[:, None]) ** 2)[..., None] * values[:, None])
        self.weighted = rotated.mT[:, None] * self.weight[:, :, None]
        self.gram: Array = self.weighted @ rotated[:, None]
        """(m, a, p + 1, p + 1) of the features and, last, the output."""
        diagonal = np.einsum("...ii->...i", self.gram)
        diagonal *= 1 + 1e-12
        diagonal[..., :-1] += 1
        diagonal[..., -1] += (sites.squares / noise**2)[:, None]
        self.prior: Array = np.log(self.weight).sum(axis=-1) / 2 + AMPLITUDE_PRIORS[nature]
        """(m, a) the part of the log posterior that no feature changes."""
        self.prior[:, 1:] -= np.array([[spectrum.kernel.charge] for spectrum in spectra])

    def _rotated(self, columns: Array) -> Array:
        rotated = [
            spectrum.rotation @ own for spectrum, own in zip(self.spectra, columns, strict=True)
        ]
        return np.asarray(np.array(rotated) / self.noise[:, None, None])

    def fit(self, root: Array) -> Array:
        """The rest of the log posterior, from factors of `gram`."""
        logs = np.log(root.diagonal(0, -2, -1))
        return np.asarray(-logs[..., :-1].sum(axis=-1) - self.sites.count * logs[..., -1])

    @cached_property
    def root(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.gram), float)

    @cached_property
    def evidence(self) -> Array:
        """(m,)"""
        return log_total(self.fit(self.root) + self.prior, 1)

    @cached_property
    def chance(self) -> Array:
        """(m, a) the log posterior of the amplitudes."""
        return np.asarray(self.fit(self.root) + self.prior - self.evidence[:, None])

    @cached_property
    def projection(self) -> Array:
        """(m, a, p + 1, k) onto the features and, last, onto the residual."""
        return np.asarray(np.linalg.inv(self.root) @ self.weighted)

    def gains(self, signals: Array, widths: Array) -> Array:
        """(m, a, 2, c) `chance` plus the evidence for a kink on each side of `signals`, (k, c).

        A column adds one row to L. Its diagonal entry is the `length` that the features leave of
        the column, and r² keeps the share 1 - `along` / `length` (both are squares).
        """
        columns = HINGE_SCALE * np.hstack([shaped(signals, widths), shaped(-signals, widths)])
        rotated = {
            spectrum: spectrum.rotation @ columns for spectrum in dict.fromkeys(self.spectra)
        }
        length = np.empty((*self.chance.shape, columns.shape[1]))
        along = np.empty_like(length)
        for output, spectrum in enumerate(self.spectra):
            own, projection = rotated[spectrum], self.projection[output]
            parts = (projection.reshape(-1, len(own)) @ own).reshape(*projection.shape[:2], -1) ** 2
            length[output] = self.weight[output] @ own**2 - parts[:, :-1].sum(axis=1)
            along[output] = parts[:, -1]
        length = np.maximum(length, 0) + self.noise[:, None, None] ** 2
        left = np.maximum(1 - along / length, LEAST_LEFT)
        gain = -(np.log(length) + self.sites.count * np.log(left)) / 2
        gain += (self.chance + np.log(self.noise)[:, None])[..., None]
        return np.asarray(gain.reshape(*self.chance.shape, 2, -1))

    def _leftovers(self, columns: Array, level: Indices) -> tuple[Array, Array]:
        """What the features leave of `columns`, (m, k, c), as two inner products.

        They are with the unit residual, (m, c), and with itself, (m, c, c).
        """
        rotated = self._rotated(columns)
        parts = self.projection[self.outputs, level] @ rotated
        gram = (rotated.mT * self.weight[self.outputs, level][:, None]) @ rotated
        return parts[:, -1], gram - parts[:, :-1].mT @ parts[:, :-1]

    def hinge_slopes(self, inputs: Array, numbers: Array, gains: Array) -> tuple[Array, Array]:
        """The slope and curvature of the evidence for a new hinge on `inputs @ numbers`.

        Its `gains`, (m, a, 2), say which outputs would use it, and on which side. With h its
        height, J its derivatives by `numbers` and e the residual, Gauss-Newton gives N h J'e / e'e
        and N h² J'J / e'e, for what the features and the hinge itself leave of J.
        """
        flat = gains.reshape(len(gains), -1)
        level, side = np.divmod(flat.argmax(axis=1), 2)
        belief = 1 / (1 + np.exp(-np.clip(flat.max(axis=1), -30, 30)))
        signed = SIDES[side, None, None] * inputs
        pull, gram = self._leftovers(
            HINGE_SCALE * signed * (signed @ numbers > 0)[..., None], level
        )
        own = gram @ numbers
        length = np.maximum(own @ numbers, 0) + 1
        height = pull @ numbers / length
        precision = belief * self.sites.count / np.maximum(1 - height**2 * length, LEAST_LEFT)
        gram -= own[:, None] * own[:, :, None] / length[:, None, None]
        slope = (precision * height) @ (pull - height[:, None] * own)
        return slope, _positive(np.einsum("j,jab->ab", precision * height**2, gram))

    def coefficients(self, level: Indices) -> Array:
        """(m, p) the posterior means."""
        root = self.root[self.outputs, level]
        return np.asarray(
            np.linalg.solve(root[:, :-1, :-1].mT, root[:, -1, :-1, None])[..., 0], float
        )

    def slopes(self, jacobian: Array, level: Indices) -> tuple[Array, Array]:
        """The evidence's slope and curvature in what moves the fit by `jacobian`, (m, k, c).

        By Gauss-Newton they are N J'e / e'e and N J'J / e'e, for the residual e.
        """
        pull, gram = self._leftovers(jacobian, level)
        residual = self.root[self.outputs, level, -1, -1]
        precision = self.sites.count / residual**2
        return (precision * residual) @ pull, _positive(np.einsum("j,jab->ab", precision, gram))

    def noise_squares(
        self, root: Array, used: NDArray[np.bool_], level: Indices
    ) -> tuple[Array, Array]:
        """What the fit leaves to the noise: squares and degrees of freedom, both (m,).

        The freedom is the trace of I - H, for the hat matrix H (MacKay, 1992).
        """
        parts = (np.linalg.inv(root) @ (self.weighted[self.outputs, level] * used[..., None])) ** 2
        squares = parts[:, -1].sum(axis=1) * (root[:, -1, -1] * self.noise) ** 2 + self.sites.spare
        freedom = self.weight[self.outputs, level].sum(axis=1) - parts[:, :-1].sum(axis=(1, 2))
        return squares, np.maximum(freedom, 0) + self.sites.count - len(self.sites.u)


def _positive(curvature: Array) -> Array:
    """Rounding can leave a curvature slightly indefinite. Rows that are all 0 stay so."""
    values, vectors = np.linalg.eigh(curvature)
    live = curvature.diagonal() > 0
    return np.asarray(
        (vectors * np.maximum(values, ROUNDING * values[-1])) @ vectors.T * live * live[:, None]
    )
