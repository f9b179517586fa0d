"""From responses to plausible followers: screen, pool, fit and draw."""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate.answers import screening
from firstmover.methods.surrogate.answers.crowd import Crowd, find_crowd, pool_crowd
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.contest import fit_shapes
from firstmover.methods.surrogate.shapes.draws import Paths
from firstmover.methods.surrogate.shapes.kinks import structure
from firstmover.methods.surrogate.shapes.kinks.fit import recall
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks
from firstmover.methods.surrogate.shapes.shape import Memory
from firstmover.methods.surrogate.sites import Sites, group, pool, steadiness, thinned

LARGEST = 1e60
"""A response counts as at most this many times the usual size."""


class Model(NamedTuple):
    ensemble: Paths
    noise: Array
    """(m,) the standard deviation of one response's error."""
    offset: float
    """The variance of a follower's own offset, over that of the ensemble's noise."""
    stretch: float
    """How much wider an interval must be than the ensemble makes it."""
    structures: list[structure.Structure]
    """Those of the chain, if the ensemble was drawn from them."""
    verdicts: screening.Verdicts
    sites: Sites
    memory: Memory


def fit(
    game: Game,
    region: Region,
    evidence: Evidence,
    memory: Memory,
    rng: np.random.Generator,
    *,
    thorough: bool,
) -> Model:
    """`thorough` is for an answer that may be final. `memory` is the last round's, or empty."""
    kinks = recall(region, memory)
    sites, unit, verdicts, crowd = _pooled(game, region, evidence, kinks, thorough)
    shaped = fit_shapes(sites, unit, region, memory, rng, thorough=thorough)
    offset, quirk = (crowd.offset, crowd.quirk) if crowd else (0, 0)
    noise = shaped.noise * np.sqrt(1 + offset + quirk)
    return Model(shaped.paths, noise, offset, 1, shaped.structures, verdicts, sites, shaped.memory)


def _pooled(
    game: Game, region: Region, evidence: Evidence, kinks: Kinks, thorough: bool
) -> tuple[Sites, Array, screening.Verdicts, Crowd | None]:
    """The sound responses, their unit, the verdicts on all, and how followers differ."""
    u, centre = region.to_unit(evidence.x), region.to_unit(region.home)
    stuck = (evidence.y <= game.follower_lower) | (evidence.y >= game.follower_upper)
    # Responses of any size become about 1, so that their squares cannot overflow.
    unit = np.quantile(np.abs(evidence.y[thinned(len(u))]), 0.5, axis=0, method="lower")
    unit = np.where(unit > 0, unit, np.abs(evidence.y).max(axis=0) + LARGEST**-2)
    y, groups = np.clip(evidence.y / unit, -LARGEST, LARGEST), group(u, centre)
    verdicts = screening.screen(groups, u, y, stuck, kinks)
    sound = ~verdicts.wild
    if thorough:
        # No second opinion is coming, and one doubtful answer could undo all the others.
        sound &= ~(verdicts.doubted & (evidence.probe >= 0))
    if not sound.all():
        groups, y = groups.only(sound, u), y[sound]
    floor, weight = screening.rounding_error(y), steadiness(groups, y)
    crowd = find_crowd(groups, y, weight, evidence.follower[sound], floor)
    sites = pool_crowd(groups, y, weight, floor, crowd) if crowd else pool(groups, y, weight, floor)
    return sites, unit, verdicts, crowd
