"""Questions that are about the person and not about the game: surveys, the quiz and checks."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from firstmover.game.errors import InputError
from firstmover.game.fields import (
    MAX_COUNT,
    STORABLE,
    WHOLE,
    Flag,
    Input,
    Line,
    Number,
    Positive,
    suggestion,
)

MAX_TEXT = 2_000

Text = Annotated[str, Field(max_length=MAX_TEXT), STORABLE]
Value = Number | Text | None
"""A reply to an item. A choice is given as its option's text."""
Kind = Literal["choice", "number", "text"]


class Item(Input):
    """One question of a survey."""

    name: Line
    """How the export refers to it."""
    text: Text
    """What the person reads."""
    options: Annotated[list[Line], Field(min_length=2, max_length=300)] | None = None
    type: Kind | None = None
    """By default a choice if there are options, and otherwise a number."""
    lower: Number | None = None
    upper: Number | None = None
    step: Positive | None = None
    unit: Line | None = None
    optional: Flag = False

    @property
    def kind(self) -> Kind:
        return self.type or ("choice" if self.options else "number")

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        for field in ("name", "text"):
            if not getattr(self, field).strip():
                raise InputError(field, "is empty; give some text")
        if (self.kind == "choice") != bool(self.options):
            raise InputError("options", "a choice needs them, and no other type takes them")
        options = [option.strip() for option in self.options or []]
        if not all(options) or len(set(options)) < len(options):
            raise InputError("options", "one is empty or is given twice; make each different")
        for field in ("lower", "upper", "step", "unit"):
            if self.kind != "number" and getattr(self, field) is not None:
                raise InputError(field, "is for a number; leave it out")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise InputError("lower", "is above upper; swap them")
        return self

    def fault(self, value: Value) -> str | None:
        """Why this is no reply to the item, if it is none."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return None if self.optional else "is required"
        if self.kind == "number":
            return "must be a number" if isinstance(value, str) else self._number_fault(value)
        if self.options and value not in self.options:
            hint = suggestion(str(value), self.options)
            return f"must be the text of one of the options{hint}"
        return None if isinstance(value, str) else "must be text"

    def _number_fault(self, value: float) -> str | None:
        if self.lower is not None and value < self.lower:
            return f"must be at least {self.lower:.15g}"
        if self.upper is not None and value > self.upper:
            return f"must be at most {self.upper:.15g}"
        steps = (value - (self.lower or 0)) / self.step if self.step else 0
        if abs(steps) < MAX_COUNT and abs(steps - round(steps)) > 1e-6:
            return f"must go in steps of {self.step:.15g}"
        return None


class GradedItem(Item):
    """An item with a right answer, which only the server knows."""

    answer: Number | Text
    """A number, an option's text, or a text whose letter case and spacing do not matter."""

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if self.optional:
            raise InputError("optional", "is for surveys; leave it out")
        if problem := self.fault(self.answer):
            mend = "; or give options, or set type to 'text'" if "a number" in problem else ""
            raise InputError("answer", problem + mend)
        return self

    def is_right(self, value: Value) -> bool:
        """Whether a reply that has no `fault` is the right one."""
        if self.kind == "text":
            return str(value).casefold().split() == str(self.answer).casefold().split()
        if isinstance(value, float) and isinstance(self.answer, float):
            return math.isclose(value, self.answer, rel_tol=1e-9)
        return value == self.answer


class QuizItem(GradedItem):
    """A comprehension question."""

    feedback: Text | None = None
    """Shown after a wrong answer."""


class AttentionCheck(GradedItem):
    """It is asked once, between the game's questions, and looks like a survey."""

    after: Annotated[int, Field(strict=True, ge=0, le=MAX_COUNT), WHOLE]
    """The number of the person's answers that come before it."""
