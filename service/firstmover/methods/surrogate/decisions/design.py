"""Where to ask next: wherever the answer best settles which x is best.

What matters is the difference in cost between each rival and the recommendation. Probes are picked
one at a time, each to remove the most doubt about those differences, by a linear Bayes update of
the ensemble. So a linear follower is probed at the extremes, a curved one nearer, and a kink on
both of its sides.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate.decisions import schedule
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.decisions.rivals import Rivals
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.sites import Indices

EXPLORED_SHARE = 0.08
"""Of later probes, those that go to the emptiest places in case the model is wrong."""
CLEARANCE, CLIFF_CLEARANCE = 1.2, 0.2
"""Probes keep this many times further from the rivals' centre than the rivals are. An answer from
among them could lie on either side of a kink, and so says little about where it is. One from much
further off misplaces it wherever the follower curves. Only an answer from among the rivals narrows
down a cliff."""
LEAST_CLEARANCE, MOST_CLEARANCE = 1e-4, 0.012
CORNERS, SCATTERED, NEAR, FAR, FAR_RADIUS = 30, 30, 90, 60, 0.15
"""The candidates of each kind."""
MOST_COMPONENTS = 24
MOST_DOUBTED = 16
"""With more doubted answers than this, as after an import, only new ones are asked again."""


def plan(
    analysis: Analysis,
    evidence: Evidence,
    rivals: Rivals,
    goal: Array,
    rng: np.random.Generator,
    *,
    from_goal: bool,
) -> Array:
    """The next round's probes, most useful first.

    The first is its x: `goal` itself if `from_goal` or under `max_move`, else the most useful point
    close by.
    """
    game, known = analysis.game, analysis.region
    region = Region.playable(game, goal)
    count = min(schedule.round_size(game, opening=False), schedule.LARGEST_DESIGN)
    again = _second_opinions(analysis, evidence, region)[: (count - 1) // 2]
    explored = min(int(EXPLORED_SHARE * count + rng.random()), count - 1 - len(again))
    options, close_by = _candidates(region, rivals.x, rng, on_brink=analysis.on_brink)
    if from_goal or np.isfinite(game.feasible.max_move).any() or not len(close_by):
        close_by = np.zeros(1, np.intp)
    stakes, answers = _stakes_and_answers(analysis, rivals.x, options)
    offset = analysis.model.offset
    if game.spec.assignment == "whole_round":
        # One offset will shift all of the round's answers, so only their contrasts are sure.
        answers += np.sqrt(offset / answers.shape[1]) * rng.normal(size=(*answers.shape[:2], 1))
    else:
        answers /= np.sqrt(1 + offset)
    order = _pick(stakes, answers, close_by, count - len(again) - explored)
    picked = region.snap(options[order])
    taken = np.vstack([known.to_x(analysis.model.sites.u), picked])
    return np.vstack([picked[0], again, picked[1:], region.fill(rng, taken, explored)])


def _second_opinions(analysis: Analysis, evidence: Evidence, region: Region) -> Array:
    """An answer that looks wild may be a real surprise, so its question is asked again."""
    doubted = analysis.model.verdicts.doubted
    if doubted.sum() > MOST_DOUBTED:
        doubted = doubted & (evidence.probe >= 0)
    points = np.unique(evidence.x[doubted], axis=0)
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


def _stakes_and_answers(analysis: Analysis, rivals: Array, options: Array) -> tuple[Array, Array]:
    """How each draw departs from the mean, for each component that matters.

    Stakes, (c, S, T), are its part in each rival's difference in cost. Answers, (c, S, q), are its
    value at each option, in units of a probe's noise. Products summed over S are covariances.
    """
    game, ensemble = analysis.game, analysis.model.ensemble
    compared = np.vstack([analysis.best, rivals])
    values = ensemble.components(analysis.region.to_unit(np.vstack([compared, options])))
    mean = values.mean(axis=0)
    y = ensemble.mean().responses(analysis.region.to_unit(compared))[0]
    dy = game.cost.derivatives(compared, np.clip(y, game.follower_lower, game.follower_upper)).dy
    price = ensemble.mixing @ np.where(np.isfinite(dy), dy, 0).T
    values = (values - mean).transpose(1, 0, 2) / np.sqrt(len(values))
    stakes = values[..., : len(compared)] * price[:, None]
    stakes = stakes[..., 1:] - stakes[..., :1]
    # Information is worth the standard deviation that it removes, not the variance.
    doubt = np.sqrt((stakes**2).sum(axis=(0, 1)))
    stakes /= (doubt + 1e-3 * doubt.mean() + 1e-100) ** 0.5
    matter = np.argsort(-(stakes**2).sum(axis=(1, 2)), kind="stable")[:MOST_COMPONENTS]
    noise = ensemble.noise[matter, None, None] / np.sqrt(game.spec.replicates)
    return stakes[matter], values[matter, :, len(compared) :] / noise


def _pick(stakes: Array, answers: Array, first_of: Indices, count: int) -> list[int]:
    """Greedy choices. Components are independent, so each has its own update."""
    link, variance = stakes.mT @ answers, (answers**2).sum(axis=1)
    updates = np.zeros((len(answers), count, answers.shape[-1]))
    chosen: list[int] = []
    for done in range(count):
        gain = (np.einsum("ctq,ctq->cq", link, link) / (variance + 1)).sum(axis=0)
        last = int(gain.argmax() if done else first_of[gain[first_of].argmax()])
        chosen.append(last)
        covariance = np.vecmat(answers[..., last], answers)
        covariance -= np.vecmat(updates[:, :done, last], updates[:, :done])
        size = np.sqrt(variance[:, last, None] + 1)
        updates[:, done] = covariance / size
        link -= (link[..., last] / size)[..., None] * updates[:, done, None]
        variance = np.maximum(variance - updates[:, done] ** 2, 0)
    return chosen
