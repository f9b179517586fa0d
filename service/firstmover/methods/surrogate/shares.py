"""A rival model for outputs that are shares of a market: the multinomial logit.

Output j is exp(t(u) + h_j) times its share, which is in proportion to exp(z_j(u)). Each z_j is
linear, and t is too but for a bend along its own slope. A smooth part may be added. There are few
numbers to learn, so this model is used where its evidence is clearly the greater.
"""

from copy import copy
from enum import Enum, auto
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.ensemble import Draws, mirrored
from firstmover.methods.surrogate.kernels import Spectrum
from firstmover.methods.surrogate.kinks import lifted
from firstmover.methods.surrogate.sites import Sites
from firstmover.methods.surrogate.smooth import CURVE_RATIOS

MOST_NUMBERS = 130
"""In z. More would take too long to fit."""
MARGIN = 3.0
"""The log evidence by which this model must win."""
APPEAL_SCALE, TOTAL_SCALE = 5.0, 1.5
"""Prior standard deviations of the numbers in z, and of those in t and h."""
PASSES, STEPS = 4, 5
FLAT_CHARGE, CURVE_CHARGE = 0.5, 3.0
"""Minus the log prior of no smooth part, and of each size of one."""
HOPE = 4.0
"""The most log evidence that dropping a number is likely to bring."""
FIRST_NOISE = 0.01
"""The first pass assumes at least this much, as its first guess is rough."""


class Market(Enum):
    CLOSED = auto()
    """Everyone chooses one of the outputs."""
    OPEN = auto()
    """They may also choose none."""
    SEPARATE = auto()
    """Each output is chosen or not, whatever the others: a logistic curve."""


def challenge(
    sites: Sites, zero: Array, spread: Array, spectrum: Spectrum, noise: Array, rival: float
) -> "ShareFit | None":
    """The best fit to standardised `sites`, if its log evidence clearly exceeds `rival`.

    Before they were standardised, the outputs had `spread`, and a response of 0 became `zero`.
    """
    (count, size), width = sites.u.shape, len(zero)
    positive = (zero < 0).all() and (sites.y > zero - 5 * noise - 0.2).all()
    if not positive or width * (size + 1) > MOST_NUMBERS or count <= 2 * (size + 2):
        return None
    best, rival = None, rival + MARGIN
    for kind in Market if width > 1 else [Market.OPEN]:
        fit = ShareFit(sites, zero, spread, spectrum, noise, kind).climb(rival)
        if fit.evidence > rival:
            best, rival = fit, fit.evidence
    return best


