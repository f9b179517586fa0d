"""Where answers fail: the chance that a probe gets none that the formula can use.

It is a mean of the sites' failure rates by inverse distance (Shepard, 1968), drawn towards the
overall rate. How far is chosen by predicting each reply from the others. So a simulator that fails
in one region keeps the probes out of it, and people who sometimes cannot say bar no place.
"""

import numpy as np
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.replies import Mask, Replies

POWER = 4
"""High enough that the nearest sites decide. A judgement."""
PULLS, PULL_CHANCES = np.array([0.001, 0.3, 3, 1e9]), np.array([0.6, 0.1, 0.1, 0.2])
"""The overall rate counts as so many replies at the nearest site. All are prior beliefs."""
DOUBTFUL, HOPELESS = 0.02, 0.5
"""Past the first risk an x is not recommended or planned, and past the second not even tried. They
are a quarter and half of the way from a lone success to a lone failure."""


class Failures:
    def __init__(self, replies: Replies, failed: Mask) -> None:
        self.failed = failed
        self._least = 0.0
        self.local = False
        """Whether failing depends on x."""
        if not failed.any() or failed.all():
            return
        self._u, site = replies.groups.u, replies.groups.site
        self._tries, self._fails = np.bincount(site), np.bincount(site, failed)
        self._overall = failed.mean()
        self._pull = self._likeliest_pull()
        self.local = self._pull < PULLS[-1]
        self._least = float(np.quantile(self.risk(self._u[self._fails < self._tries]), 0.25))

    def _likeliest_pull(self) -> float:
        squares = cdist(self._u, self._u, "sqeuclidean")
        # A site's other replies are its nearest. A lone reply has only other sites.
        np.fill_diagonal(squares, np.where(self._tries > 1, 0, np.inf))
        weight = _weights(squares)
        own = weight.diagonal()
        tries, score = weight @ self._tries - own, np.log(PULL_CHANCES)
        for failed, counts in ((1, self._fails), (0, self._tries - self._fails)):
            # The overall rate must not know of the reply that is left out, either.
            overall = (self._fails.sum() - failed + 0.5) / self._tries.sum()
            fails = weight @ self._fails - own * failed
            chance = (fails + PULLS[:, None] * overall) / (tries + PULLS[:, None])
            # Even a sharp edge surprises at the sites beside it.
            chance = np.clip(chance, 0.05 * overall, 1 - 0.05 * (1 - overall))
            score += np.log(chance if failed else 1 - chance) @ counts
        return float(PULLS[score.argmax()])

    def risk(self, u: Array) -> Array:
        """(q,) the chance of failing at the points u, beyond that where answers are surest."""
        if not self.local:
            return np.zeros(len(u))
        weight = _weights(cdist(u, self._u, "sqeuclidean"))
        chance = (weight @ self._fails + self._pull * self._overall) / (
            weight @ self._tries + self._pull
        )
        return np.asarray((chance - self._least) / (1 - self._least))

    def doubtful(self, u: Array) -> Mask:
        return self.risk(u) > DOUBTFUL

    def hopeless(self, u: Array) -> Mask:
        return self.risk(u) > HOPELESS


def _weights(squares: Array) -> Array:
    """From squared distances, (q, k): 1 for the nearest."""
    squares = squares + 1e-30
    return np.asarray((squares.min(axis=1, keepdims=True) / squares) ** (POWER / 2))
