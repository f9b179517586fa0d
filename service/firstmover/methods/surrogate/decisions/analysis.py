"""What the responses so far say: the best x, and how sure that is."""

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Assessment, Evidence, Recommendation, Situation
from firstmover.methods.surrogate import model
from firstmover.methods.surrogate.decisions.search import Landscape, average, find_minima
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.kinks.structure import on_brink

TAIL = 0.05
"""The share of draws beyond each end of a 90% interval."""
FIRM_GROUND = 0.01
"""Beside a cliff, this share of the gain may be given up for an x that has been played."""
SEEN, CORNERS, SCATTERED = 40, 24, 90
"""The points of each kind from which the search starts."""


def interval(draws: Array, fitted: model.Model) -> tuple[Array, Array]:
    """The ends of the 90% interval, from draws along the first axis."""
    low, middle, high = np.quantile(draws, [TAIL, 0.5, 1 - TAIL], axis=0, method="weibull")
    return middle + fitted.stretch * (low - middle), middle + fitted.stretch * (high - middle)


class Analysis:
    """A fitted model and its best x. `thorough` spends longer, for an answer that may be final."""

    def __init__(
        self,
        game: Game,
        situation: Situation,
        evidence: Evidence,
        rng: np.random.Generator,
        *,
        thorough: bool,
    ) -> None:
        self.game = game
        self.region = region = Region.known(game, situation.x, evidence.x)
        memory = situation.state.get("model", {})
        self.model = model.fit(game, region, evidence, memory, rng, thorough=thorough)
        self.landscape = Landscape(game, region, self.model.ensemble)
        seen = region.to_x(rng.permutation(self.model.sites.u)[:SEEN])
        others = np.unique(np.vstack([seen, region.corners(rng, CORNERS)]), axis=0)
        self.cloud = np.vstack([situation.x, region.admit(others), region.scatter(rng, SCATTERED)])
        self.minima = find_minima(self.landscape, self.cloud)
        self.on_brink = on_brink(self.model.structures, region.to_unit(self.minima[0]))
        if self.on_brink:
            self.minima = np.vstack([self._on_firm_ground(self.minima[0]), self.minima])
        self.best: Array = self.minima[0]

    def _on_firm_ground(self, x: Array) -> Array:
        """A site near x that is nearly as good, if there is one.

        The search ends just short of the nearest cliff that was drawn. The real one may be nearer.
        """
        region, sites = self.region, self.model.sites.u
        distance = ((sites - region.to_unit(x)) ** 2).sum(axis=1)
        near = region.snap(region.to_x(sites[np.argsort(distance, kind="stable")[:SEEN]]))
        start, here, *costs = average(self.landscape.costs(np.vstack([self.game.start, x, near])))
        best = int(np.argmin(costs))
        return np.asarray(near[best] if costs[best] - here < FIRM_GROUND * (start - here) else x)

    def assessment(self) -> Assessment:
        costs = self.landscape.costs(np.vstack([self.best, self.game.start]))
        cost, cost_interval = _summary(self.game.sign * costs[:, 0], self.model)
        gain, gain_interval = _summary(costs[:, 1] - costs[:, 0], self.model)
        recommendation = Recommendation(
            x=self.best.tolist(),
            y=_listed(self.landscape.responses(self.best[None]).mean(axis=0)[0]),
            cost=cost,
            cost_interval=cost_interval,
            gain=gain,
            gain_interval=gain_interval,
            noise=_listed(self.model.noise),
        )
        return Assessment(recommendation, np.flatnonzero(self.model.verdicts.wild).tolist())

    def at(self, x: Array) -> tuple[float | None, Array | None]:
        """The formula's value and gradient at x, or None where it is undefined."""
        values, slopes = self.landscape.slopes(x)
        cost = _summary(self.game.sign * values, self.model)[0]
        gradient = np.zeros(len(x))
        gradient[self.region.free] = self.game.sign * slopes.mean(axis=0) / self.region.width
        return cost, gradient if cost is not None and np.isfinite(gradient).all() else None


def _listed(values: Array) -> list[float] | None:
    return values.tolist() if np.isfinite(values).all() else None


def _summary(draws: Array, fitted: model.Model) -> tuple[float | None, tuple[float, float] | None]:
    """The mean and the interval of a quantity, unless it is mostly undefined."""
    finite = draws[np.isfinite(draws)]
    if 2 * len(finite) <= len(draws):
        return None, None
    low, high = map(float, interval(finite, fitted))
    if not np.isfinite(high - low):
        return None, None
    return float(np.clip((finite / len(finite)).sum(), low, high)), (low, high)