class ShareFit:
    """The posterior's mode and curvature."""

    def __init__(
        self,
        sites: Sites,
        zero: Array,
        spread: Array,
        spectrum: Spectrum,
        noise: Array,
        kind: Market,
    ) -> None:
        self.sites, self.spectrum, self.noise = sites, spectrum, np.maximum(noise, FIRST_NOISE)
        self.zero = zero
        y = spread / spread.max() * (sites.y - zero)
        width, size = y.shape[1], sites.u.shape[1]
        self.market = np.eye(width) if kind is Market.SEPARATE else np.ones((width, width))
        """Which outputs take their shares from the same total."""
        self.outside = float(kind is not Market.CLOSED)
        totals = y @ self.market
        total = 1.2 * totals.max(axis=0) if self.outside else totals.mean(axis=0)
        self.height = total * (spread.max() / spread)
        self.shape = (width + 1, size + 1)
        """Of the numbers in z and, last, t. Then come t's bend, and h."""
        self.scale = np.r_[
            np.full(width * (size + 1), APPEAL_SCALE), np.full(size + 2 + width, TOTAL_SCALE)
        ]
        odds = np.full(self.shape, -np.log(size))
        odds[-1], odds[:, -1] = -1, np.inf
        self.log_odds = np.r_[odds.ravel(), np.full(width + 1, -1.0)]
        """That each number is not 0."""
        self.numbers = np.r_[self._first_guess(y / total).ravel(), np.zeros(size + 2 + width)]
        self.used = np.ones(len(self.numbers), bool)
        self.amplitude = np.zeros(width)
        self.weight = np.ones(sites.y.T.shape)
        self.evidence = -np.inf

    def _first_guess(self, share: Array) -> Array:
        """z's planes, from a regression of log shares in which small shares count for little."""
        share, inputs = np.maximum(share, 0.02 * share.max(axis=0)), lifted(self.sites.u)
        taken = share @ self.market
        logits = np.log(share / (np.maximum(1 - taken, 0.1) if self.outside else taken))
        weighted = inputs.T * share.T[:, None] / share.mean(axis=0)[:, None, None]
        normal = weighted @ inputs + 0.01 * np.eye(inputs.shape[1])
        return np.asarray(
            np.linalg.solve(normal, np.matvec(weighted, logits.T)[..., None])[..., 0], float
        )

    def _parts(self, numbers: Array) -> tuple[Array, Array, float, Array]:
        """z's planes, (m, d + 1); t's plane, (d + 1,); its bend; and h, (m,)."""
        split = len(numbers) - len(self.height) - 1
        planes = numbers[:split].reshape(self.shape)
        return planes[:-1], planes[-1], numbers[split], numbers[split + 1 :]

    def _curves(self, u: Array, numbers: Array) -> tuple[Array, Array]:
        """The outputs above their zero, and the shares: both (q, m)."""
        planes, total, bend, heights = self._parts(numbers)
        appeal = np.exp(np.minimum(lifted(u) @ planes.T, 300))
        share = appeal / (self.outside + appeal @ self.market)
        rise = u @ total[:-1, None]
        size = np.exp(np.minimum(total[-1] + rise + bend * rise**2 + heights, 30))
        return self.height * share * size, share

    def _linearised(self, u: Array) -> tuple[Array, Array]:
        """The outputs, (q, m), and their derivatives by each number over its scale, (q, m, p)."""
        curve, share = self._curves(u, self.numbers)
        _, total, bend, _ = self._parts(self.numbers)
        own = np.broadcast_to(np.eye(len(self.height)), (*curve.shape, len(self.height)))
        by_plane = (own - share[:, None] * self.market)[..., None] * lifted(u)[:, None, None]
        rise = u @ total[:-1, None]
        by_total = np.hstack([lifted(u * (1 + 2 * bend * rise)), rise**2])[:, None]
        logs = [by_plane.reshape(*curve.shape, -1), by_total.repeat(len(self.height), axis=1), own]
        return self.zero + curve, curve[..., None] * np.dstack(logs) * self.scale

    def _misses(self, numbers: Array) -> Array:
        """(m, k) in the spectrum's basis."""
        curve = self.zero + self._curves(self.sites.u, numbers)[0]
        return np.asarray((self.spectrum.rotation @ (self.sites.y - curve)).T)

    def _loss(self, numbers: Array) -> float:
        squares = (self.weight * self._misses(numbers) ** 2).sum(axis=1)
        return float(squares @ self.noise**-2 + ((numbers / self.scale) ** 2).sum())

    def _normal_equations(self) -> tuple[Array, Array]:
        """The posterior precision of the scaled numbers, and that times their linearised mean."""
        jacobian = self._linearised(self.sites.u)[1]
        count, width, _ = jacobian.shape
        root = (np.sqrt(self.weight) / self.noise[:, None]).T
        jacobian = (self.spectrum.rotation @ jacobian.reshape(count, -1)).reshape(count * width, -1)
        jacobian *= root.reshape(-1, 1)
        gram = jacobian.T @ jacobian
        pull = (root * self._misses(self.numbers).T).ravel() @ jacobian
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
        weight = 1 / (1 + CURVE_RATIOS[:, None] * self.spectrum.values)
        squares = self._misses(self.numbers) ** 2 @ weight.T + sites.squares[:, None]
        score = (np.log(weight).sum(axis=1) - sites.count * np.log(squares)) / 2
        score -= np.where(CURVE_RATIOS > 0, CURVE_CHARGE, FLAT_CHARGE)
        best = score.argmax(axis=1)
        freedom = max(sites.count - self.used.sum() / len(outputs), 1)
        self.noise = np.sqrt(squares[outputs, best] / freedom)
        self.weight, self.amplitude = weight[best], self.noise * np.sqrt(CURVE_RATIOS[best])
        self.root = np.linalg.cholesky(precision[self.used][:, self.used])
        prior = -np.logaddexp(0, np.where(self.used, -self.log_odds, self.log_odds)).sum()
        prior -= ((self.numbers / self.scale) ** 2).sum() / 2
        self.evidence = score.max(axis=1).sum() + prior - np.log(self.root.diagonal()).sum()

    def climb(self, rival: float) -> Self:
        """The best fit met. Gives up early when the evidence is far behind `rival`."""
        self._weigh(self._descend())
        best = copy(self)
        for _ in range(PASSES):
            if not best.evidence > rival - HOPE * best.used.sum() - self.sites.y.size / 10:
                break
            before = self.evidence
            precision, pull = self._normal_equations()
            self.used = _select(precision, pull, self.log_odds)
            self.numbers = self._mode(precision, pull)
            self._weigh(self._descend())
            if self.evidence > best.evidence:
                best = copy(self)
            if abs(self.evidence - before) < 1:
                break
        return best

    def draw(self, pairs: int, rng: np.random.Generator) -> Draws:
        width = len(self.noise)
        shock = rng.normal(size=(pairs, len(self.root))) @ np.linalg.inv(self.root)
        mean = np.eye(1 + len(self.root))[0]
        own = mirrored(mean, np.c_[np.zeros(pairs), shock])
        weights = (np.eye(width)[:, :, None] * own[:, None, None]).reshape(2 * pairs, width, -1)

        def basis(u: Array) -> Array:
            curve, jacobian = self._linearised(u)
            return np.dstack([curve, jacobian[..., self.used]]).reshape(len(u), -1)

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
