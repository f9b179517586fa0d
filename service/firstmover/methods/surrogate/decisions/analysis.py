"""What the responses so far say: where the best x may be, and which x the evidence supports."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence, Situation
from firstmover.methods.surrogate import model
from firstmover.methods.surrogate.answers.replies import Mask
from firstmover.methods.surrogate.decisions.averaging import cost_for
from firstmover.methods.surrogate.decisions.landscape import Landscape, average
from firstmover.methods.surrogate.decisions.rivals import find_rivals
from firstmover.methods.surrogate.decisions.search import find_minima
from firstmover.methods.surrogate.decisions.support import Support
from firstmover.methods.surrogate.failures import Failures
from firstmover.methods.surrogate.region import Region

SEEN, CORNERS, SCATTERED = 40, 24, 90
"""The points of each kind from which the search starts. A time budget."""
FIRM_GROUND = 0.01
"""Beside a cliff, this share of the gain may be given up for an x that has been played."""
USUAL_DOUBT = 2.0
"""An x whose cost is this many times less sure than that of the best x played is a gamble. A
standard deviation beyond that counts as a cost. A prior belief."""
PLAYED, STEPS = 8, 8
"""The best x played that may be recommended, and steps from the first of them towards the hope."""


class Analysis:
    """`hoped` is best on average over the plausible followers, and is where to look next. But doubt
    can flatter an x that nobody has tried. `best` is the x to recommend.

    `thorough` spends longer, for an answer that may be final.
    """

    def __init__(
        self,
        game: Game,
        situation: Situation,
        evidence: Evidence,
        rng: np.random.Generator,
        *,
        thorough: bool,
    ) -> None:
        self.game, self.evidence = game, evidence
        self.region = region = Region.known(game, situation.x, evidence.x)
        memory = situation.state.get("model", {})
        self.model = model.fit(game, region, evidence, memory, rng, thorough=thorough)
        failures = Failures(self.model.replies, self._failed())
        plain = Landscape(self.model, game.cost, region, failures, self.model.ensemble)
        cost = cost_for(self.model, plain.prices(situation.x[None])[0], rng)
        self.landscape = replace(plain, cost=cost)
        answered = ~self.model.wild & ~failures.failed
        self.played = np.unique(evidence.x[answered], axis=0)
        """(k, n) where sound answers were given."""
        seen = region.admit(rng.permutation(self.played)[:SEEN])
        others = np.unique(np.vstack([seen, region.admit(region.corners(rng, CORNERS))]), axis=0)
        cloud = np.vstack([situation.x, others, region.scatter(rng, SCATTERED)])
        minima = find_minima(self.landscape, cloud, Support.everywhere(region.size))
        self.hoped: Array = minima[0]
        self.on_brink = any(part.on_brink(region.to_unit(self.hoped)) for part in self.model.parts)
        self.best = self._recommend(cloud) if len(self.played) else game.start
        if self.on_brink and self.supports(self.hoped):
            self.hoped, minima = self.best, np.vstack([self.best, minima])
        self.rivals = find_rivals(self.landscape, minima, cloud, rng)

    def _failed(self) -> Mask:
        """(N,) the replies that lack something that the formula needs."""
        y = self.model.replies.y
        gaps = np.isnan(y)
        failed, partly = gaps.all(axis=1), np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1))
        if len(partly):
            failed[partly] = np.isnan(self.game.cost.values(self.evidence.x[partly], y[partly]))
        # Where each part comes in other replies than the rest, all of them are needed.
        return np.asarray(gaps.all(axis=1) if failed.all() else failed)

    @property
    def clueless(self) -> bool:
        """Whether the answers give no hint of where to look: there are none, or none differ."""
        y = self.model.sound.y
        return not len(self.played) or not (np.fmax.reduce(y) > np.fmin.reduce(y)).any()

    @cached_property
    def support(self) -> Support:
        return Support.around(self.region.to_unit(self.played))

    def supports(self, x: Array) -> bool:
        """Whether the answers say anything of the point x."""
        u = self.region.to_unit(x[None])
        return bool(len(self.played) and self.support.holds(u)[0])

    def _recommend(self, cloud: Array) -> Array:
        landscape, region = self.landscape, self.region
        played, hoped = self._best_played(), self.hoped
        if not self.supports(hoped):
            within = self.support.boxed()
            starts = np.vstack([played, cloud[within.holds(region.to_unit(cloud))]])
            hoped = find_minima(landscape, starts, within)[0]
        between = np.linspace(region.to_unit(hoped), region.to_unit(played[0]), STEPS + 1)[1:-1]
        untried = np.vstack([hoped, region.snap(region.to_x(between))])
        doubtful = landscape.failures.doubtful(region.to_unit(untried))
        # Where the edge of the failures is what stops the search, only a played x is safe.
        untried = untried[~doubtful[0] & ~doubtful & self.support.holds(region.to_unit(untried))]
        points = np.vstack([untried, played])
        costs = landscape.costs(np.vstack([points, self.game.start]))
        mean, doubt = (
            average(costs),
            np.nan_to_num(np.ma.masked_invalid(costs).std(axis=0).filled(0)),
        )
        surest = len(untried) + int(mean[len(untried) : -1].argmin())
        score = mean + np.maximum(doubt - USUAL_DOUBT * doubt[surest], 0)
        if self.on_brink and np.isfinite(mean[-1]):
            # The search ends just short of the nearest cliff drawn. The real one may be nearer.
            score[: len(untried)] += FIRM_GROUND * max(mean[-1] - mean.min(), 0)
        return np.asarray(points[score[:-1].argmin()])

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
