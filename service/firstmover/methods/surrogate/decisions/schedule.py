"""How many probes a round gets. Small rounds adapt better; large ones need fewer fits."""

from math import ceil

from firstmover.game.game import Game
from firstmover.game.spec import DEFAULT_PROBES_PER_DIMENSION, SurrogateSettings

ROUNDS, OPENING_SHARE = 11, 0.18
"""A budget is spread over about so many rounds, after an opening. Set by trial."""
MODEST, GENEROUS = 2, 6
"""Budgets, in multiples of the default. Rounds start as if for the first, and then grow. The
opening is as if for at most the second, since a large budget may be only a cap."""
GROWTH = 0.5
"""A round adds at most this share to the probes so far."""
CROWD_GROWTH = 0.06
"""When every play counts, each is a round. Of slight answers, a round adds this share."""
WIDEST, MOST_NUMBERS = 2_000, 200_000
"""Answers that a round may grow to, and numbers in their x: what a commit stores quickly."""


def round_size(game: Game, played: int, *, slight: bool = False) -> int:
    """After so many probes. An answer is `slight` if it is one person's among many."""
    spec = game.spec
    if isinstance(spec.method, SurrogateSettings) and spec.method.width:
        return spec.method.width
    if spec.goal == "earn":
        return 1 + slight * min(int(CROWD_GROWTH * played), WIDEST // spec.answers_per_probe)
    points = game.feasible.directions.shape[1] + 1
    usual = budget = DEFAULT_PROBES_PER_DIMENSION * points
    if spec.stop.max_responses:
        budget = spec.stop.max_responses // spec.answers_per_probe
    widest = min(WIDEST, MOST_NUMBERS // game.n) // spec.answers_per_probe
    modest = min(budget, MODEST * usual)
    if not played:
        least = max(round(OPENING_SHARE * modest), min(2 * points + 1, modest // 2), 3)
        generous = round(OPENING_SHARE * min(budget, GENEROUS * usual))
        return least if spec.stop.min_gain else max(least, min(generous, widest))
    share = (1 - OPENING_SHARE) / ROUNDS
    least = min(max(ceil(share * modest), 3), 64)
    return max(least, min(ceil(share * budget), int(GROWTH * played), widest))
