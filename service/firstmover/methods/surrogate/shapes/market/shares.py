"""A rival model for outputs that are shares of a market: a `logit`, plus a smooth part if need be.

There are few numbers to learn, so this model is used where its evidence is clearly the greater.
"""

from collections.abc import Iterator
from copy import copy
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Draws, mirrored
from firstmover.methods.surrogate.shapes.kernels import Spectrum, curved_height
from firstmover.methods.surrogate.shapes.kinks.planes import lifted
from firstmover.methods.surrogate.shapes.market.averaging import STRAYS, Form, forms
from firstmover.methods.surrogate.shapes.market.logit import Logit, Market
from firstmover.methods.surrogate.shapes.shape import MARGIN
from firstmover.methods.surrogate.shapes.smooth import CURVE_RATIOS
from firstmover.methods.surrogate.shapes.tailoring import STEEPEST, Tailored
from firstmover.methods.surrogate.sites import Sites

MOST_OUTPUTS, MOST_INPUTS = 32, 24
"""More would take too long to fit."""
CURVED_OUTPUTS, CURVED_SLOPES = 20, 130
"""Past either, a market must win without a smooth part, which is dear, and gets one only then."""
FINALISTS, PASSES, STEPS = 2, 4, 5
"""Forms that are refined, choices of their numbers, and Gauss-Newton steps. Time budgets."""
FLAT_CHARGE, CURVE_CHARGE = 0.5, 3.0
"""Minus the log prior of no smooth part, and of each size of one. Prior beliefs."""
HOPE = 4.0
"""The most log evidence that dropping a number is likely to bring. It only saves time."""
FIRST_AMPLITUDE = 0.1
"""Of the smooth part, in spreads. A fit that starts with none bends its numbers to mimic the curve,
and then never finds that it needs one."""
LEAST_HEIGHT = 0.1
"""An output's own kernel keeps this much of its height where its share is 0. A prior belief."""
ALONG, ACROSS = 0.8, 3.0
"""Its lengths, in widths of the box. Of those tried on random-coefficient demand and on a burner,
the long ones predicted best."""
OWN_KERNEL_HOPE = 12.0
"""It is tried where a market is behind by less log evidence than this an output. A time budget."""
FAINTEST = 0.3
"""The least first guess at a smooth part that is averaged over, in noises. A prior belief."""
SETTLING, FORMS = 2, 8
"""Sweeps over the forms that are dropped, and that are drawn from. Time budgets."""
FIRST_NOISE = 0.01
"""The first pass assumes at least this much, as its first guess is rough."""


class Units(NamedTuple):
    """What standardised sites no longer show."""

    origin: Array
    """(d,) the u at which x is 0."""
    zero: Array
    """(m,) what a response of 0 became."""
    spread: Array
    """(m,) by which the outputs were divided."""


def challenge(
    sites: Sites, units: Units, spectrum: Spectrum, noise: Array, rival: float
) -> "ShareFit | None":
    """The best fit to standardised `sites`, if its log evidence clearly exceeds `rival`."""
    (count, size), width = sites.u.shape, len(noise)
    positive = (units.zero < 0).all() and (sites.y > units.zero - 5 * noise - 0.2).all()
    if not positive or width > MOST_OUTPUTS or size > MOST_INPUTS or count <= 2 * (size + 2):
        return None
    return _best_fit(sites, units, spectrum, noise, rival + MARGIN)


def _best_fit(
    sites: Sites, units: Units, spectrum: Spectrum, noise: Array, rival: float
) -> "ShareFit | None":
    fits = [
        ShareFit(sites, units, spectrum, noise, kind)
        for kind in (Market if len(noise) > 1 else [Market.OPEN])
    ]
    if (units.origin < -0.5).any():
        kind = max(fits, key=lambda fit: fit.evidence).logit.kind
        fits.append(ShareFit(sites, units, spectrum, noise, kind, logarithmic=True))
    best = None
    for fit in sorted(fits, key=lambda fit: -fit.evidence)[:FINALISTS]:
        fit = fit.climb(rival)
        if fit.amplitude.any() and fit.evidence > rival - OWN_KERNEL_HOPE * len(noise):
            fit = max(fit, fit.with_own_kernels().climb(rival), key=lambda fit: fit.evidence)
        if fit.evidence > rival:
            best, rival = fit, fit.evidence
    if best and not best.may_curve:
        best.allow_curves()
    return best


