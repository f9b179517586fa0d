"""Where to ask next: wherever the answer best settles which x is best.

What matters is the difference in cost between each rival and the recommendation. Probes are picked
one at a time, each to remove the most doubt about those differences, by a linear Bayes update of
the ensemble. So a linear follower is probed at the extremes, a curved one nearer, and a kink on
both of its sides.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.decisions import information
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.sites import Indices

EXPLORED_SHARE = 0.08
"""Of later probes, those that go to the emptiest places in case the model is wrong. A prior
belief."""
CLEARANCE, CLIFF_CLEARANCE = 1.2, 0.2
"""Probes keep this many times further from the rivals' centre than the rivals are. An answer from
among them could lie on either side of a kink, and so says little about where it is. One from much
further off misplaces it wherever the follower curves. Only an answer from among the rivals narrows
down a cliff. These and the limits below were set by trial on games with kinks."""
LEAST_CLEARANCE, MOST_CLEARANCE = 1e-4, 0.012
CORNERS, SCATTERED, NEAR, FAR, FAR_RADIUS = 30, 30, 90, 60, 0.15
"""The candidates of each kind. A time budget."""
LARGEST_DESIGN = 64
"""The most probes that are planned one by one. A time budget."""
MOST_DOUBTED = 16
"""With more doubted answers than this, as after an import, only new ones are asked again."""


def plan(
    analysis: Analysis,
    goal: Array,
    size: int,
    in_flight: Array,
    rng: np.random.Generator,
    *,
    from_goal: bool = False,
) -> Array:
    """The probes for a round of this size, most useful first. A wide round repeats them.

    The first is its x: `goal` itself if `from_goal` or under `max_move`, else the most useful point
    close by.
    """
    game, known, failures = analysis.game, analysis.region, analysis.landscape.failures
    region, count = Region.playable(game, goal), min(size, LARGEST_DESIGN)
    taken = np.vstack([known.to_x(analysis.model.replies.groups.u), in_flight])

    def explore(taken: Array, count: int) -> Array:
        return region.fill(rng, taken, count, lambda x: failures.hopeless(known.to_unit(x)))

    from_goal |= bool(np.isfinite(game.feasible.max_move).any())
    if analysis.clueless:
        return np.vstack([goal, explore(taken, count - 1)]) if from_goal else explore(taken, count)
    again = _second_opinions(analysis, region)[: (count - 1) // 2]
    explored = min(int(EXPLORED_SHARE * count + rng.random()), count - 1 - len(again))
    rivals = analysis.rivals.x
    options, close_by = _candidates(region, rivals, rng, on_brink=analysis.on_brink)
    doubtful = failures.doubtful(known.to_unit(options))
    close_by = close_by[~doubtful[close_by]]
    # Only the goal itself can show whether answers are to be had there.
    if from_goal or doubtful[0] or not len(close_by):
        close_by = np.zeros(1, np.intp)
    menu = information.menu(analysis, options, in_flight, rng)
    menu.signals[:, :, menu.in_flight :] *= np.sqrt(game.spec.replicates * size / count)
    # Information is worth the standard deviation that it removes, not the variance.
    worth = menu.doubt**2 / (menu.doubt + 1e-3 * menu.doubt.mean() + 1e-100)
    price = np.where(doubtful, np.inf, 0)
    chosen = information.pick(menu, worth, count - len(again) - explored, price, close_by)
    picked = region.snap(options[chosen])
    return np.vstack([picked[0], again, picked[1:], explore(np.vstack([taken, picked]), explored)])


def _second_opinions(analysis: Analysis, region: Region) -> Array:
    """An answer that looks wild may be a real surprise, so its question is asked again."""
    doubted = analysis.model.doubted
    if doubted.sum() > MOST_DOUBTED:
        doubted = doubted & analysis.model.replies.fresh
    points = np.unique(analysis.belief.evidence.x[doubted], axis=0)
    return np.asarray(points[(region.snap(points) == points).all(axis=1)])


def _candidates(
    region: Region, rivals: Array, rng: np.random.Generator, *, on_brink: bool
) -> tuple[Array, Indices]:
    """The goal and other points worth considering, (q, n), and which of those are close to it."""
    goal = region.home
    # Beside a lopsided kink the goal keeps to the safe side, and the rivals show where the kink is.
    centre = goal if on_brink else region.admit(np.median(rivals, axis=0)[None])[0]

    def distance(x: Array) -> Array:
        return np.asarray(np.abs(region.to_unit(x) - region.to_unit(centre)).max(axis=1))

    clearance = (CLIFF_CLEARANCE if on_brink else CLEARANCE) * np.median(distance(rivals))
    clearance = np.clip(clearance, LEAST_CLEARANCE, MOST_CLEARANCE)
    kinds = [
        region.admit(np.vstack([rivals, region.corners(rng, CORNERS)])),
        region.scatter(rng, SCATTERED),
        region.neighbours(rng, centre, NEAR, clearance),
        region.neighbours(rng, goal, FAR, FAR_RADIUS),
    ]
    points = np.unique(np.vstack(kinds), axis=0)
    points = points[distance(points) >= clearance]
    return np.vstack([goal, points]), 1 + np.flatnonzero(distance(points) <= 2 * clearance)
