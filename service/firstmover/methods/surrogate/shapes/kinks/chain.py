"""The full model: a Markov chain over what shape each output has.

The chain moves among structures (which slopes, which kinks, which kernel) by their evidence. So a
simple follower is found to be simple, and then every response informs the few numbers that describe
it. Moves resample by importance, which only approximates exact sampling but mixes in a few sweeps.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import choose
from firstmover.methods.surrogate.shapes.kernels import Spectrum
from firstmover.methods.surrogate.shapes.kinks import proposals
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks, inputs, shaped
from firstmover.methods.surrogate.shapes.kinks.proposals import OCCAM_CHARGE
from firstmover.methods.surrogate.shapes.kinks.regression import (
    AMPLITUDE_PRIORS,
    AMPLITUDES,
    HINGE_SCALE,
    LEVEL_SCALE,
    SLOPE_SCALE,
    USUAL_NOISE,
    Regression,
    log_total,
    root_of,
)
from firstmover.methods.surrogate.shapes.kinks.scout import (
    SHARING,
    Candidates,
    Scout,
    draw_sides,
    shared_evidence,
)
from firstmover.methods.surrogate.shapes.kinks.structure import Structure
from firstmover.methods.surrogate.sites import FADING, Indices, Sites

HINGE_ODDS, CLIFF_ODDS = 0.7, 0.02
"""The odds of one more. Prior beliefs."""
MOST_PLANES = 10
"""A time budget."""
TOGETHER = (1, 2, 2, 3, 6)
"""How many planes a joint move takes. Large ones are seldom accepted, and alone would freeze."""
JOINT_PROPOSALS = 4
"""Each takes a whole regression. A time budget."""
MOST_NOISE = 2.0
"""In spreads, which include the noise. More could only be an error of the fit."""
FEWEST_SWEEPS, SETTLING = 2, 0.25
"""The share of a run that is dropped as burn-in. A convention."""
KERNEL_PERIOD, CLIFF_PERIOD = 3, 4
"""Kernels are drawn, and a new plane is sought as a cliff, once in so many sweeps. Time budgets."""


class Chain:
    """For standardised sites. `noise` is a first guess, (m,)."""

    def __init__(
        self, sites: Sites, spectra: list[Spectrum], noise: Array, rng: np.random.Generator
    ) -> None:
        self.sites, self.spectra, self.noise, self.rng = sites, [*spectra], noise.copy(), rng
        self.size, self.width = sites.u.shape[1], sites.y.shape[1]
        self.menu = np.tile(np.arange(len(spectra)), (self.width, 1))
        """(m, c) the `spectra` that each output chooses from."""
        self.kinks = Kinks.none(self.size, self.width)
        self.slopes = np.ones((self.width, self.size), bool)
        self.kernel: Indices = np.zeros(self.width, np.intp)
        self.nature = 0
        """Which of the `AMPLITUDE_PRIORS` holds: flat pieces, or curves."""
        self._signals = self.kinks, self.kinks.signals(sites.u)
        counts = np.arange(self.size + 1)
        self._slope_prior = betaln(counts + 0.5, self.size - counts + 0.5)

    def resume(self, kinks: Kinks, slopes: NDArray[np.bool_]) -> None:
        """Start where an earlier chain stopped, if that had the same shape."""
        if slopes.shape == self.slopes.shape:
            self.slopes = slopes
            self.kinks = kinks if len(kinks.planes) else self.kinks

    def curve_odds(self) -> Array:
        """(m,) the log odds that an output needs more than its slopes and the present kinks."""
        chance = self._regression(self.kinks, np.ones_like(self.slopes), self.kernel).chance
        return log_total(chance[:, 1:], 1) - chance[:, 0]

    def offer(self, output: int, spectrum: Spectrum, noise: float) -> None:
        """A kernel for one output, in place of the first, and the noise that goes with it."""
        self.menu[output, 0] = len(self.spectra)
        self.spectra.append(spectrum)
        self.noise[output] = np.clip(noise, self.sites.floor[output], MOST_NOISE)

    def run(
        self, moves: float, sweeps: int, settled: Callable[[], None] = lambda: None
    ) -> list[Structure]:
        """Until either is spent. Returns each sweep's structure, bar those in the first quarter.

        `settled` is called at the end of that quarter, and may `offer` kernels.
        """
        structures: list[Structure] = []
        first, later = 0, moves * (1 - SETTLING)
        # Where moves are dear, a sweep visits only the planes that have waited longest.
        most = max(int(moves / FEWEST_SWEEPS) - 3, 2)
        while (moves > 0 and len(structures) < sweeps) or len(structures) < FEWEST_SWEEPS:
            if not first and (moves < later or len(structures) >= SETTLING * sweeps):
                first = len(structures)
                settled()
            if (len(structures) - first) % KERNEL_PERIOD == 0:
                self._choose_kernels()
            count = min(len(self.kinks.planes), most)
            moves -= 2 + count
            for _ in range(count):
                self._move_oldest_plane()
            if len(self.kinks.planes) < MOST_PLANES:
                self._adopt(self._scout().far(cliffs=len(structures) % CLIFF_PERIOD == 1))
            if self.kinks.entangled():
                self._move_planes_together(int(self.rng.choice(TOGETHER)))
                moves -= 2
            structures.append(self._choose_slopes())
        return structures[first:]

    def _signal(self, kinks: Kinks) -> Array:
        """At the sites. Links make it dear, and most moves ask for the same one several times."""
        known, signal = self._signals
        if kinks.planes is not known.planes or kinks.links is not known.links:
            self._signals = _, signal = kinks, kinks.signals(self.sites.u)
        return signal

    def _features(self, kinks: Kinks, slopes: NDArray[np.bool_]) -> Array:
        """(m, k, p) at the sites, scaled so that their coefficients are standard normal."""
        u = self.sites.u
        features = np.empty((self.width, len(u), 1 + self.size + len(kinks.planes)))
        features[:, :, 0] = LEVEL_SCALE
        features[:, :, 1 : 1 + self.size] = SLOPE_SCALE * u * slopes[:, None]
        sides = kinks.sides.T[:, None]
        hinges = shaped(self._signal(kinks) * sides, kinks.widths) * (sides != 0)
        features[:, :, 1 + self.size :] = HINGE_SCALE * hinges
        return features

    def _regression(self, kinks: Kinks, slopes: NDArray[np.bool_], kernel: Indices) -> Regression:
        spectra = [self.spectra[index] for index in kernel]
        return Regression(
            self.sites, spectra, self.noise, self._features(kinks, slopes), self.nature
        )

    def _with(self, kinks: Kinks) -> Regression:
        return self._regression(kinks, self.slopes, self.kernel)

    def _choose_kernels(self) -> None:
        """Draw the follower's nature, and then each output's kernel."""
        fits = [self._regression(self.kinks, self.slopes, kernel) for kernel in self.menu.T]
        scores = np.stack([fit.evidence[:, None] + fit.chance for fit in fits], axis=1)
        priors = AMPLITUDE_PRIORS - AMPLITUDE_PRIORS[self.nature]
        evidence = log_total(scores + priors[:, None, None], 3)
        self.nature = int(choose(self.rng, log_total(evidence, 2).sum(axis=1)))
        self.kernel = self.menu[np.arange(self.width), choose(self.rng, evidence[self.nature])]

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
        assumed = FADING**freedom
        noise = np.sqrt((squares + assumed * USUAL_NOISE**2) / (freedom + assumed))
        self.noise = np.clip(noise, self.sites.floor, MOST_NOISE)
        return structure

    def _adopt(self, options: Candidates) -> None:
        """Add one of the candidates, or none."""
        odds = options.evidence + options.weight
        odds += np.log(CLIFF_ODDS if options.widths.any() else HINGE_ODDS)
        sharing, index = divmod(int(choose(self.rng, np.r_[odds.ravel(), 0])), len(options.weight))
        if sharing < len(SHARING):
            sides = draw_sides(self.rng, options.gains[..., index], sharing)
            plane, links = np.split(options.numbers[index], [self.size + 1])
            if sides.any():
                self.kinks = self.kinks.joined(plane, links, sides, options.widths[index])

    def _scout(self) -> Scout:
        return Scout(self._with(self.kinks), self.kinks, self._signal(self.kinks), self.rng)

    def _move_oldest_plane(self) -> None:
        """Take out the first plane and put it back last, moved. Or leave it out."""
        kinks = self.kinks
        if kinks.links[:, 0].any():
            self._review_oldest_plane()
            if self.kinks.entangled() and self.rng.random() < 0.5:
                self._move_planes_together(1)
            return
        self.kinks = kinks.select(np.arange(1, len(kinks.planes)))
        self._adopt(self._scout().near(np.r_[kinks.planes[0], kinks.links[0, 1:]], kinks.widths[0]))

    def _review_oldest_plane(self) -> None:
        """It deflects others, so it cannot move alone. Draw its sides again, or leave it out."""
        kinks, order = self.kinks, np.arange(len(self.kinks.planes))
        sides = kinks.sides * (order > 0)[:, None]
        rest = self._with(kinks._replace(sides=sides))
        gains = rest.gains(self._signal(kinks)[:, :1], kinks.widths[:1])
        numbers = np.count_nonzero(kinks.numbers[0]) + np.count_nonzero(kinks.links[:, 0])
        kept = rest.evidence.sum() + shared_evidence(gains)[:, 0] - OCCAM_CHARGE * numbers
        self.kinks = kinks.select(order[1:])
        sharing = int(choose(self.rng, np.r_[kept, self._with(self.kinks).evidence.sum()]))
        if sharing < len(SHARING):
            sides[0] = draw_sides(self.rng, gains[..., 0], sharing)
            self.kinks = kinks._replace(sides=sides).select(np.roll(order, -1))

    def _move_planes_together(self, most: int) -> None:
        """Planes that meet must move together, and only so can two come to deflect each other."""
        kinks = self.kinks
        full, signal, count = self._with(kinks), self._signal(kinks), len(kinks.planes)
        level = full.chance.argmax(axis=1)
        sides = kinks.sides.T[:, None]
        heights = HINGE_SCALE * full.coefficients(level)[:, None, 1 + self.size :]
        feedback = np.linalg.inv(np.eye(count) - kinks.links * (signal > 0)[:, None])
        moved = self.rng.permutation(np.flatnonzero(kinks.widths == 0))[:most]
        effect = np.vecmat(heights * sides * (signal * sides > 0), feedback[..., moved])
        allowed = kinks.open_to(kinks.numbers[moved])
        jacobian = effect[..., None] * (inputs(self.sites.u, signal)[:, None] * allowed)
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
