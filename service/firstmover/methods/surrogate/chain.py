"""The full model: a Markov chain over what shape each output has.

An output is a constant, plus slopes in some inputs, plus hinges at some of the shared planes, plus
perhaps a smooth part. Coefficients and the noise's size are integrated out, so the chain moves among
structures alone, by their evidence. A simple follower is thus found to be simple, and then every
response informs the few numbers that describe it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln

from firstmover.game.cost import Array
from firstmover.methods.surrogate import hinges
from firstmover.methods.surrogate.ensemble import Draws, choose, mirrored
from firstmover.methods.surrogate.kernels import Spectrum
from firstmover.methods.surrogate.sites import Indices, Sites
from firstmover.methods.surrogate.smooth import assumed_squares

AMPLITUDES = np.array([0, 0.03, 0.1, 0.3, 1, 3])
AMPLITUDE_PRIOR = np.log([0.6, 0.04, 0.08, 0.12, 0.12, 0.04])
LEVEL_SCALE, SLOPE_SCALE, HINGE_SCALE = 3.0, 3.0, 7.0
"""Prior standard deviations of coefficients, in spreads of the output."""
KINK_ODDS = 0.5
MOST_PLANES = 10
SHARING = np.array([0.15, 0.85])
"""A kink shows in few of the outputs, or in most."""
SIDES = np.array([0, 1, -1])
FAR_PROPOSALS, NEAR_PROPOSALS = 64, 24
PROMISING = 1.5
"""The log evidence for a new plane at which it is worth refining."""


class Structure(NamedTuple):
    """One state of the chain, with the posterior of its coefficients."""

    planes: Array
    sides: Indices
    used: Array
    spectrum: Indices
    amplitude: Array
    noise: Array
    root: Array


class Rest(NamedTuple):
    """The model without one plane, at each of a amplitudes, ready to price candidates for it."""

    weight: Array
    """(m, a, k)"""
    projection: Array
    """(m, a, p + 1, k) onto the p features and, last, the residual."""
    chance: Array
    """(m, a) log posterior of the amplitudes."""


class Chain:
    """`options[j]` lists the spectra open to output j; `memory` is an earlier `remember()`."""

    def __init__(
        self, sites: Sites, options: list[list[Spectrum]], noise: Array, rng: np.random.Generator
    ) -> None:
        self.sites, self.options, self.rng = sites, options, rng
        self.inputs = hinges.lifted(sites.u)
        self.size, self.width = sites.u.shape[1], sites.y.shape[1]
        self.outputs = np.arange(self.width)
        self.squares = sites.spare + assumed_squares(sites)
        self.noise = noise
        self.planes = np.empty((0, self.size + 1))
        self.sides = np.empty((0, self.width), np.intp)
        self.slopes = np.ones((self.width, self.size), bool)
        self.choice = np.zeros(self.width, np.intp)
        counts = np.arange(self.size + 1)
        self.slope_prior = betaln(counts + 0.5, self.size - counts + 0.5)

    @property
    def spectra(self) -> list[Spectrum]:
        return [own[index] for own, index in zip(self.options, self.choice, strict=True)]

    def _features(self, slopes: Any) -> Array:
        """(m, k, p + 1) each output's scaled features and, last, its values, over its noise."""
        columns = np.empty((self.width, len(self.inputs), 2 + self.size + len(self.planes)))
        columns[:, :, 0] = LEVEL_SCALE
        columns[:, :, 1 : 1 + self.size] = SLOPE_SCALE * self.sites.u * slopes[:, None]
        signed = (self.inputs @ self.planes.T) * self.sides.T[:, None]
        columns[:, :, 1 + self.size : -1] = HINGE_SCALE * np.maximum(signed, 0)
        columns[:, :, -1] = self.sites.y.T
        return columns / self.noise[:, None, None]

    def _grams(self, spectra: list[Spectrum], columns: Array) -> tuple[Array, Array, Array]:
        """Weights (m, a, k), weighted features (m, a, p + 1, k) and their Gram matrices."""
        rotated = np.array([s.rotation @ own for s, own in zip(spectra, columns, strict=True)])
        values = np.array([spectrum.values for spectrum in spectra])
        weight = 1 / (1 + ((AMPLITUDES / self.noise[:, None]) ** 2)[..., None] * values[:, None])
        weighted = rotated.mT[:, None] * weight[:, :, None]
        gram = weighted @ rotated[:, None]
        diagonal = np.einsum("...ii->...i", gram)
        diagonal *= 1 + 1e-12
        diagonal[..., :-1] += 1
        diagonal[..., -1] += (self.squares / self.noise**2)[:, None]
        return weight, weighted, gram

    def _evidence(self, root: Array) -> Array:
        logs = np.log(root.diagonal(0, -2, -1))
        return np.asarray(-logs[..., :-1].sum(axis=-1) - self.sites.count * logs[..., -1])

    def _amplitude_evidence(self, weight: Array, root: Array) -> Array:
        return np.asarray(self._evidence(root) + np.log(weight).sum(axis=-1) / 2 + AMPLITUDE_PRIOR)

    def update_kernels(self) -> None:
        columns = self._features(self.slopes)
        scores = []
        for spectra in zip(*self.options, strict=True):
            weight, _, gram = self._grams(list(spectra), columns)
            scores.append(_total(self._amplitude_evidence(weight, np.linalg.cholesky(gram)), 1))
        self.choice = choose(self.rng, np.array(scores).T)

    def update_slopes(self) -> Structure:
        """Draw each output's amplitude, then which slopes it has, then its noise."""
        weight, _, gram = self._grams(self.spectra, self._features(np.ones_like(self.slopes)))
        used = np.ones((self.width, gram.shape[-1]), bool)
        used[:, 1 : 1 + self.size] = self.slopes
        root = _root_of(gram, used[:, None])
        level = choose(self.rng, self._amplitude_evidence(weight, root))
        gram = gram[self.outputs, level]
        for column in 1 + self.rng.permutation(self.size):
            both = np.stack([used, used], axis=1)
            both[:, :, column] = [False, True]
            prior = self.slope_prior[both[:, :, 1 : 1 + self.size].sum(axis=-1)]
            used[:, column] = choose(
                self.rng, self._evidence(_root_of(gram[:, None], both)) + prior
            )
        self.slopes = used[:, 1 : 1 + self.size]
        root = _root_of(gram, used)
        count = self.sites.count
        structure = Structure(
            self.planes, self.sides, used[:, :-1], self.choice, AMPLITUDES[level], self.noise, root
        )
        self.noise = self.noise * root[:, -1, -1] / np.sqrt(count)
        self.noise = np.clip(self.noise, self.sites.floor, 2)
        return structure

    def _rest(self) -> Rest:
        weight, weighted, gram = self._grams(self.spectra, self._features(self.slopes))
        root = np.linalg.cholesky(gram)
        chance = self._amplitude_evidence(weight, root)
        return Rest(weight, np.linalg.inv(root) @ weighted, chance - _total(chance, 1)[:, None])

    def _gains(self, rest: Rest, planes: Array) -> Array:
        """(m, a, 2, c) the log posterior with either side of each of c planes added."""
        signed = HINGE_SCALE * self.inputs @ planes.T
        columns = np.maximum(np.hstack([signed, -signed]), 0)
        spectra = self.spectra
        rotated = {spectrum: spectrum.rotation @ columns for spectrum in dict.fromkeys(spectra)}
        length = np.empty((*rest.chance.shape, columns.shape[1]))
        along = np.empty_like(length)
        for output, spectrum in enumerate(spectra):
            own, projection = rotated[spectrum], rest.projection[output]
            parts = (projection.reshape(-1, len(own)) @ own).reshape(*projection.shape[:2], -1) ** 2
            length[output] = rest.weight[output] @ own**2 - parts[:, :-1].sum(axis=1)
            along[output] = parts[:, -1]
        length = np.maximum(length, 0) + self.noise[:, None, None] ** 2
        left = np.maximum(1 - along / length, 1e-6)
        gain = -(np.log(length) + self.sites.count * np.log(left)) / 2
        gain += (rest.chance + np.log(self.noise)[:, None])[..., None]
        return gain.reshape(*rest.chance.shape, 2, len(planes))

    def _price(self, rest: Rest, planes: Array) -> tuple[Array, Array]:
        """Each plane's log evidence by sharing rate, (2, c), and `_gains`."""
        gains = self._gains(rest, planes)
        either = _total(gains.reshape(self.width, -1, len(planes)), 1)
        rate = SHARING[:, None, None]
        evidence = np.logaddexp(np.log1p(-rate), np.log(rate / 2) + either).sum(axis=1)
        return evidence - np.log(len(SHARING)), gains

    def _nearby(self, rest: Rest, plane: Array, gains: Array) -> tuple[Array, Array]:
        """Proposals around a plane, from the outputs that it helps. `gains` is (m, a, 2)."""
        flat = gains.reshape(self.width, -1)
        level, side = np.divmod(flat.argmax(axis=1), 2)
        belief = 1 / (1 + np.exp(-np.clip(flat.max(axis=1), -30, 30)))
        signed = SIDES[1 + side, None, None] * self.inputs
        active = (
            signed * (signed @ plane > 0)[..., None] * (HINGE_SCALE / self.noise[:, None, None])
        )
        rotated = np.array([s.rotation @ own for s, own in zip(self.spectra, active, strict=True)])
        parts = rest.projection[self.outputs, level] @ rotated
        gram = (rotated.mT * rest.weight[self.outputs, level][:, None]) @ rotated
        gram -= parts[:, :-1].mT @ parts[:, :-1]
        pull, own = parts[:, -1], gram @ plane
        length = np.maximum(own @ plane, 0) + 1
        height = pull @ plane / length
        precision = belief * self.sites.count / np.maximum(1 - height**2 * length, 1e-6)
        slope = (precision * height) @ (pull - height[:, None] * own)
        gram -= own[:, None] * own[:, :, None] / length[:, None, None]
        values, vectors = np.linalg.eigh(np.tensordot(precision * height**2, gram, 1))
        curvature = (vectors * np.maximum(values, 0)) @ vectors.T
        return hinges.near(self.rng, plane, slope, curvature, NEAR_PROPOSALS)

    def _adopt(self, planes: Array, weight: Array, evidence: Array, gains: Array) -> None:
        """Add one of the planes, or none, and draw which side of it each output uses."""
        odds = evidence + weight + np.log(KINK_ODDS)
        pick = int(choose(self.rng, np.r_[odds.ravel(), 0]))
        if pick == odds.size:
            return
        sharing, index = divmod(pick, len(planes))
        rate = SHARING[sharing]
        either = _total(gains[..., index], 1) + np.log(rate / 2)
        sides = SIDES[choose(self.rng, np.c_[np.full(self.width, np.log1p(-rate)), either])]
        if sides.any():
            self.planes = np.vstack([self.planes, planes[index]])
            self.sides = np.vstack([self.sides, sides])

    def move_oldest_plane(self) -> None:
        """Take out the first plane, and put it back last, moved. Or leave it out."""
        plane, self.planes, self.sides = self.planes[0], self.planes[1:], self.sides[1:]
        rest = self._rest()
        planes, weight = self._nearby(rest, plane, self._gains(rest, plane[None])[..., 0])
        self._adopt(planes, weight, *self._price(rest, planes))

    def add_plane(self) -> None:
        if len(self.planes) >= MOST_PLANES:
            return
        rest = self._rest()
        planes = hinges.from_prior(self.rng, self.sites.u, FAR_PROPOSALS)
        weight = np.full(len(planes), -np.log(len(planes)))
        evidence, gains = self._price(rest, planes)
        reached = PROMISING
        for _ in range(4):
            best = int(evidence.max(axis=0).argmax())
            if evidence[:, best].max() < reached:
                break
            reached = evidence[:, best].max() + 1
            planes, weight = self._nearby(rest, planes[best], gains[..., best])
            evidence, gains = self._price(rest, planes)
        self._adopt(planes, weight, evidence, gains)

    def run(self, steps: int) -> list[Structure]:
        """Sweep until about `steps` planes have been tried, and return each sweep's structure."""
        structures = []
        while steps > 0 or len(structures) < 3:
            if len(structures) % 3 == 0:
                self.update_kernels()
            steps -= 2 + len(self.planes)
            for _ in range(len(self.planes)):
                self.move_oldest_plane()
            self.add_plane()
            structures.append(self.update_slopes())
        return structures

    def draw(self, structures: list[Structure], pairs: int) -> Draws:
        """Pairs of coefficient draws, from the latest structures backwards and round again."""
        structures = structures[::-1][:pairs]
        signed = [
            side * plane
            for structure in structures
            for plane, sides in zip(structure.planes, structure.sides, strict=True)
            for side in (1, -1)
            if side in sides
        ]
        planes = np.array(signed).reshape(-1, self.size + 1).T
        spectra = list(dict.fromkeys(spectrum for own in self.options for spectrum in own))
        numbers = np.array([[spectra.index(spectrum) for spectrum in own] for own in self.options])
        linear = 1 + self.size
        mean = np.zeros((pairs, self.width, linear + len(signed)))
        deviation = np.zeros_like(mean)
        spectrum = np.zeros((pairs, self.width), np.intp)
        amplitude, noise = np.zeros(spectrum.shape), np.zeros(spectrum.shape)
        column, count = linear, self.sites.count
        for first, structure in enumerate(structures):
            own = slice(first, None, len(structures))
            root = structure.root
            shape = noise[own].shape
            scale = root[:, -1, -1] * np.sqrt(
                (1 + 2 / count) / self.rng.chisquare(count + 2, shape)
            )
            noise[own], amplitude[own] = scale * structure.noise, scale * structure.amplitude
            spectrum[own] = numbers[self.outputs, structure.spectrum]
            spread = np.linalg.inv(root[:, :-1, :-1]).mT * structure.used[..., None]
            centre = np.matvec(spread, root[:, -1, :-1])
            shock = scale[..., None] * np.matvec(
                spread, self.rng.normal(size=(*shape, len(centre.T)))
            )
            mean[own, :, :linear], deviation[own, :, :linear] = (
                centre[:, :linear],
                shock[..., :linear],
            )
            for index, sides in enumerate(structure.sides, linear):
                for side in (1, -1):
                    if side in sides:
                        mean[own, :, column] = centre[:, index] * (sides == side)
                        deviation[own, :, column] = shock[..., index] * (sides == side)
                        column += 1

        def basis(u: Array) -> Array:
            bends = HINGE_SCALE * np.maximum(hinges.lifted(u) @ planes, 0)
            return np.hstack([np.full((len(u), 1), LEVEL_SCALE), SLOPE_SCALE * u, bends])

        return Draws(basis, mirrored(mean, deviation), spectra, spectrum, amplitude, noise)


def _root_of(gram: Array, used: Any) -> Array:
    """The Cholesky factor of `gram` with the unused features cut off from the rest."""
    both = used[..., None] & used[..., None, :]
    return np.linalg.cholesky(np.where(both, gram, np.eye(gram.shape[-1])))


def _total(logs: Array, axis: int) -> Array:
    """The log of a sum of exponentials. SciPy's takes ten times as long on arrays this small."""
    top = logs.max(axis=axis, keepdims=True)
    return np.asarray(np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis))
