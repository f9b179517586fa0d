"""One play as the fields of a form, and back.

A field is named by its part and position, such as `x0`, `y2` or `c1`. A yes or no is typed as the
number of people who said yes, since that is what a till or a log gives.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from firstmover.game.answers import breach
from firstmover.game.context import Context
from firstmover.game.errors import InputError
from firstmover.game.fields import MAX_COUNT
from firstmover.game.spec import Spec, Variable
from firstmover.tables.parsing.numbers import BadCell, read_number
from firstmover.web.dashboard import typed, wording

Form = dict[str, str]
Known = dict[str, float | str]

_PLACE = re.compile(r"^\w+\[0\][.:] ?")


def of_x(x: Sequence[float]) -> Form:
    """The fields that hold this x exactly."""
    return {f"x{i}": typed.show(value) for i, value in enumerate(x)}


def as_shown(spec: Spec, x: Sequence[float]) -> list[float]:
    """An x as the page words it, which is what its reader will really set."""
    return list(map(_as_shown, spec.leader, x))


def _as_shown(variable: Variable, value: float) -> float:
    text = wording.setting(variable, value).replace(variable.unit or "\0", "", 1)
    with suppress(BadCell):
        if (shown := read_number(text).point) is not None:
            return shown
    return value


def of_context(spec: Spec, context: Mapping[str, float | str]) -> Form:
    """The fields that hold this context."""
    values = (context[variable.name] for variable in spec.context)
    return {f"c{k}": v if isinstance(v, str) else typed.show(v) for k, v in enumerate(values)}


def of_answer(spec: Spec, y: Sequence[float | None], size: int) -> Form:
    """The fields that hold this answer."""
    form = {"size": str(size), "gaps": "on" if None in y else ""}
    for j, (variable, value) in enumerate(zip(spec.follower, y, strict=True)):
        if value is not None:
            people = variable.type == "yes_no"
            form[f"y{j}"] = f"{value * size:.12g}" if people else typed.show(value)
    return form


class _Reading:
    """Reads fields, and gathers a fault for each that cannot be read."""

    def __init__(self, spec: Spec, form: Mapping[str, str]) -> None:
        self.spec, self.form = spec, form
        self.faults: dict[str, str] = {}

    def number(self, field: str, *, required: bool = True) -> float | None:
        try:
            if text := self.form.get(field, "").strip():
                return typed.number(text)
            if required:
                self.faults[field] = "fill this in"
        except ValueError as error:
            self.faults[field] = str(error)
        return None

    def context(self, prefix: str) -> Known:
        known: Known = {}
        for k, variable in enumerate(self.spec.context):
            field = f"{prefix}c{k}"
            value = self.form.get(field) if variable.categories else self.number(field)
            alone = Context([variable])
            try:
                known |= alone.decode(alone.encode({variable.name: None if value == "" else value}))
            except InputError as error:
                self.faults.setdefault(field, error.problem if value else "choose one")
        return known

    def size(self) -> int:
        size = self.number("size", required=False)
        if size is not None and not (isinstance(size, int) and 1 <= size <= MAX_COUNT):
            self.faults["size"] = f"must be a whole number from 1 to {MAX_COUNT:,}"
        return 1 if size is None or "size" in self.faults else int(size)

    def y(self, size: int) -> list[float | None]:
        y = []
        for j, variable in enumerate(self.spec.follower):
            value = self.number(f"y{j}", required=not self.form.get("gaps"))
            if value is not None and variable.type == "yes_no":
                if not 0 <= value <= size:
                    self.faults[f"y{j}"] = f"must be from 0 to the number of people, {size:,}"
                value /= size
            if value is not None and (problem := breach([variable], [value], size)):
                self.faults.setdefault(f"y{j}", problem)
            y.append(value)
        return y

    def finish(self) -> None:
        if self.faults:
            raise typed.Faults(self.faults)


def read_context(spec: Spec, form: Mapping[str, str], prefix: str) -> Known:
    """From the fields whose names start with `prefix`. Raises `Faults`."""
    reading = _Reading(spec, form)
    context = reading.context(prefix)
    reading.finish()
    return context


def read_play(spec: Spec, form: Mapping[str, str]) -> dict[str, Any]:
    """Its x, context, y and size, as a tell or a correction takes them. Raises `Faults`."""
    reading = _Reading(spec, form)
    size = reading.size()
    play = {
        "y": reading.y(size),
        "size": size,
        "x": [reading.number(f"x{i}") for i in range(len(spec.leader))],
        "context": reading.context(""),
    }
    reading.finish()
    return play


def faults_of(error: Exception) -> dict[str, str]:
    """By field, with "" for a fault of the whole form."""
    if isinstance(error, typed.Faults):
        return error.by_field
    return {"": _PLACE.sub("", str(error))}
