"""How many answers a study needs, from simulating it on plausible followers.

`followers` draws those from a fit and `guess` from a rough guess. `studies` plays each one's study,
and `optima` finds the best x of a follower, or of what a study has learnt of it.
"""

from collections.abc import Sequence

import numpy as np

from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.methods.interface import Guess, Shortfalls
from firstmover.methods.surrogate.forecast import optima, studies
from firstmover.methods.surrogate.forecast.followers import Followers, fitted
from firstmover.methods.surrogate.forecast.guess import guessed

__all__ = ["check", "fitted", "guessed", "simulate"]

STUDIES = 256
"""One for each of the first followers, and half as many past one variable. A time budget."""
MOST_LEADER, MOST_FOLLOWER = 5, 6
"""Variables. With more, a few hundred followers are too few to stand for all."""


def check(game: Game, guess: Guess | None, answers: int) -> None:
    """Raises `InputError`, before any fit, for a forecast that has no meaning or is too large."""
    spec, free = game.spec, int(game.feasible.directions.any(axis=1).sum())
    obstacles = {
        "a session that earns has no number of answers to choose": spec.goal == "earn",
        "an external cost cannot be evaluated for simulated followers": spec.external,
        "with context, the shortfall depends on contexts that are yet to come": game.c,
        "under drift, the best x moves while the answers come in": spec.drift,
        "an x that breaks a guard on the response has no shortfall": game.guards.on_response.any(),
        "the simulation does not follow max_move": np.isfinite(game.feasible.max_move).any(),
        "none of the leader's variables can move": not free,
        f"the limit is {MOST_LEADER} leader's variables, and this game has {free}": (
            free > MOST_LEADER
        ),
        f"the limit is {MOST_FOLLOWER} follower's variables, and this game has {game.m}": (
            game.m > MOST_FOLLOWER
        ),
        'a guess does not give the shape of the scatter, which "average": "costs" needs; collect'
        " or import a few answers, and leave the guess out": guess and spec.average == "costs",
    }
    for reason, applies in obstacles.items():
        if applies:
            raise InputError("", f"there is no forecast: {reason}")
    if not (guess or answers):
        raise InputError("guess", "is needed, since there are no answers yet")


def simulate(followers: Followers, counts: Sequence[int], rng: np.random.Generator) -> Shortfalls:
    """After each of `counts` further answers, which rise."""
    each = STUDIES // min(followers.region.size, 2)
    survey = optima.survey(followers, each, rng)
    truth = survey.costs[:each]
    if not np.isfinite(truth).any(axis=1).all():
        raise InputError(
            "", "there is no forecast: the formula is undefined for plausible followers"
        )
    fixed = followers.costs(np.vstack([followers.game.start, followers.advice]))[:each].T
    own = np.arange(len(truth))
    advised = studies.play(followers, survey, len(truth), counts, rng)
    later = [followers.costs(x, followers.responses(x)[own, own][None])[0] for x in advised]
    costs = np.vstack([fixed, *later])
    # An x at which the formula is undefined is as bad as the worst at which it is not.
    costs = np.where(np.isfinite(costs), costs, np.where(np.isfinite(truth), truth, -np.inf).max(1))
    short = costs - np.minimum(truth.min(axis=1), costs[1:].min(axis=0))
    return Shortfalls(np.maximum(short[0], 0), short[1:])
