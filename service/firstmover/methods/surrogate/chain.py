"""The full model: a Markov chain over what shape each output has.

The chain moves among structures (which slopes, which kinks, which kernel) by their evidence. So a
simple follower is found to be simple, and then every response informs the few numbers that describe
it. Moves resample by importance, which is close to exact sampling and mixes in a few sweeps.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln

from firstmover.game.cost import Array
from firstmover.methods.surrogate import proposals
from firstmover.methods.surrogate.ensemble import choose
from firstmover.methods.surrogate.kernels import Spectrum
from firstmover.methods.surrogate.kinks import Kinks, from_prior, lifted
from firstmover.methods.surrogate.regression import (
    AMPLITUDES,
    HINGE_SCALE,
    LEVEL_SCALE,
    SIDES,
    SLOPE_SCALE,
    USUAL_NOISE,
    Regression,
    log_total,
    root_of,
)
from firstmover.methods.surrogate.sites import Indices, Sites
from firstmover.methods.surrogate.structure import Structure

KINK_ODDS = 0.5
MOST_PLANES = 10
MOST_TOGETHER = 6
SHARING = np.array([0.15, 0.85])
"""A kink shows in few of the outputs, or in most."""
FAR_PROPOSALS, NEAR_PROPOSALS, JOINT_PROPOSALS = 64, 20, 4
PROMISING, REFINEMENTS = 1.5, 4
"""A new plane with this log evidence is refined, so many times at most."""
OCCAM_CHARGE = 2.0
"""Roughly the log evidence that a plane pays for each of its numbers."""
FEWEST_SWEEPS, KERNEL_PERIOD = 2, 3


class Chain:
    """For standardised sites. `noise` is a first guess, (m,)."""

    def __init__(
        self, sites: Sites, spectra: list[Spectrum], noise: Array, rng: np.random.Generator
    ) -> None:
        self.sites, self.spectra, self.noise, self.rng = sites, spectra, noise, rng
        self.size, self.width = sites.u.shape[1], sites.y.shape[1]
        self.kinks = Kinks.none(self.size, self.width)
        self.slopes = np.ones((self.width, self.size), bool)
        self.kernel: Indices = np.zeros(self.width, np.intp)
        counts = np.arange(self.size + 1)
        self._slope_prior = betaln(counts + 0.5, self.size - counts + 0.5)

    def resume(self, kinks: Kinks, slopes: NDArray[np.bool_]) -> None:
        """Start where an earlier chain stopped, if that had the same shape."""
        if slopes.shape == self.slopes.shape:
            self.slopes = slopes
            self.kinks = kinks if len(kinks.planes) else self.kinks

    def run(self, moves: float) -> list[Structure]:
        """Sweep for about so many moves. Returns each sweep's structure, bar the first quarter."""
        structures: list[Structure] = []
        most = max(int(moves / FEWEST_SWEEPS) - 3, 2)
        while moves > 0 or len(structures) < FEWEST_SWEEPS:
            if len(structures) % KERNEL_PERIOD == 0:
                self._choose_kernels()
            count = min(len(self.kinks.planes), most)
            moves -= 2 + count
            for _ in range(count):
                self._move_oldest_plane()
            if len(self.kinks.planes) < MOST_PLANES:
                self._add_plane()
            if self.kinks.entangled():
                self._move_planes_together()
                moves -= 2
            structures.append(self._choose_slopes())
        return structures[len(structures) // 4 :]

    def _regression(self, kinks: Kinks, slopes: NDArray[np.bool_], kernel: Indices) -> Regression:
        u = self.sites.u
        features = np.empty((self.width, len(u), 1 + self.size + len(kinks.planes)))
        features[:, :, 0] = LEVEL_SCALE
        features[:, :, 1 : 1 + self.size] = SLOPE_SCALE * u * slopes[:, None]
        hinges = np.maximum(kinks.signals(self.sites.u) * kinks.sides.T[:, None], 0)
        features[:, :, 1 + self.size :] = HINGE_SCALE * hinges
        return Regression(
            self.sites, [self.spectra[index] for index in kernel], self.noise, features
        )

    def _with(self, kinks: Kinks) -> Regression:
        return self._regression(kinks, self.slopes, self.kernel)

    def _choose_kernels(self) -> None:
        evidence = [
            self._regression(self.kinks, self.slopes, np.full(self.width, index)).evidence
            for index in range(len(self.spectra))
        ]
        self.kernel = choose(self.rng, np.array(evidence).T)

    def _choose_slopes(self) -> Structure:
        """Draw each output's amplitude, then which slopes it has, then its noise."""
        full = self._regression(self.kinks, np.ones_like(self.slopes), self.kernel)
        used = np.ones((self.width, full.gram.shape[-1]), bool)
        used[:, 1 : 1 + self.size] = self.slopes
        level = choose(self.rng, full.fit(root_of(full.gram, used[:, None])) + full.prior)
        gram = full.gram[full.outputs, level]
        for column in 1 + self.rng.permutation(self.size):
            both = np.stack([used, used], axis=1)
            both[:, :, column] = [False, True]
            prior = self._slope_prior[both[:, :, 1 : 1 + self.size].sum(axis=-1)]
            used[:, column] = choose(self.rng, full.fit(root_of(gram[:, None], both)) + prior)
        self.slopes, root = used[:, 1 : 1 + self.size], root_of(gram, used)
        scores = full.fit(root) + full.prior[full.outputs, level]
        evidence = scores.sum() - self.sites.count * np.log(self.noise).sum()
        evidence -= OCCAM_CHARGE * np.count_nonzero(self.kinks.numbers)
        structure = Structure(
            self.kinks, used[:, :-1], self.kernel, AMPLITUDES[level], self.noise, root, evidence
        )
        squares, freedom = full.noise_squares(root, used, level)
        # The usual noise stands in until the responses can show their own.
        assumed = 0.3**freedom
        noise = np.sqrt((squares + assumed * USUAL_NOISE**2) / (freedom + assumed))
        self.noise = np.clip(noise, self.sites.floor, 2)
        return structure

    def _inputs(self, kinks: Kinks) -> Array:
        """(k, d + 1 + H) what a plane's numbers multiply. With one input, links add nothing."""
        hinges = np.maximum(kinks.signals(self.sites.u), 0) * (self.size > 1)
        return np.hstack([lifted(self.sites.u), hinges])

    def _evidence(self, gains: Array) -> Array:
        """(2, c) the log evidence for each candidate, by how widely it is shared."""
        either = log_total(gains.reshape(self.width, -1, gains.shape[-1]), 1)
        rate = SHARING[:, None, None]
        evidence = np.logaddexp(np.log1p(-rate), np.log(rate / 2) + either).sum(axis=1)
        return np.asarray(evidence - np.log(len(SHARING)))

    def _sides(self, gains: Array, sharing: int) -> Indices:
        """(m,) draw the side that each output uses, from one candidate's gains, (m, a, 2)."""
        rate = SHARING[sharing]
        odds = np.c_[log_total(gains, 1) + np.log(rate / 2), np.full(self.width, np.log1p(-rate))]
        return np.asarray(np.r_[SIDES, 0][choose(self.rng, odds)])

    def _nearby(
        self, rest: Regression, inputs: Array, numbers: Array, gains: Array
    ) -> tuple[Array, Array]:
        slope, curvature = rest.hinge_slopes(inputs, numbers, gains)
        near, weight = proposals.near(
            self.rng, numbers[None], self.size, slope, curvature, NEAR_PROPOSALS
        )
        return near[:, 0] / np.abs(near[:, 0, : self.size]).max(axis=1, keepdims=True), weight

    def _adopt(self, candidates: Array, weight: Array, gains: Array) -> None:
        """Add one of the candidates, or none."""
        odds = self._evidence(gains) + weight + np.log(KINK_ODDS)
        sharing, index = divmod(int(choose(self.rng, np.r_[odds.ravel(), 0])), len(candidates))
        if sharing < len(SHARING) and (sides := self._sides(gains[..., index], sharing)).any():
            plane, links = np.split(candidates[index], [self.size + 1])
            self.kinks = self.kinks.joined(plane, links, sides)

    def _move_oldest_plane(self) -> None:
        """Take out the first plane and put it back last, moved. Or leave it out."""
        kinks = self.kinks
        if kinks.links[:, 0].any():
            self._review_oldest_plane()
            return
        self.kinks = kinks.select(np.arange(1, len(kinks.planes)))
        rest, inputs = self._with(self.kinks), self._inputs(self.kinks)
        numbers = np.r_[kinks.planes[0], kinks.links[0, 1:]]
        gains = rest.gains(inputs @ numbers[:, None])[..., 0]
        candidates, weight = self._nearby(rest, inputs, numbers, gains)
        self._adopt(candidates, weight, rest.gains(inputs @ candidates.T))

    def _review_oldest_plane(self) -> None:
        """It deflects others, so it cannot move alone. Draw its sides again, or leave it out."""
        kinks, order = self.kinks, np.arange(len(self.kinks.planes))
        sides = kinks.sides * (order > 0)[:, None]
        rest = self._with(kinks._replace(sides=sides))
        gains = rest.gains(kinks.signals(self.sites.u)[:, :1])
        numbers = np.count_nonzero(kinks.numbers[0]) + np.count_nonzero(kinks.links[:, 0])
        kept = rest.evidence.sum() + self._evidence(gains)[:, 0] - OCCAM_CHARGE * numbers
        self.kinks = kinks.select(order[1:])
        sharing = int(choose(self.rng, np.r_[kept, self._with(self.kinks).evidence.sum()]))
        if sharing < len(SHARING):
            sides[0] = self._sides(gains[..., 0], sharing)
            self.kinks = kinks._replace(sides=sides).select(np.roll(order, -1))

    def _add_plane(self) -> None:
        rest, inputs = self._with(self.kinks), self._inputs(self.kinks)
        candidates = np.zeros((FAR_PROPOSALS, inputs.shape[1]))
        candidates[:, : self.size + 1] = from_prior(self.rng, self.sites.u, FAR_PROPOSALS)
        weight = np.full(FAR_PROPOSALS, -np.log(FAR_PROPOSALS))
        gains, reached = rest.gains(inputs @ candidates.T), PROMISING
        for _ in range(REFINEMENTS):
            evidence = self._evidence(gains).max(axis=0)
            best = int(evidence.argmax())
            if evidence[best] < reached:
                break
            reached = evidence[best] + 1
            candidates, weight = self._nearby(rest, inputs, candidates[best], gains[..., best])
            gains = rest.gains(inputs @ candidates.T)
        self._adopt(candidates, weight, gains)

    def _move_planes_together(self) -> None:
        """Planes that meet must move together, and only so can two come to deflect each other."""
        kinks = self.kinks
        full, signal, count = self._with(kinks), kinks.signals(self.sites.u), len(kinks.planes)
        level = full.chance.argmax(axis=1)
        sides = kinks.sides.T[:, None]
        heights = HINGE_SCALE * full.coefficients(level)[:, None, 1 + self.size :]
        feedback = np.linalg.inv(np.eye(count) - kinks.links * (signal > 0)[:, None])
        moved = self.rng.permutation(count)[:MOST_TOGETHER]
        effect = np.vecmat(heights * sides * (signal * sides > 0), feedback[..., moved])
        allowed = np.c_[np.ones(kinks.planes.shape), 1 - np.eye(count)][moved]
        jacobian = effect[..., None] * (self._inputs(kinks)[:, None] * allowed)
        slope, curvature = full.slopes(jacobian.reshape(self.width, len(signal), -1), level)
        near, weight = proposals.near(
            self.rng, kinks.numbers[moved], self.size, slope, curvature, JOINT_PROPOSALS
        )
        proposed = np.tile(kinks.numbers, (JOINT_PROPOSALS, 1, 1))
        proposed[:, moved] = near[1:]
        options = [kinks, *map(kinks.renumbered, proposed)]
        evidence = [
            self._with(new).evidence.sum() if new.is_function() else -np.inf for new in options[1:]
        ]
        self.kinks = options[choose(self.rng, weight + np.r_[full.evidence.sum(), evidence])]
