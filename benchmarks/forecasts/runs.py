"""A real session, and what was forecast of it from its opening and from a poor guess."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.crowds import games as crowds
from benchmarks.crowds.crowd import who_answers
from benchmarks.optimisers import games as problems
from benchmarks.optimisers.play import play
from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import surrogate
from firstmover.methods.interface import Evidence
from firstmover.sessions.leading.forecasts import ForecastRequest, forecast_from

SIMULATORS = ("oligopoly", "deterrence", "wholesale", "factory")
NAMES = (*crowds.NAMES, *SIMULATORS)
NOISE = 0.1
PILOT = 0.18
"""The pilot is the session up to the first round that ends past this share of the budget."""
GUESSED_AT, GUESS_ERROR = 0.4, 0.25
"""The guess is at the start, and with each variable moved this far towards its further bound. Each
guessed number is off by a factor whose logarithm has this standard deviation."""


class Case(NamedTuple):
    game: Game
    answer: Callable[[Array], tuple[Array, list[int]]]
    shortfall: Callable[[Array], float]


def case(name: str, seed: int) -> Case:
    if name in SIMULATORS:
        problem = problems.load(name)
        follower = problem.follower(NOISE, seed)
        return Case(
            Game(problem.spec(seed=seed)),
            lambda x: (np.array([*map(follower, x)]), [0] * len(x)),
            lambda x: max(problem.true_cost(x) - problem.best_cost, 0),
        )
    crowd, asked = crowds.load(name), 0
    rng = crowd.rng(seed)

    def answer(x: Array) -> tuple[Array, list[int]]:
        nonlocal asked
        who = who_answers(asked, len(x), crowd.panel, rng)
        asked += len(x)
        return crowd.answer(x, who, rng), who.tolist()

    return Case(
        Game(Spec.model_validate(crowd.spec() | {"seed": seed})),
        answer,
        lambda x: max(float(-np.diff(crowd.value(np.array([crowd.best_x, x])))[0]), 0),
    )


class Session(NamedTuple):
    pilot: Evidence
    shortfalls: dict[int, float]
    """After each round past the pilot, by the answers so far."""


def real(name: str, seed: int) -> Session:
    game, answer, shortfall = case(name, seed)
    given: list[tuple[Array, Array, list[int]]] = []

    def replies(x: Array) -> tuple[Array, list[int]]:
        given.append((x, *answer(x)))
        return given[-1][1:]

    found = {one.responses: shortfall(one.recommended) for one in play(surrogate, game, replies)}
    size = min(count for count in found if count >= round(PILOT * max(found)))
    x, y, who = (np.concatenate(part)[:size] for part in zip(*given, strict=True))
    later = {count: value for count, value in found.items() if count > size}
    return Session(Evidence(x, y, who, *np.full((2, size), -1)), later)


class Pair(NamedTuple):
    """Shares of what there really is to gain."""

    name: str
    basis: str
    moment: str
    real: float
    expected: float
    low: float
    high: float
    seconds: float


def pairs(name: str, seed: int, session: Session) -> list[Pair]:
    """Halfway and at the end, on each basis that is not refused."""
    game, _, shortfall = case(name, seed)
    end, found = max(session.shortfalls), []
    moments = {"half": min(session.shortfalls, key=lambda count: abs(2 * count - end)), "end": end}
    none = session.pilot.only(np.zeros(len(session.pilot.x), bool))
    for basis, evidence, guess in ("pilot", session.pilot, {}), ("guess", none, _guess(name, seed)):
        counts = [count - len(evidence.x) for count in moments.values()]
        request, began = (
            ForecastRequest(spec=game.spec, answers=counts, **guess),
            time.process_time(),
        )
        try:
            steps = forecast_from(game, evidence, request).steps[1:]
        except InputError:
            continue
        for (moment, count), step in zip(moments.items(), steps, strict=True):
            values = np.r_[session.shortfalls[count], step.shortfall, step.shortfall_interval]
            shares = values / shortfall(game.start)
            found.append(Pair(name, basis, moment, *shares, time.process_time() - began))
    return found


def _guess(name: str, seed: int) -> dict[str, Any]:
    game, answer, _ = case(name, seed)
    start, bounds, rng = game.start, game.feasible, np.random.default_rng([seed, len(name)])
    far = np.where(bounds.upper - start > start - bounds.lower, bounds.upper, bounds.lower)
    x = np.vstack([start, start + GUESSED_AT * np.diag(far - start)])
    y = answer(x.repeat(300, axis=0))[0].reshape(len(x), -1, game.m)
    exact = np.vstack([y.mean(axis=1), np.sqrt(y.var(axis=1).mean(axis=0))])
    *rows, scatter = exact * rng.lognormal(0, GUESS_ERROR, exact.shape)
    mean = np.clip(rows, game.follower_lower, game.follower_upper)
    for options in game.spec.choices.values():
        mean[:, options] /= np.maximum(mean[:, options].sum(axis=1, keepdims=True), 1)
    named = zip(game.spec.follower, scatter.tolist(), strict=True)
    return {
        "guess": [{"x": at, "y": y} for at, y in zip(x.tolist(), mean.tolist(), strict=True)],
        "scatter": {variable.name: value for variable, value in named if variable.type != "yes_no"},
    }


def compare(job: tuple[str, int]) -> list[Pair]:
    return pairs(*job, real(*job))