class ShareFit:
    """The posterior's mode and curvature, at first with every number in use."""

    def __init__(
        self,
        sites: Sites,
        units: Units,
        spectrum: Spectrum,
        noise: Array,
        kind: Market,
        *,
        logarithmic: bool = False,
    ) -> None:
        self.sites, self.noise = sites, np.maximum(noise, FIRST_NOISE)
        self.spectra = [spectrum] * len(noise)
        self.zero, self.stretch = units.zero, units.spread.max() / units.spread
        """Shares need all outputs in one unit. These lead back from it to the standardised ones."""
        y = (sites.y - self.zero) / self.stretch
        self.logit = Logit(kind, sites.u, y, units.origin if logarithmic else None)
        self.numbers, self.scale = self.logit.first_guess, self.logit.scale
        self.used = np.ones(len(self.numbers), bool)
        slopes = len(noise) * sites.u.shape[1]
        self.may_curve = len(noise) <= CURVED_OUTPUTS and slopes <= CURVED_SLOPES
        self.amplitude = np.full(len(noise), FIRST_AMPLITUDE * self.may_curve)
        self.weight = 1 / (1 + (self.amplitude / self.noise)[:, None] ** 2 * spectrum.values)
        self.evidence = -np.inf
        self._weigh(self._descend())

    def _residuals(self, numbers: Array) -> Array:
        """(k, m)"""
        fitted = self.zero + self.stretch * self.logit.outputs(self.sites.u, numbers)
        return np.asarray(self.sites.y - fitted)

    def _misses(self, numbers: Array) -> Array:
        """(m, k) in the spectrum's basis."""
        pairs = zip(self.spectra, self._residuals(numbers).T, strict=True)
        return np.array([spectrum.rotation @ own for spectrum, own in pairs])

    def _loss(self, numbers: Array) -> float:
        squares = (self.weight * self._misses(numbers) ** 2).sum(axis=1)
        return float(squares @ self.noise**-2 + ((numbers / self.scale) ** 2).sum())

    def _linearised(self) -> Array:
        """(m, k, p + 1) the derivatives by the scaled numbers and, last, the residuals."""
        jacobian = self.logit.linearised(self.sites.u, self.numbers)[1]
        return np.dstack([self.stretch[:, None, None] * jacobian, self._residuals(self.numbers).T])

    def _normal_equations(self) -> tuple[Array, Array]:
        """The posterior precision of the scaled numbers, and that times their linearised mean."""
        both = self._linearised()
        # Only an output with a smooth part needs the spectrum's basis, which is the dear step.
        curved = self.amplitude > 0
        for output in np.flatnonzero(curved):
            rotated = self.spectra[output].rotation @ both[output]
            both[output] = np.sqrt(self.weight[output, :, None]) * rotated
        both[~curved] = self.sites.whitened(both[~curved])
        both = (both / self.noise[:, None, None]).reshape(-1, both.shape[-1])
        products = both.T @ both
        gram, pull = products[:-1, :-1], products[-1, :-1]
        ridge = 1 + 1e-12 * gram.diagonal()
        scaled = self.numbers / self.scale
        return gram + np.diag(ridge), pull + gram @ scaled + (ridge - 1) * scaled

    def _mode(self, precision: Array, pull: Array) -> Array:
        numbers = np.zeros(len(pull))
        numbers[self.used] = np.linalg.solve(precision[self.used][:, self.used], pull[self.used])
        return np.asarray(numbers * self.scale)

    def _descend(self) -> Array:
        """Gauss-Newton steps, cut short until they help. Returns the last precision."""
        for _ in range(STEPS):
            precision, pull = self._normal_equations()
            step, loss = self._mode(precision, pull) - self.numbers, self._loss(self.numbers)
            for length in 0.4 ** np.arange(7):
                gain = loss - self._loss(self.numbers + length * step)
                if gain > 0:
                    self.numbers = self.numbers + length * step
                    break
            if not gain > 1:
                break
        return precision

    def _weigh(self, precision: Array) -> None:
        """Choose each output's smooth part and noise, and find the evidence by Laplace's method.

        That is the log likelihood and log prior at the mode, less log|precision| / 2.
        """
        sites, outputs = self.sites, np.arange(len(self.noise))
        ratios = CURVE_RATIOS if self.may_curve else CURVE_RATIOS[:1]
        values = np.array([spectrum.values for spectrum in self.spectra])
        weight = 1 / (1 + ratios[:, None] * values[:, None])
        squares = np.matvec(weight, self._misses(self.numbers) ** 2) + sites.squares[:, None]
        score = (np.log(weight).sum(axis=2) - sites.count * np.log(squares)) / 2
        score -= np.where(ratios > 0, CURVE_CHARGE, FLAT_CHARGE)
        best = score.argmax(axis=1)
        freedom = max(sites.count - self.used.sum() / len(outputs), 1)
        self.noise = np.sqrt(squares[outputs, best] / freedom)
        self.weight, self.amplitude = weight[outputs, best], self.noise * np.sqrt(ratios[best])
        root = np.linalg.cholesky(precision[self.used][:, self.used])
        odds = self.logit.log_odds
        prior = -np.logaddexp(0, np.where(self.used, -odds, odds)).sum()
        prior -= ((self.numbers / self.scale) ** 2).sum() / 2
        self.evidence = score.max(axis=1).sum() + prior - np.log(root.diagonal()).sum()

    def climb(self, rival: float) -> Self:
        """The best fit met. Gives up early when the evidence is far behind `rival`."""
        best = copy(self)
        for _ in range(PASSES):
            if not best.evidence > rival - HOPE * best.used.sum() - self.sites.y.size / 10:
                break
            before = self.evidence
            precision, pull = self._normal_equations()
            self.used = select(precision, pull, self.logit.log_odds)
            self.numbers = self._mode(precision, pull)
            self._weigh(self._descend())
            if self.evidence > best.evidence:
                best = copy(self)
            if abs(self.evidence - before) < 1:
                break
        return best

    def with_own_kernels(self) -> Self:
        """With smooth parts that are errors in the shape of each S-curve.

        Such a part varies most along the output's own slope, and shrinks with its sensitivity.
        """
        fit, u = copy(self), self.sites.u
        outputs, sensitivity = self.logit.sensitivity(u, self.numbers)
        logs = np.log(sensitivity + LEAST_HEIGHT * sensitivity.mean(axis=0) + 1e-300)
        slopes, tilts = np.hsplit(np.linalg.lstsq(lifted(u), np.c_[outputs, logs])[0][:-1], 2)
        across = np.eye(u.shape[1]) / (ACROSS**2 * u.shape[1])
        fit.spectra = []
        for slope, tilt in zip(slopes.T, tilts.T, strict=True):
            along = np.outer(slope, slope) / (ALONG * np.abs(slope).sum() + 1e-100) ** 2
            # From a sliver of the box, the tilt could otherwise overflow across the rest.
            tilt /= max(np.abs(tilt).sum() / STEEPEST, 1)
            height = curved_height(np.trace(across + along)) / np.exp(u.mean(axis=0) @ tilt)
            kernel = Tailored(np.linalg.cholesky(across + along), tilt, height)
            fit.spectra.append(Spectrum(kernel, self.sites))
        fit._weigh(self._normal_equations()[0])
        fit._weigh(fit._descend())
        return fit

    def allow_curves(self) -> None:
        self.may_curve = True
        self._weigh(self._normal_equations()[0])
        if self.amplitude.any():
            self._weigh(self._descend())

    def draw(self, pairs: int, rng: np.random.Generator) -> Draws:
        """Of the market linearised about its mode, in each of its plausible forms."""
        width, mode = len(self.noise), (self.numbers / self.scale)[self.used]
        guess = np.maximum(self.amplitude, FAINTEST * self.noise)
        visited = islice(self._forms(guess, rng), SETTLING, SETTLING + FORMS)
        mean, shock = np.zeros((2, pairs, len(mode)))
        amplitude = np.zeros((pairs, width))
        for index, form in enumerate(visited):
            own = slice(index, None, FORMS)
            mean[own], amplitude[own] = form.mean, guess * STRAYS[form.stray]
            shock[own] = rng.normal(size=shock[own].shape) @ np.linalg.inv(form.root)
        weights = mirrored(np.c_[np.ones(pairs), mean - mode], np.c_[np.zeros(pairs), shock])

        def basis(u: Array) -> Array:
            outputs, jacobian = self.logit.linearised(u, self.numbers)
            columns = np.dstack([outputs.T, jacobian[..., self.used]])
            columns *= self.stretch[:, None, None]
            columns[..., 0] += self.zero[:, None]
            return columns

        spectra = [*dict.fromkeys(self.spectra)]
        chosen = np.tile([spectra.index(own) for own in self.spectra], (pairs, 1))
        weights = weights[:, None].repeat(width, axis=1)
        return Draws(basis, weights, spectra, chosen, amplitude, np.tile(self.noise, (pairs, 1)))

    def _forms(self, guess: Array, rng: np.random.Generator) -> Iterator[Form]:
        both = self._linearised()
        both[..., -1] += both[..., :-1] @ (self.numbers / self.scale)
        both = both[..., np.r_[self.used, True]]
        grams, volumes = [], []
        for spectrum, own, amplitude, noise in zip(
            self.spectra, both, guess, self.noise, strict=True
        ):
            rotated = spectrum.rotation @ own / noise
            weight = 1 / (1 + (STRAYS[:, None] * amplitude / noise) ** 2 * spectrum.values)
            grams.append(rotated.T * weight[:, None] @ rotated)
            volumes.append(np.log(weight).sum(axis=1) / 2)
        start = np.searchsorted(STRAYS, self.amplitude > 0)
        return forms(np.array(grams), np.array(volumes), start, rng)


def select(precision: Array, pull: Array, log_odds: Array) -> Array:
    """Which to keep. The sweep operator drops or restores one at a time, while it pays.

    A number with posterior mean b and variance v, under a standard normal prior, is worth
    (b² / v + log v) / 2 in log evidence. Sweeping (Goodnight, 1979) keeps every b and v at hand.
    """
    covariance = np.linalg.inv(precision)
    table = np.c_[-covariance, covariance @ pull]
    used = np.ones(len(pull), bool)
    for _ in range(2 * len(pull)):
        pivots = np.abs(table.diagonal())
        worth = (table[:, -1] ** 2 / pivots + np.where(used, 1, -1) * np.log(pivots)) / 2 + log_odds
        gain = np.where(used, -worth, worth)
        index = gain.argmax()
        if not gain[index] > 1e-6:
            break
        row, pivot = table[index].copy(), table[index, index]
        table -= np.outer(row[:-1], row) / pivot
        table[index] = row / abs(pivot)
        table[:, index] = row[:-1] / abs(pivot)
        table[index, index] = -1 / pivot
        used[index] = ~used[index]
    return used
