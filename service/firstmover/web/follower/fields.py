"""The fields of a question: what each looks like, and which part of y it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from firstmover.game.spec import FollowerVariable
from firstmover.web.questions import questions


@dataclass(frozen=True)
class Option:
    label: str
    """Empty for a point of a scale, which the browser writes in the study's language."""
    y: list[float]
    """At the field's positions."""


@dataclass(frozen=True)
class Field:
    kind: Literal["number", "count", "scale", "yes_no", "choice"]
    positions: list[int]
    label: str
    is_labelled: bool
    """False where the label is only a name."""
    options: Sequence[Option] = ()
    """Empty for a number to type."""
    unit: str | None = None
    lower: float | None = None
    upper: float | None = None
    step: float | None = None
    has_slider: bool = False


def fields_for(variables: Sequence[FollowerVariable], words: Mapping[str, str]) -> list[Field]:
    return [_field(variables, positions, words) for positions in questions(variables)]


def _field(
    variables: Sequence[FollowerVariable], positions: list[int], words: Mapping[str, str]
) -> Field:
    variable = variables[positions[0]]
    if variable.choice is not None:
        labels = [variables[position].label or variables[position].name for position in positions]
        options = [
            Option(label, [int(part == chosen) for part in range(len(positions))])
            for chosen, label in enumerate([*labels, words["none"]])
        ]
        return Field("choice", positions, variable.choice, False, options)
    named = positions, variable.label or variable.name, bool(variable.label)
    if variable.type == "yes_no":
        return Field("yes_no", *named, [Option(words["yes"], [1]), Option(words["no"], [0])])
    if variable.buttons:
        return Field("scale", *named, [Option("", [y]) for y in _points(variable)], variable.unit)
    lower, upper = variable.bounds
    return Field(
        variable.type,
        *named,
        unit=variable.unit,
        lower=lower,
        upper=upper,
        step=variable.step or (1 if variable.type == "count" else None),
        has_slider=variable.input == "slider",
    )


def _points(variable: FollowerVariable) -> list[float]:
    """In decimal arithmetic, so that three steps of 0.1 are 0.3."""
    lower, upper = (Decimal(repr(bound)) for bound in variable.bounds)
    steps = (variable.levels or 2) - 1
    return [float(lower + (upper - lower) * k / steps) for k in range(steps + 1)]
