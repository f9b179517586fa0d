"""What the next round asks, and whether it fits the limits. Pure, and run outside every lock."""

from collections.abc import Sequence

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.history.folding import Standing, situation
from firstmover.store.queries.sessions import SessionRow

MAX_SLOTS = 20_000
MAX_SLOT_NUMBERS = 2_000_000


class BudgetSpent(InputError):
    """No further round fits. The field is the limit to raise."""


def plan(
    game: Game, row: SessionRow, standing: Standing, in_flight: Sequence[list[float]] = ()
) -> Array:
    """The next round's probes. Any `InputError` but `BudgetSpent` names a field of the spec."""
    spec = game.spec
    now = situation(spec, row, standing, "opening", in_flight)
    if now.rounds_left == 0:
        raise BudgetSpent("max_rounds", f"all {spec.stop.max_rounds} rounds are played")
    if now.probes_left != 0:
        probes = method_for(spec).probes(game, now)
        if now.probes_left is None or len(probes) <= now.probes_left:
            check_size(game, len(probes))
            return probes
        needed = len(probes)
    else:
        needed = 1
    answers, limit = needed * spec.answers_per_probe, spec.stop.max_responses
    if limit is None or row.responses + answers <= limit:
        problem = f"too low: a whole round takes {needed * spec.settle} answers from one follower"
        raise InputError("study.answers_per_follower", problem)
    problem = f"{row.responses} of {limit} answers are in, and another round would take {answers}"
    if row.responses >= limit:
        problem = all_in(limit)
    raise BudgetSpent("max_responses", problem)


def nearest_playable(game: Game, x: Array) -> Array:
    """Where to go on from, in a game that has changed: near x, or failing that the start."""
    near = game.feasible.snap(x, game.start)
    excess = game.guards.excess(near[None], np.zeros((1, game.m)))[0]
    return game.start if (excess[~game.guards.on_response] > 0).any() else near


def all_in(answers: int) -> str:
    """Why a session whose budget is used up has finished."""
    return f"all {answers} answers are in" if answers > 1 else "its one answer is in"


def check_size(game: Game, probes: int) -> None:
    """Refuse a round with more answers than one transaction should deal."""
    answers = game.spec.answers_per_probe
    most = min(MAX_SLOTS, MAX_SLOT_NUMBERS // game.n)
    if probes * answers > most:
        raise InputError(
            "replicates",
            f"a round would ask for {probes * answers:,} answers, and the limit is {most:,};"
            " use fewer replicates, showings or probes",
        )


def check_staffing(spec: Spec) -> None:
    """Refuse limits on followers under which no round could ever close."""
    quota, cap = spec.study.answers_per_follower, spec.study.max_followers
    if quota is not None and quota < spec.settle:
        problem = f"too low: with settle, a probe takes {spec.settle} answers from one follower"
        raise InputError("study.answers_per_follower", problem)
    needed = len(spec.roles) * (spec.replicates if spec.distinct_followers else 1)
    if cap is not None and cap < needed:
        raise InputError("study.max_followers", f"too low: a round needs {needed} followers")
