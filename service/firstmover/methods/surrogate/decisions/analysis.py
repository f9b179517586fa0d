"""What the responses so far say: where the best x may be, and which x the evidence supports."""

from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from firstmover.game.cost import Array
from firstmover.methods.surrogate.belief import Belief
from firstmover.methods.surrogate.decisions.guards import Guards
from firstmover.methods.surrogate.decisions.landscape import Landscape, average
from firstmover.methods.surrogate.decisions.rivals import find_rivals
from firstmover.methods.surrogate.decisions.search import find_minima
from firstmover.methods.surrogate.decisions.stepping import step_out
from firstmover.methods.surrogate.decisions.support import Support

SEEN, CORNERS, SCATTERED = 40, 24, 90
"""The points of each kind from which the search starts. A time budget."""
FIRM_GROUND = 0.01
"""Beside a cliff, this share of the gain may be given up for an x that has been played."""
USUAL_DOUBT = 2.0
"""An x whose cost is this many times less sure than that of the best x played is a gamble. A
standard deviation beyond that counts as a cost. A prior belief."""
CLEARLY = 0.9
"""An x beyond all that were played must beat the best within them under this share of the draws."""
PLAYED, STEPS = 8, 8
"""The best x played that may be recommended, and steps from the first of them towards the hope."""
BINDING = 0.02
"""A guard whose margin is less than this is what stops the search."""


