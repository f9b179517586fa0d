"""From what was typed into a form to values, or to a fault beside each field."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from firstmover.game.errors import describe
from firstmover.tables.parsing.numbers import BadCell, read_number

MOST_FAULTS = 30

M = TypeVar("M", bound=BaseModel)


class Faults(Exception):
    def __init__(self, by_field: Mapping[str, str]) -> None:
        super().__init__(by_field)
        self.by_field = dict(list(by_field.items())[:MOST_FAULTS])


def number(text: str) -> float | int:
    """Raises ValueError, whose message follows the field's name."""
    point = comma = None
    with suppress(BadCell):
        point, comma, _ = read_number(text)
    if point is not None and comma is not None and "," in text:
        raise ValueError(f"could be {show(point)} or {show(comma)}; type the one that you mean")
    value = comma if point is None else point
    if value is None:
        raise ValueError("must be a number, such as 12.5")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def show(value: float) -> str:
    """What `number` reads back as the same value."""
    return repr(value).removesuffix(".0")


def validate(model: type[M], document: Any, faults: Mapping[str, str] | None = None) -> M:
    """`faults` are those found so far, and say more than the model would of the same fields."""
    try:
        valid = model.model_validate(document)
    except ValidationError as error:
        found = dict(describe(error.errors()[: 100 * MOST_FAULTS]))
        raise Faults({**found, **(faults or {})}) from None
    if faults:
        raise Faults(faults)
    return valid


def numbers(model: type[M], form: Mapping[str, str]) -> M:
    """For a model whose fields are all optional numbers."""
    document, faults = {}, {}
    for name in model.model_fields:
        if text := form.get(name, "").strip():
            try:
                document[name] = number(text)
            except ValueError as error:
                faults[name] = str(error)
    return validate(model, document, faults)
