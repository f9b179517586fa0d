"""Plausible followers: whole response functions, drawn from the posterior.

Draws come in mirrored pairs about a common mean, so that a few already average to the truth. A
model supplies the parametric part. The smooth part is a draw from its prior, corrected to pass
through what the data leave over (Wilson and others, 2020).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.kernels import WAVES, Basis, Spectrum
from firstmover.methods.surrogate.shapes.kinks.planes import lifted
from firstmover.methods.surrogate.sites import Indices, Sites, totals


class Term(NamedTuple):
    """Adds `weights @ basis(u).T` to some rows. Row `draw * outputs + output` is one function."""

    basis: Basis
    rows: Indices
    """(r,) ascending."""
    weights: Array
    """(r, p)"""

    def values(self, u: Array) -> Array:
        """(r, q). A term on all rows may have a basis for each output, (m, q, p)."""
        columns = self.basis(u)
        if columns.ndim == 2:
            return self.weights @ columns.T
        by_output = self.weights.reshape(-1, len(columns), columns.shape[-1]).swapaxes(0, 1)
        return np.asarray((by_output @ columns.mT).swapaxes(0, 1).reshape(-1, len(u)))


class Draws(NamedTuple):
    """What a model drew for some outputs: P pairs of each of its m."""

    basis: Basis
    weights: Array
    """(2P, m, p)"""
    spectra: list[Spectrum]
    spectrum: Indices
    """(P, m) which of `spectra` shapes the smooth part."""
    amplitude: Array
    """(P, m) of the smooth part; 0 for none."""
    noise: Array
    """(P, m)"""


@dataclass(frozen=True)
class Paths:
    """S draws of c independent components, of which y is `level + components @ mixing`."""

    terms: list[Term]
    size: int
    level: Array
    """(m,)"""
    mixing: Array
    """(c, m)"""
    noise: Array
    """(c,) the standard deviation of each component's error."""
    planes: Array | None = None
    """(S, d + 1, m) each draw's own linear function, added to y."""
    sway: Array | None = None
    """(S, c, m) each draw's own addition to `mixing`. They add up to 0."""

    def components(self, u: Array) -> Array:
        """(S, c, q) at the points u, (q, d)."""
        values = np.zeros((self.size * len(self.mixing), len(u)))
        for term in self.terms:
            values[term.rows] += term.values(u)
        return values.reshape(self.size, len(self.mixing), len(u))

    def responses(self, u: Array) -> Array:
        """(S, q, m)"""
        mixing = self.mixing if self.sway is None else self.mixing + self.sway
        y = self.level + self.components(u).mT @ mixing
        return np.asarray(y if self.planes is None else y + lifted(u) @ self.planes)

    def mean(self) -> Self:
        """A single draw, which is the average of all."""
        terms = []
        for term in self.terms:
            rows, label = np.unique(term.rows % len(self.mixing), return_inverse=True)
            terms.append(Term(term.basis, rows, totals(label, term.weights) / self.size))
        planes = None if self.planes is None else self.planes.mean(axis=0, keepdims=True)
        return replace(self, terms=terms, size=1, planes=planes, sway=None)

    def head(self, size: int) -> Self:
        """The first draws alone."""
        size = min(size, self.size)
        ends = [np.searchsorted(term.rows, size * len(self.mixing)) for term in self.terms]
        terms = [
            Term(term.basis, term.rows[:end], term.weights[:end])
            for term, end in zip(self.terms, ends, strict=True)
            if end
        ]
        planes = None if self.planes is None else self.planes[:size]
        sway = None if self.sway is None else self.sway[:size]
        return replace(self, terms=terms, size=size, planes=planes, sway=sway)


def mirrored(mean: Array, deviation: Array) -> Array:
    """(P, ...) twice to (2P, ...): each mean plus and then minus its deviation."""
    pairs = np.stack([mean + deviation, mean - deviation], axis=1)
    return pairs.reshape(-1, *pairs.shape[2:])


def choose(rng: np.random.Generator, log_weight: Array) -> Indices:
    """A random position along the last axis, with odds `exp(log_weight)`."""
    return np.asarray((log_weight + rng.gumbel(size=log_weight.shape)).argmax(axis=-1))


def complete(draws: Draws, sites: Sites, outputs: Indices, rng: np.random.Generator) -> list[Term]:
    """The terms of whole functions, for the columns `outputs` of `sites.y`.

    Matheron's rule: with f and e drawn from the priors of the smooth part and of the noise, and r
    what the parametric part leaves, a draw is f(u) + k(u, sites) (K + noise²)⁻¹ (r - f(sites) - e).
    """
    pairs, width = len(draws.noise), sites.y.shape[1]
    rows = np.arange(2 * pairs)[:, None] * width + outputs
    terms = [Term(draws.basis, rows.ravel(), draws.weights.reshape(rows.size, -1))]
    unexplained = sites.y.T[outputs] - terms[0].values(sites.u).reshape(*rows.shape, -1)
    for index, spectrum in enumerate(draws.spectra):
        pair, output = np.nonzero((draws.spectrum == index) & (draws.amplitude > 0))
        if not len(pair):
            continue
        waves = spectrum.kernel.waves(sites.u.shape[1], rng)
        prior = mirrored(np.zeros(1), rng.normal(size=(len(pair), WAVES)))
        error = mirrored(np.zeros(1), rng.normal(size=(len(pair), len(sites.u))))
        draw = (2 * pair[:, None] + np.arange(2)).ravel()
        pair, output = pair.repeat(2), output.repeat(2)
        amplitude, noise = draws.amplitude[pair, output, None], draws.noise[pair, output, None]
        prior *= amplitude
        left = unexplained[draw, output] - prior @ waves(sites.u).T
        rotated = (sites.whitened(left.T).T - noise * error) @ spectrum.vectors
        correction = (rotated / (spectrum.values + (noise / amplitude) ** 2)) @ spectrum.rotation
        order = np.argsort(rows[draw, output])
        weights = np.hstack([prior, correction])[order]
        terms.append(Term(_joined(waves, spectrum.covariance), rows[draw, output][order], weights))
    return terms


def _joined(first: Basis, second: Basis) -> Basis:
    return lambda u: np.hstack([first(u), second(u)])
