"""Where to ask next: wherever the answer best settles which x is best.

What matters is the difference in cost between each rival and the recommendation. Probes are picked
one at a time, each to remove the most doubt about those differences, by a linear Bayes update of
the ensemble. So a linear follower is probed at the extremes, a curved one nearer, and a kink on
both of its sides.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.kind import Lessons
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
MOST_BLOCKS, LARGEST_DESIGN = 24, 64
"""The most blocks that are planned for, and probes that are planned one by one. Time budgets."""
MOST_DOUBTED = 16
"""With more doubted answers than this, as after an import, only new ones are asked again."""


def plan(
    analysis: Analysis, goal: Array, size: int, rng: np.random.Generator, *, from_goal: bool
) -> Array:
    """The probes for a round of this size, most useful first. A wide round repeats them.

    The first is its x: `goal` itself if `from_goal` or under `max_move`, else the most useful point
    close by.
    """
    game, known, failures = analysis.game, analysis.region, analysis.landscape.failures
    region, count = Region.playable(game, goal), min(size, LARGEST_DESIGN)
    taken = known.to_x(analysis.model.replies.groups.u)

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
    stakes, signals = _lessons(analysis, rivals, options, rng)
    signals *= np.sqrt(game.spec.replicates * size / count) * ~doubtful[:, None]
    picked = region.snap(options[_pick(stakes, signals, close_by, count - len(again) - explored)])
    return np.vstack([picked[0], again, picked[1:], explore(np.vstack([taken, picked]), explored)])


def _second_opinions(analysis: Analysis, region: Region) -> Array:
    """An answer that looks wild may be a real surprise, so its question is asked again."""
    doubted = analysis.model.doubted
    if doubted.sum() > MOST_DOUBTED:
        doubted = doubted & analysis.model.replies.fresh
    points = np.unique(analysis.evidence.x[doubted], axis=0)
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


def _lessons(
    analysis: Analysis, rivals: Array, options: Array, rng: np.random.Generator
) -> Lessons:
    """Of the blocks that matter most. The stakes are each rival's difference in cost."""
    region, size = analysis.region, analysis.model.ensemble.size
    compared = np.vstack([analysis.hoped, rivals])
    prices, blocks = analysis.landscape.prices(compared), []
    for part in analysis.model.parts:
        stakes, signals = part.lessons(
            size, region.to_unit(compared), prices[:, part.columns], region.to_unit(options)
        )
        if analysis.game.spec.assignment == "whole_round":
            # One offset will shift all of the round's answers, so only their contrasts are sure.
            signals += np.sqrt(part.offset / size) * rng.normal(size=(len(signals), size, 1, 1))
        else:
            signals /= np.sqrt(1 + part.offset)
        blocks += zip(stakes[..., 1:] - stakes[..., :1], signals, strict=True)
    stakes = np.array([stakes for stakes, _ in blocks])
    # Information is worth the standard deviation that it removes, not the variance.
    doubt = np.sqrt((stakes**2).sum(axis=(0, 1)))
    stakes /= (doubt + 1e-3 * doubt.mean() + 1e-100) ** 0.5
    matter = np.argsort(-(stakes**2).sum(axis=(1, 2)), kind="stable")[:MOST_BLOCKS]
    widest = max(blocks[block][1].shape[-1] for block in matter)
    signals = np.zeros((len(matter), size, len(options), widest))
    for place, block in enumerate(matter):
        signals[place, ..., : blocks[block][1].shape[-1]] = blocks[block][1]
    return Lessons(stakes[matter], signals)


def _pick(stakes: Array, signals: Array, first_of: Indices, count: int) -> list[int]:
    """Greedy choices, each of the option that removes the most variance from the stakes.

    A signal a with unit noise removes cov(s, a)² / (var a + 1) from a stake s, and likewise from
    every other covariance. `updates` holds those rank-one terms: a partial Cholesky factor.
    """
    blocks, size, options, shown = signals.shape
    signals = signals.reshape(blocks, size, -1)
    link, variance = stakes.mT @ signals, (signals**2).sum(axis=1)
    updates = np.zeros((blocks, count * shown, options * shown))
    chosen: list[int] = []
    for _ in range(count):
        gain = (np.einsum("ctq,ctq->cq", link, link) / (variance + 1)).sum(axis=0)
        gain = gain.reshape(options, shown).sum(axis=1)
        best = int(gain.argmax() if chosen else first_of[gain[first_of].argmax()])
        for part in range(shown):
            done, last = len(chosen) * shown + part, best * shown + part
            covariance = np.vecmat(signals[..., last], signals)
            covariance -= np.vecmat(updates[:, :done, last], updates[:, :done])
            spread = np.sqrt(variance[:, last, None] + 1)
            updates[:, done] = covariance / spread
            link -= (link[..., last] / spread)[..., None] * updates[:, done, None]
            variance = np.maximum(variance - updates[:, done] ** 2, 0)
        chosen.append(best)
    return chosen
