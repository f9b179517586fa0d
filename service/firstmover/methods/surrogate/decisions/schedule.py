"""How many probes a round gets. Small rounds adapt better; large ones wait less for each other."""

from math import ceil

from firstmover.game.game import Game
from firstmover.game.spec import SurrogateSettings

ROUNDS = 11
"""A budget is spread over about this many rounds after the opening."""
OPENING_SHARE = 0.18
USUAL_BUDGET = 25
"""Probes for each variable, and one more, when the spec sets no budget."""
LARGEST_DESIGN = 64
"""The most probes that are planned one by one, and kept in the state."""


def round_size(game: Game, *, opening: bool) -> int:
    spec = game.spec
    if isinstance(spec.method, SurrogateSettings) and spec.method.width:
        return spec.method.width
    points = game.feasible.directions.shape[1] + 1
    budget = USUAL_BUDGET * points
    if spec.stop.max_responses:
        budget = min(spec.stop.max_responses // spec.answers_per_probe, 2 * budget)
    if opening:
        return max(round(OPENING_SHARE * budget), min(2 * points + 1, budget // 2), 3)
    return min(max(ceil((1 - OPENING_SHARE) * budget / ROUNDS), 3), LARGEST_DESIGN)
