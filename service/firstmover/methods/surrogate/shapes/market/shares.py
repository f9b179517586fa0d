"""A rival model for outputs that are shares of a market: a `logit`, plus a smooth part if need be.

There are few numbers to learn, so this model is used where its evidence is clearly the greater.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Draws, mirrored
from firstmover.methods.surrogate.shapes.kernels import Spectrum
from firstmover.methods.surrogate.shapes.market.logit import Logit, Market
from firstmover.methods.surrogate.shapes.smooth import CURVE_RATIOS
from firstmover.methods.surrogate.sites import Sites

MOST_OUTPUTS, MOST_INPUTS = 32, 24
"""More would take too long to fit."""
CURVED_OUTPUTS, CURVED_SLOPES = 20, 130
"""Past either, a market must win without a smooth part, which is dear, and gets one only then."""
MARGIN = 3.0
"""The log evidence by which this model must win."""
FINALISTS, PASSES, STEPS = 2, 4, 5
FLAT_CHARGE, CURVE_CHARGE = 0.5, 3.0
"""Minus the log prior of no smooth part, and of each size of one."""
HOPE = 4.0
"""The most log evidence that dropping a number is likely to bring."""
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
        if (fit := fit.climb(rival)).evidence > rival:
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
        self.sites, self.spectrum, self.noise = sites, spectrum, np.maximum(noise, FIRST_NOISE)
        self.zero, self.stretch = units.zero, units.spread.max() / units.spread
        """Shares need all outputs in one unit. These lead back from it to the standardised ones."""
        y = (sites.y - self.zero) / self.stretch
        self.logit = Logit(kind, sites.u, y, units.origin if logarithmic else None)
        self.numbers, self.scale = self.logit.first_guess, self.logit.scale
        self.used = np.ones(len(self.numbers), bool)
        self.amplitude = np.zeros(len(noise))
        self.weight = np.ones(sites.y.T.shape)
        slopes = len(noise) * sites.u.shape[1]
        self.may_curve = len(noise) <= CURVED_OUTPUTS and slopes <= CURVED_SLOPES
        self.evidence = -np.inf
        self._weigh(self._descend())

    def _residuals(self, numbers: Array) -> Array:
        """(k, m)"""
        fitted = self.zero + self.stretch * self.logit.outputs(self.sites.u, numbers)
        return np.asarray(self.sites.y - fitted)

    def _misses(self, numbers: Array) -> Array:
        """(m, k) in the spectrum's basis."""
        return np.asarray((self.spectrum.rotation @ self._residuals(numbers)).T)

    def _loss(self, numbers: Array) -> float:
        squares = (self.weight * self._misses(numbers) ** 2).sum(axis=1)
        return float(squares @ self.noise**-2 + ((numbers / self.scale) ** 2).sum())

    def _normal_equations(self) -> tuple[Array, Array]:
        """The posterior precision of the scaled numbers, and that times their linearised mean."""
        jacobian = self.logit.linearised(self.sites.u, self.numbers)[1]
        both = np.dstack([self.stretch[:, None, None] * jacobian, self._residuals(self.numbers).T])
        # Only an output with a smooth part needs the spectrum's basis, which is the dear step.
        curved = self.amplitude > 0
        rotated = self.spectrum.rotation @ both[curved]
        both[curved] = np.sqrt(self.weight[curved, :, None]) * rotated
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
        """Choose each output's smooth part and noise, and find the evidence by Laplace's method."""
        sites, outputs = self.sites, np.arange(len(self.noise))
        ratios = CURVE_RATIOS if self.may_curve else CURVE_RATIOS[:1]
        weight = 1 / (1 + ratios[:, None] * self.spectrum.values)
        squares = self._misses(self.numbers) ** 2 @ weight.T + sites.squares[:, None]
        score = (np.log(weight).sum(axis=1) - sites.count * np.log(squares)) / 2
        score -= np.where(ratios > 0, CURVE_CHARGE, FLAT_CHARGE)
        best = score.argmax(axis=1)
        freedom = max(sites.count - self.used.sum() / len(outputs), 1)
        self.noise = np.sqrt(squares[outputs, best] / freedom)
        self.weight, self.amplitude = weight[best], self.noise * np.sqrt(ratios[best])
        self.root = np.linalg.cholesky(precision[self.used][:, self.used])
        odds = self.logit.log_odds
        prior = -np.logaddexp(0, np.where(self.used, -odds, odds)).sum()
        prior -= ((self.numbers / self.scale) ** 2).sum() / 2
        self.evidence = score.max(axis=1).sum() + prior - np.log(self.root.diagonal()).sum()

    def climb(self, rival: float) -> Self:
        """The best fit met. Gives up early when the evidence is far behind `rival`."""
        best = copy(self)
        for _ in range(PASSES):
            if not best.evidence > rival - HOPE * best.used.sum() - self.sites.y.size / 10:
                break
            before = self.evidence
            precision, pull = self._normal_equations()
            self.used = _select(precision, pull, self.logit.log_odds)
            self.numbers = self._mode(precision, pull)
            self._weigh(self._descend())
            if self.evidence > best.evidence:
                best = copy(self)
            if abs(self.evidence - before) < 1:
                break
        return best

    def allow_curves(self) -> None:
        self.may_curve = True
        self._weigh(self._normal_equations()[0])
        if self.amplitude.any():
            self._weigh(self._descend())

    def draw(self, pairs: int, rng: np.random.Generator) -> Draws:
        width = len(self.noise)
        shock = rng.normal(size=(pairs, len(self.root))) @ np.linalg.inv(self.root)
        mean = np.eye(1 + len(self.root))[0]
        weights = mirrored(mean, np.c_[np.zeros(pairs), shock])[:, None].repeat(width, axis=1)

        def basis(u: Array) -> Array:
            outputs, jacobian = self.logit.linearised(u, self.numbers)
            columns = self.stretch[:, None, None] * np.dstack([outputs.T, jacobian[..., self.used]])
            columns[..., 0] += self.zero[:, None]
            return np.asarray(columns)

        amplitude, noise = np.tile(self.amplitude, (pairs, 1)), np.tile(self.noise, (pairs, 1))
        spectrum = np.zeros(noise.shape, np.intp)
        return Draws(basis, weights, [self.spectrum], spectrum, amplitude, noise)


def _select(precision: Array, pull: Array, log_odds: Array) -> Array:
    """Which to keep. The sweep operator drops or restores one at a time, while it pays."""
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