class Analysis:
    """In one context. `hoped` is best on average over the plausible followers, and is where to look
    next. But doubt can flatter an x that nobody has tried. `best` is the x to recommend."""

    def __init__(self, belief: Belief, context: Array, rng: np.random.Generator) -> None:
        self.belief, self.context, self.model = belief, context, belief.model
        self.game, self.played = belief.game.at(context), belief.played
        self.region = region = belief.region.under(self.game)
        self.within = Support.everywhere(region.size)
        """Where the next plays may go."""
        seen = region.admit(rng.permutation(self.played)[:SEEN])
        others = np.unique(np.vstack([seen, region.admit(region.corners(rng, CORNERS))]), axis=0)
        cloud = np.vstack([region.home, others, region.scatter(rng, SCATTERED)])
        ensemble, earn = self.model.at(context), self.game.spec.goal == "earn"
        guards = Guards(self.game, self.model, region, ensemble, cloud)
        self.landscape = Landscape(
            self.model, belief.cost(context), region, belief.failures, guards, ensemble
        )
        afar = cloud[:0]
        if earn and len(self.played):
            played = np.vstack([region.admit(belief.recent), seen])
            self.landscape, self.within, cloud, afar = step_out(self.landscape, played, cloud, rng)
        minima, self._cloud = find_minima(self.landscape, cloud, self.within), cloud
        self.hoped: Array = minima[0]
        self.on_brink = any(part.on_brink(region.to_unit(self.hoped)) for part in self.model.parts)
        if self.on_brink and self.supports(self.hoped):
            self.hoped, minima = self.best, np.vstack([self.best, minima])
        self.rivals = find_rivals(self.landscape, minima, np.vstack([cloud, afar]), rng)

    @cached_property
    def best(self) -> Array:
        if not len(self.played):
            return np.asarray(self.region.snap(self.game.start[None])[0])
        return self._recommend(self._cloud)

    @cached_property
    def shadow_prices(self) -> Array:
        """(g,) what a unit of each guard's margin costs at the hope: its Lagrange multiplier."""
        guards, region = self.landscape.guards, self.region
        prices = np.zeros(len(guards))
        if not self.game.guards.on_response.any():
            return prices
        u, binding = region.to_unit(self.hoped), guards.margins(self.hoped[None])[0] > -BINDING
        walls = [
            guards.slopes(self.hoped)[binding],
            np.diag(np.sign(u))[np.abs(u) > 0.5 - 1e-6],
            -region.slack_slopes(region.inequalities, u)[
                region.slack(region.inequalities, u) < 1e-6
            ],
        ]
        if binding.any():
            gradient = self.landscape.slopes(self.hoped)[1].mean(axis=0)
            prices[binding] = nnls(np.vstack(walls).T, -gradient)[0][: binding.sum()]
        return np.asarray(prices * self.game.guards.on_response)

    @property
    def clueless(self) -> bool:
        """Whether the answers give no hint of where to look: there are none, or none differ."""
        y = self.model.sound.y
        return not len(self.played) or not (np.fmax.reduce(y) > np.fmin.reduce(y)).any()

    @property
    def support(self) -> Support:
        return self.belief.support

    def supports(self, x: Array) -> bool:
        """Whether the answers say anything of the point x."""
        u = self.region.to_unit(x[None])
        return bool(len(self.played) and self.support.holds(u)[0])

    def _recommend(self, cloud: Array) -> Array:
        landscape, region = self.landscape, self.region
        played, hoped = self._best_played(), self.hoped
        if not self.supports(hoped) and landscape.wariness:
            # It is at most a stride away, and this is asked at every play.
            inside = region.to_unit(hoped).clip(self.support.lower, self.support.upper)
            hoped = region.snap(region.to_x(inside[None]))[0]
        elif not self.supports(hoped):
            within = self.support.boxed()
            starts = np.vstack([played, cloud[within.holds(region.to_unit(cloud))]])
            hoped = find_minima(landscape, starts, within)[0]
        between = np.linspace(region.to_unit(hoped), region.to_unit(played[0]), STEPS + 1)[1:-1]
        tried = Support.spanning(region.to_unit(self.played), 0)
        edge = region.to_unit(hoped).clip(tried.lower, tried.upper)
        untried = np.vstack([hoped, region.snap(region.to_x(np.vstack([between, edge])))])
        doubtful = landscape.failures.doubtful(region.to_unit(untried))
        # Where the edge of the failures is what stops the search, only a played x is safe.
        untried = untried[~doubtful[0] & ~doubtful & self.support.holds(region.to_unit(untried))]
        points = np.vstack([untried, played])
        costs = landscape.costs(np.vstack([points, self.game.start]))
        mean, doubt = (
            average(costs),
            np.nan_to_num(np.ma.masked_invalid(costs).std(axis=0).filled(0)),
        )
        mean[:-1][landscape.guards.barred(points)] = np.inf
        if np.isinf(mean[:-1]).all() and len(landscape.guards):
            return self.hoped
        surest = len(untried) + int(mean[len(untried) : -1].argmin())
        score = mean + np.maximum(doubt - USUAL_DOUBT * doubt[surest], 0)
        if self.on_brink and np.isfinite(mean[-1]):
            # The search ends just short of the nearest cliff drawn. The real one may be nearer.
            score[: len(untried)] += FIRM_GROUND * max(mean[-1] - mean.min(), 0)
        score, inside = score[:-1], tried.holds(region.to_unit(points))
        if np.isfinite(score[inside]).any():
            held = np.where(inside, score, np.inf).argmin()
            score[~inside & ((costs[:, :-1] < costs[:, [held]]).mean(axis=0) < CLEARLY)] = np.inf
        return np.asarray(points[score.argmin()])

    def _best_played(self) -> Array:
        """Playable points at or nearest to the best x played, best first."""
        region, played = self.region, self.played
        distance = np.linalg.norm(region.to_unit(played) - region.to_unit(self.hoped), axis=1)
        # Of a long history, those near the hope and a sample of the rest.
        order = np.argsort(distance, kind="stable")
        rows = np.r_[order[:SEEN], order[SEEN :: max(len(order) // SCATTERED, 1)]]
        points = region.admit(played[rows])
        costs = average(self.landscape.head(SEEN).prospects(points))
        return region.snap(points[np.argsort(costs, kind="stable")[:PLAYED]])
