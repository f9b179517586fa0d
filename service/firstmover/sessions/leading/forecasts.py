"""How many answers a study needs. It reads a session or a bare spec, and stores nothing."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy.optimize import isotonic_regression

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.fields import LARGEST, WHOLE, Input, Line, Number, suggestion
from firstmover.game.game import Game
from firstmover.game.spec import DEFAULT_PROBES_PER_DIMENSION, MAX_FOLLOWER_VARIABLES, Spec
from firstmover.methods.interface import Evidence, Guess, Shortfalls, Situation
from firstmover.methods.registry import method_for
from firstmover.sessions import games
from firstmover.sessions.loaded import reading
from firstmover.sessions.play.answer_forms import GivenX, GivenY, read_x, read_y
from firstmover.sessions.play.evidence import as_evidence
from firstmover.sessions.play.facts import all_facts
from firstmover.sessions.play.fitting import replies_from
from firstmover.store.queries import followers
from firstmover.store.records import Document
from firstmover.store.store import Store

MAX_ANSWERS, MAX_COUNTS, MAX_GUESSES = 1_000_000, 8, 30
LADDER = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
"""The counts that are forecast by default, in multiples of the budget."""
_A_MEAN = 2
"""A size at which a y may be any mean, such as a share."""

Answers = Annotated[int, Field(strict=True, ge=1, le=MAX_ANSWERS), WHOLE]
Scatter = Annotated[Number, Field(ge=0, le=LARGEST)]


class GuessedPoint(Input):
    x: GivenX
    """The leader's variables, in order or by name. One that is left out is at its start."""
    y: GivenY
    """The mean answer that you expect there. For a yes or no, the share of yes, from 0 to 1."""


class ForecastRequest(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"session": "3f9a1c0e5b7d2a4c6e81", "answers": [50, 100]}]}
    )

    session: Line | None = None
    """A session's id. Give this or `spec`."""
    spec: Spec | None = None
    guess: list[GuessedPoint] = Field(default_factory=list, max_length=MAX_GUESSES)
    """One point more than the leader has variables, or more. It replaces a session's answers."""
    scatter: dict[Line, Scatter] = Field(default_factory=dict, max_length=MAX_FOLLOWER_VARIABLES)
    """With a guess, the standard deviation of one answer, for each variable but a yes or no."""
    answers: list[Answers] = Field(default_factory=list, max_length=MAX_COUNTS)
    """The numbers of further answers to forecast. By default, 1/8 to 4 times the budget left."""

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.session is None) == (self.spec is None):
            raise ValueError("give exactly one of session and spec")
        return self


class ForecastStep(Document):
    answers: int
    """Further answers. From a guess, they are all that the study has."""
    shortfall: float
    """How much worse the recommendation then is than the best x, on average, in the formula's
    unit."""
    shortfall_interval: tuple[float, float]
    """It lay within this in 90% of the simulated studies."""
    share: float | None
    """`shortfall` over `to_gain`. Null where there is nothing to gain."""
    worth: float
    """What the answers since the step before take off the shortfall."""


class Forecast(Document):
    basis: Literal["answers", "guess"]
    rests_on: str
    """What it assumes, for people."""
    unit: str | None
    """The spec's `cost_unit`."""
    to_gain: float
    """How much better the best x is than the start, on average over the plausible followers."""
    budget: int | None
    """The answers that the budget still allows, or from a guess, all of it."""
    steps: list[ForecastStep]
    """The first is for no further answer."""


def forecast(store: Store, request: ForecastRequest) -> Forecast:
    """It takes seconds. The same request on the same answers gives the same result."""
    if request.spec:
        game = games.compile_game(request.spec)
        return forecast_from(game, as_evidence(game.spec, [], None), request)
    with reading(store, request.session or "") as session:
        game, row, x = session.game, session.row, session.standing.x
        read = not request.guess and method_for(game.spec).USES_HISTORY
        facts, excluded = all_facts(session) if read else [], followers.excluded(session.db, row.id)
    # The model that the process keeps depends on when it was fitted, so this one is fitted afresh.
    evidence = as_evidence(game.spec, replies_from(game.spec, facts, excluded), None)
    return forecast_from(game, evidence, request, row.responses if read else 0, x)


