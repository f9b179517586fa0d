"""The fields of a rough guess, and the request that they give."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from firstmover.game.game import Game
from firstmover.game.spec import FollowerVariable
from firstmover.web.dashboard import typed, wording

MOVED = 0.4
"""Each further point moves one variable this share of the way to its further bound."""


class Field(NamedTuple):
    name: str
    label: str
    default: str = ""


def groups(game: Game) -> dict[str, list[Field]]:
    """The fields under each title: the start, a point for each variable, and then the scatter."""
    spec, found = game.spec, {}
    for k, x in enumerate(_points(game)):
        found[f"Guess {k + 1}"] = [
            Field(f"x{k}.{i}", f"If {wording.heading(variable)} is", typed.show(x[i]))
            for i, variable in enumerate(spec.leader)
        ] + [Field(f"y{k}.{j}", _asked(variable)) for j, variable in enumerate(spec.follower)]
    scatter = [
        Field(f"scatter.{j}", wording.heading(variable))
        for j, variable in enumerate(spec.follower)
        if variable.type != "yes_no"
    ]
    return found | (
        {"How far one answer typically lies from the average": scatter} if scatter else {}
    )


def _asked(variable: FollowerVariable) -> str:
    if variable.type != "yes_no":
        return f"Average answer: {wording.heading(variable)}"
    return f"% who {'pick' if variable.choice else 'say yes'}: {wording.label(variable)}"


def _points(game: Game) -> list[list[float]]:
    start, feasible = game.start, game.feasible
    lower = np.where(np.isfinite(feasible.lower), feasible.lower, start - feasible.scale)
    upper = np.where(np.isfinite(feasible.upper), feasible.upper, start + feasible.scale)
    moves = MOVED * (np.where(upper - start >= start - lower, upper, lower) - start)
    points = [start.tolist()]
    for i in np.flatnonzero(feasible.directions.any(axis=1)):
        step = feasible.step[i]
        place = step or 10 ** np.floor(np.log10(abs(moves[i])))
        value = np.round((start[i] + np.sign(moves[i]) * max(abs(moves[i]), place)) / place) * place
        points.append([*points[0][:i], float(f"{value:.12g}"), *points[0][i + 1 :]])
    return points


def read(game: Game, form: Mapping[str, str]) -> dict[str, Any]:
    """The `guess` and the `scatter` of a request. Raises `typed.Faults`."""
    spec, values, faults = game.spec, dict[str, float](), {}
    for name, *_ in (field for fields in groups(game).values() for field in fields):
        part, _, place = name.partition(".")
        percent = part.startswith("y") and spec.follower[int(place)].type == "yes_no"
        try:
            value = typed.number(form.get(name, "").strip().removesuffix("%" * percent))
        except ValueError as error:
            faults[name] = str(error)
            continue
        if percent and not 0 <= value <= 100:
            faults[name] = "must be from 0 to 100"
        if part == "scatter" and value < 0:
            faults[name] = "must be 0 or more"
        values[name] = value / 100 if percent else value
    if faults:
        raise typed.Faults(faults)
    guess = [
        {
            "x": [values[f"x{k}.{i}"] for i in range(game.n)],
            "y": [values[f"y{k}.{j}"] for j in range(game.m)],
        }
        for k in range(len(_points(game)))
    ]
    named = {v.name: values.get(f"scatter.{j}") for j, v in enumerate(spec.follower)}
    return {"guess": guess, "scatter": {k: v for k, v in named.items() if v is not None}}
