"""Whether more responses are worth having."""

import numpy as np

from firstmover.methods.surrogate.decisions.analysis import Analysis

CONVINCED = 0.95
"""The share of plausible followers that must leave less than `stop.min_gain` to gain."""
FEWEST_ROUNDS, FEWEST_RESPONSES = 3, 6
"""Before such a stop: rounds, and responses for each variable and one more. A prior belief."""
RUNAWAY = 1e12
"""An x this many scales from the start shows that the cost has no best value."""


def converged(analysis: Analysis, rounds: int) -> str | None:
    wanted, region = analysis.game.spec.stop.min_gain, analysis.region
    if (
        wanted is None
        or rounds < FEWEST_ROUNDS
        or len(analysis.model.sound.y) < FEWEST_RESPONSES * (region.size + 1)
        or region.hems_in(analysis.hoped)
        or not analysis.supports(analysis.hoped)
        or np.mean(analysis.rivals.regret < wanted) < CONVINCED
    ):
        return None
    return f"more responses are unlikely to gain more than {wanted:g}"


def failure(analysis: Analysis) -> str | None:
    game = analysis.game
    far = np.abs(analysis.hoped - game.start) > RUNAWAY * game.feasible.scale
    if far[analysis.region.free].any():
        return "the cost seems to improve without end: give the leader's variables bounds"
    return None
