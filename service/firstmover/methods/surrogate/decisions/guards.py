"""Which x meet the constraints that are not linear in x alone, and how surely."""

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.surrogate.ensemble import Ensemble
from firstmover.methods.surrogate.model import Model
from firstmover.methods.surrogate.region import Region

SURE, LESS_SURE = {"learn": 0.95, "earn": 0.9}, (0.75, 0.6, 0.4, 0.2, 0.05)
"""Each guard must hold with the first of these chances that some x can offer. Earning is a little
bolder, since it only learns of a guard's edge by nearing it. Judgements."""
UNDEFINED = 1e100


class Guards:
    """`game` is in its context. `cloud`, (q, n), shows what the x on offer can achieve."""

    def __init__(
        self, game: Game, model: Model, region: Region, ensemble: Ensemble, cloud: Array
    ) -> None:
        self._game, self._guards, self._model, self._region = game, game.guards, model, region
        self._ensemble, chances = ensemble, (SURE[game.spec.goal], *LESS_SURE)
        self.chance = chances[0]
        self.scale: Array = np.ones(len(self))
        """A margin of 1, in each guard's own unit."""
        self._allowance: Array = np.zeros(len(self))
        if not len(self):
            return
        excess = self.excess(cloud)
        middle = np.median(excess, axis=0)
        scale = np.median(np.abs(middle), axis=0) + np.median(np.abs(excess - middle), axis=(0, 1))
        self.scale = np.where((scale > 0) & (scale < UNDEFINED), scale, 1)
        for self.chance in chances:
            worst = self._margins(excess).max(axis=1).min()
            if worst <= 0:
                return
        # Nothing seems to meet them, so the least breach stands in for none.
        self._allowance = worst * (1 + 1e-3) * game.guards.on_response

    def among(self, cloud: Array) -> "Guards":
        """The same, where these are the x on offer."""
        return Guards(self._game, self._model, self._region, self._ensemble, cloud)

    def __len__(self) -> int:
        return len(self._guards)

    def excess(self, x: Array, y: Array | None = None) -> Array:
        """(S, q, g) at the draws' own responses, or else at y, (S, q, m)."""
        if y is None:
            y = self._model.possible(self._ensemble.responses(self._region.to_unit(x)))
        excess = self._guards.excess(np.tile(x, (len(y), 1)), y.reshape(-1, y.shape[-1]))
        return np.asarray(excess.reshape(len(y), len(x), -1).clip(-UNDEFINED, UNDEFINED))

    def _margins(self, excess: Array) -> Array:
        ordered = np.partition(excess, at := int(self.chance * len(excess)), axis=0)
        return np.asarray(ordered[at] / self.scale - self._allowance)

    def margins(self, x: Array) -> Array:
        """(q, g) at most 0 where a guard is met surely enough, and about 1 far from that."""
        return self._margins(self.excess(x))

    def barred(self, x: Array) -> NDArray[np.bool_]:
        return np.asarray(
            (self.margins(x) > 0).any(axis=1) if len(self) else np.zeros(len(x), bool)
        )

    def slopes(self, x: Array) -> Array:
        """(g, d) of the margins at one point, in unit coordinates."""
        region, nudge = self._region, 1e-3
        u = region.to_unit(x) + nudge * np.vstack([np.eye(region.size), -np.eye(region.size)])
        up, down = np.split(self.margins(region.to_x(u)), 2)
        return np.asarray((up - down).T.clip(-1, 1) / (2 * nudge))

    def prices(self, x: Array, y: Array) -> Array:
        """(q, g, m) the margins' slopes in the response y, (q, m), to x."""
        nudges = 1e-6 * (np.abs(y).max(axis=0) + 1e-9)
        excess = self.excess(x, y + np.vstack([0 * nudges, np.diag(nudges)])[:, None])
        return np.asarray(np.moveaxis(excess[1:] - excess[0], 0, -1) / nudges / self.scale[:, None])
