"""Outputs that are shares of a market: the multinomial logit, and its derivatives.

Output j is exp(t + h_j) times its share, which is in proportion to exp(z_j). Each z_j is linear in
the inputs, or in their logarithms, and t is too but for a bend along its own slope.
"""

from enum import Enum, auto

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.kinks.planes import lifted

MOST_NUMBERS = 100
"""In z. Past this, each output keeps only the slopes that look strongest. A time budget."""
APPEAL_SCALE, TOTAL_SCALE = 5.0, 1.5
"""Standard deviations of the numbers in z, and of those in t and h. Prior beliefs."""


class Market(Enum):
    CLOSED = auto()
    """Everyone chooses one of the outputs."""
    OPEN = auto()
    """They may also choose none."""
    SEPARATE = auto()
    """Each output is chosen or not, whatever the others: a logistic curve."""


class Logit:
    """The form of a market for the positive outputs y, (k, m), which were seen at u, (k, d).

    Its numbers are those of the planes z and t, then t's bend, then h. With an `origin`, (d,), an
    input that lies wholly above its own counts by its logarithm, as with a constant elasticity.
    """

    def __init__(self, kind: Market, u: Array, y: Array, origin: Array | None = None) -> None:
        self.kind, self._origin, self.width = kind, origin, y.shape[1]
        self._rivals = np.eye(self.width) if kind is Market.SEPARATE else np.ones((self.width,) * 2)
        """Which outputs take their shares from the same total."""
        self._outside = float(kind is not Market.CLOSED)
        totals = y @ self._rivals
        self._total = 1.2 * totals.max(axis=0) if self._outside else totals.mean(axis=0)
        inputs = self._inputs(u)
        planes = self._first_planes(inputs, y / self._total)
        self._planes, odds = _layout(planes)
        """(m + 1, d + 1, p) what each number adds to the planes z and, last, t."""
        in_z = self._planes[:-1].any(axis=(0, 1))
        rest = self.width + 1
        self.scale = np.r_[np.where(in_z, APPEAL_SCALE, TOTAL_SCALE), np.full(rest, TOTAL_SCALE)]
        self.log_odds = np.r_[odds, np.full(rest, -1.0)]
        """That each number is not 0."""
        in_planes = self._planes[:-1].reshape(planes.size, -1)
        self.first_guess = np.r_[np.linalg.lstsq(in_planes, planes.ravel())[0], np.zeros(rest)]

    def _inputs(self, u: Array) -> Array:
        """(q, d + 1) each on the same range as u."""
        if self._origin is None:
            return lifted(u)
        above = self._origin < -0.5
        least = np.where(above, -0.5 - self._origin, 1)
        logs = np.log(np.maximum(1 + (u + 0.5) / least, 0.5)) / np.log1p(1 / least) - 0.5
        return lifted(np.where(above, logs, u))

    def _first_planes(self, inputs: Array, share: Array) -> Array:
        """z's, from a regression of log shares in which small shares count for little."""
        share = np.maximum(share, 0.02 * share.max(axis=0))
        taken = share @ self._rivals
        logits = np.log(share / (np.maximum(1 - taken, 0.1) if self._outside else taken))
        weighted = inputs.T * share.T[:, None] / share.mean(axis=0)[:, None, None]
        normal = weighted @ inputs + 0.01 * np.eye(inputs.shape[1])
        planes = np.linalg.solve(normal, np.matvec(weighted, logits.T)[..., None])[..., 0]
        if planes.size > MOST_NUMBERS and self.kind is not Market.SEPARATE:
            # A slope that all outputs show comes from the total that they share.
            planes[:, :-1] -= np.median(planes[:, :-1], axis=0)
        return np.asarray(planes, float)

    def _evaluate(self, inputs: Array, numbers: Array) -> tuple[Array, Array, Array]:
        """The outputs and the shares, both (q, m), and t's rise along its slope, (q, 1)."""
        split = len(numbers) - self.width - 1
        planes, bend, heights = self._planes @ numbers[:split], numbers[split], numbers[split + 1 :]
        appeal = np.exp(np.minimum(inputs @ planes[:-1].T, 300))
        share = appeal / (self._outside + appeal @ self._rivals)
        rise = inputs[:, :-1] @ planes[-1, :-1, None]
        size = np.exp(np.minimum(planes[-1, -1] + rise + bend * rise**2 + heights, 30))
        return self._total * share * size, share, rise

    def outputs(self, u: Array, numbers: Array) -> Array:
        """(q, m)"""
        return self._evaluate(self._inputs(u), numbers)[0]

    def sensitivity(self, u: Array, numbers: Array) -> tuple[Array, Array]:
        """The outputs, and each one's derivative by its own z: both (q, m)."""
        outputs, share, _ = self._evaluate(self._inputs(u), numbers)
        return outputs, outputs * (1 - share)

    def linearised(self, u: Array, numbers: Array) -> tuple[Array, Array]:
        """The outputs, and their derivatives by each number over its scale, (m, q, p)."""
        inputs = self._inputs(u)
        outputs, share, rise = self._evaluate(inputs, numbers)
        split = self._planes.shape[-1]
        by_z = inputs @ self._planes[:-1]
        pulled = share.T[..., None] * by_z
        by_t = lifted(inputs[:, :-1] * (1 + 2 * numbers[split] * rise)) @ self._planes[-1]
        logs = np.empty((self.width, len(u), len(numbers)))
        logs[..., :split] = by_z - (pulled if self.kind is Market.SEPARATE else pulled.sum(axis=0))
        logs[..., :split] += by_t
        logs[..., split] = rise.T**2
        logs[..., split + 1 :] = np.eye(self.width)[:, None]
        return outputs, outputs.T[..., None] * self.scale * logs


def _layout(planes: Array) -> tuple[Array, Array]:
    """What each number adds to z and t, and the log odds that it is needed, from a guess at z.

    Most are one entry of one plane. But goods are often alike, so one number is a slope of every
    output in its own strongest input, and one is a slope of t in every input.
    """
    width, size = len(planes), planes.shape[1] - 1
    order = np.argsort(-np.abs(planes[:, :-1]), axis=1, kind="stable")
    odds = np.full((width + 1, size + 1), -np.log(size))
    odds[-1], odds[:, -1] = -1, np.inf
    kept = np.ones(odds.shape, bool)
    kept[np.arange(width)[:, None], order[:, MOST_NUMBERS // width - 1 :]] = False
    single = np.zeros((*kept.shape, kept.sum()))
    single[(*np.nonzero(kept), np.arange(kept.sum()))] = 1
    shared = np.zeros((*kept.shape, 2))
    shared[np.arange(width), order[:, 0], 0] = 1
    shared[-1, :-1, 1] = 1 / np.sqrt(size)
    shared = shared[..., [width > 1, size > 1]]
    return np.dstack([single, shared]), np.r_[odds[kept], np.zeros(shared.shape[-1])]
