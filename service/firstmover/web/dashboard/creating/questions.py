"""A few plain questions, and reading what was typed under them."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from firstmover.web.dashboard import typed

Document = dict[str, Any]

LONGEST_TEXT = 80
LARGEST = 1e12
FEWEST_STEPS = 20


@dataclass(frozen=True)
class Question:
    name: str
    label: str
    kind: Literal["text", "number", "flag"] = "text"
    hint: str = ""
    default: str = ""
    example: str = ""
    options: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Group:
    title: str
    questions: Sequence[Question]
    hint: str = ""


class Answers:
    """A faulty answer is noted and stood in for, so that one reading finds every fault."""

    def __init__(self, form: Mapping[str, str]) -> None:
        self._form = form
        self.faults: dict[str, str] = {}

    def given(self, name: str) -> str:
        return " ".join(self._form.get(name, "").split())

    def text(self, name: str) -> str:
        text = self.given(name)
        if not text:
            self.faults[name] = "is required"
        elif len(text) > LONGEST_TEXT:
            self.faults[name] = f"is too long; the limit is {LONGEST_TEXT} characters"
        return text

    def number(self, name: str, least: float = 0) -> float:
        try:
            value = typed.number(self.text(name))
            if not least <= value <= LARGEST:
                raise ValueError(f"must be from {typed.show(least)} to {LARGEST:,.0f}")
        except ValueError as error:
            self.faults.setdefault(name, str(error))
            return 1
        return value

    def positive(self, name: str) -> float:
        if (value := self.number(name)) == 0:
            self.faults[name] = "must be above 0"
        return value

    def whole(self, name: str, most: int) -> int:
        value = self.number(name, 1)
        if value % 1 or value > most:
            self.faults[name] = f"must be a whole number from 1 to {most:,}"
        return int(value)

    def money(self, prefix: str = "") -> Document:
        """A leader's variable, less its name, from the fields `start`, `lower` and `upper`."""
        names = [prefix + part for part in ("start", "lower", "upper")]
        start, lower, upper = map(self.number, names)
        if self.faults.keys().isdisjoint(names[1:]):
            if lower >= upper:
                self.faults[names[2]] = "must be above the lowest"
            elif not lower <= start <= upper:
                self.faults.setdefault(names[0], "must lie between the lowest and the highest")
        return {"unit": self.text("currency")} | ranged(start, lower, upper)

    def check(self) -> None:
        """Raises `typed.Faults` if any answer had one."""
        if self.faults:
            raise typed.Faults(self.faults)


@dataclass(frozen=True)
class Recipe:
    title: str
    purpose: str
    groups: Sequence[Group]
    write: Callable[[Answers], Document]
    """The spec, which means nothing if the answers have faults."""


def ranged(start: float, lower: float, upper: float) -> Document:
    """With a step, so that the advice is a figure that can be set, such as 3.90 and not 3.8845."""
    fields = {"start": start, "lower": lower, "upper": upper}
    return fields | ({"step": step} if (step := round_step(start, upper - lower)) else {})


def round_step(start: float, width: float) -> float | None:
    """The largest of 0.01, 0.05, 0.1, 0.5, 1 and so on that has the start, and is fine enough."""
    steps = (Decimal(k).scaleb(power) for power in range(9, -3, -1) for k in (5, 1))
    fitting = (s for s in steps if s * FEWEST_STEPS <= width and not Decimal(repr(start)) % s)
    return next(map(float, fitting), None)


def names_for(labels: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """For each label, a name of its own that a formula can hold."""
    names = list(taken)
    for label in labels:
        letters = unicodedata.normalize("NFKD", label.lower()).encode("ascii", "ignore").decode()
        stem = "_".join(re.findall(r"[a-z0-9]+", letters))[:30]
        name = stem = stem if stem[:1].isalpha() and stem not in ("x", "y") else f"item_{stem}"
        copies = 1
        while name.rstrip("_") in names:
            copies += 1
            name = f"{stem.rstrip('_')}_{copies}"
        names.append(name.rstrip("_"))
    return names[len(taken) :]


def literal(text: str) -> str:
    """For a study's question, where a single brace would name a value."""
    return text.replace("{", "{{").replace("}", "}}")