def forecast_from(
    game: Game,
    evidence: Evidence,
    request: ForecastRequest,
    spent: int = 0,
    x: Sequence[float] = (),
) -> Forecast:
    """For a session that has `spent` so much of its budget, and stands at x."""
    spec, most = game.spec, game.spec.stop.max_responses
    situation = Situation(spec.seed, 0, np.array(x) if len(x) else game.start, {}, None, None)
    advisor = method_for(spec).advisor(game, situation, evidence)
    if advisor is None:
        raise InputError("", f"there is no forecast: the {spec.method.kind} method has no model")
    budget = None if most is None else max(most - spent, 0)
    counts = sorted(set(request.answers)) or _ladder(game, budget, len(evidence.x))
    found = advisor.forecast(counts, _guess(game, request))
    if not (np.vstack([found.start, found.advice]) < LARGEST**4).all():
        raise InputError("", "there is no forecast: the formula overflows for plausible followers")
    return Forecast(
        basis="guess" if request.guess else "answers",
        rests_on=_rests_on(game, request, evidence, len(found.start)),
        unit=spec.cost_unit,
        to_gain=found.start.mean(),
        budget=budget,
        steps=_steps(counts, found),
    )


def _ladder(game: Game, budget: int | None, so_far: int) -> list[int]:
    usual = DEFAULT_PROBES_PER_DIMENSION * (game.n + 1) * game.spec.answers_per_probe
    middle = budget if budget and 4 * budget >= so_far else max(so_far, usual)
    return sorted({min(max(round(middle * factor), 1), MAX_ANSWERS) for factor in LADDER})


def _guess(game: Game, request: ForecastRequest) -> Guess | None:
    spec, scatter = game.spec, request.scatter
    if not request.guess:
        if scatter:
            raise InputError("scatter", "goes with a guess; give one, or leave this out")
        return None
    xs, ys = [], []
    for k, point in enumerate(request.guess):
        xs.append(read_x(spec, point.x, f"guess[{k}].x", game.start.tolist()))
        for variable, value, low, high in zip(
            spec.leader, xs[-1], game.feasible.lower, game.feasible.upper, strict=True
        ):
            if not low <= value <= high:
                problem = f"{variable.name} is {value:g}, and must be from {low:g} to {high:g}"
                raise InputError(f"guess[{k}].x", problem)
        try:
            ys.append(read_y(spec.follower, point.y, _A_MEAN, f"guess[{k}].y"))
        except InputError as error:
            raise InputError(error.field, error.problem.replace("with a size, ", "")) from None
        if any(value is None or abs(value) > LARGEST for value in ys[-1]):
            raise InputError(f"guess[{k}].y", f"needs a number within ±{LARGEST:g} for each part")
    amounts = [variable.name for variable in spec.follower if variable.type != "yes_no"]
    if unknown := sorted(scatter.keys() - set(amounts)):
        problem = "is no variable of the follower's, or is a yes or no, whose scatter is known"
        raise InputError("scatter", f"{unknown[0]!r} {problem}{suggestion(unknown[0], amounts)}")
    if missing := [name for name in amounts if name not in scatter]:
        mend = "say how far one answer typically lies from the mean"
        raise InputError("scatter", f"has no value for {missing[0]!r}; {mend}")
    spreads = [scatter.get(variable.name, 0) for variable in spec.follower]
    return Guess(np.array(xs), np.array(ys), np.array(spreads, float))


def _smoothed(counts: Sequence[int], values: Array) -> Array:
    """The simulation's noise would swamp what a step is worth. A shortfall falls about as a power
    of the answers, so it is fitted by a parabola in logarithms, and kept from rising."""
    if len(counts) > 3 and values.min() > 0:
        terms = np.vander(np.log(counts), 3)
        values = np.exp(terms @ np.linalg.lstsq(terms, np.log(values))[0])
    return np.asarray(isotonic_regression(values, increasing=False).x)


def _steps(counts: Sequence[int], found: Shortfalls) -> list[ForecastStep]:
    figures = found.advice.mean(axis=1), *np.quantile(found.advice, [0.05, 0.95], axis=1)
    mean, low, high = (np.r_[values[0], _smoothed(counts, values[1:])] for values in figures)
    to_gain, worth = found.start.mean(), np.maximum(-np.diff(mean, prepend=mean[0]), 0)
    return [
        ForecastStep(
            answers=count,
            shortfall=mean[k],
            shortfall_interval=(low[k], high[k]),
            share=mean[k] / to_gain if to_gain > 0 else None,
            worth=worth[k],
        )
        for k, count in enumerate([0, *counts])
    ]


def _rests_on(game: Game, request: ForecastRequest, evidence: Evidence, studies: int) -> str:
    source = f"fit the {len(evidence.x):,} answers so far"
    if request.guess:
        source = "vary widely around your guess, and on no real answer"
    text = (
        f"This rests on {studies} simulated studies, with followers that {source}. It takes each"
        " answer to come from one new person or run. Answers from the same person tell less."
    )
    if not np.isfinite([game.feasible.lower, game.feasible.upper]).all():
        text += " Where a variable has no bound, the best x is sought only as far as probes now go."
    return text
