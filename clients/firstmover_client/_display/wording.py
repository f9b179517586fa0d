"""A result in words. The notebook, the command line, the dashboard and the report all use these."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from firstmover_client._display import numbers
from firstmover_client._display.numbers import count, number, with_unit

Fields = Mapping[str, Any]
"""A spec, one of its variables, or a recommendation, as on the wire."""

MOST_ANSWERS = 6


class Figure(NamedTuple):
    label: str
    value: str
    note: str = ""
    """How sure it is."""

    @property
    def text(self) -> str:
        return f"{self.value} ({self.note})" if self.note else self.value


def label(variable: Fields) -> str:
    """What people call a variable."""
    # Roles often share their labels.
    role = variable.get("label") and variable.get("role")
    return (f"{role}: " if role else "") + str(variable.get("label") or variable["name"])


def setting(variable: Fields, value: float | str) -> str:
    """A value to act on: exact on a grid, and otherwise fine enough for its range."""
    if isinstance(value, str):
        return value
    unit, bounds = variable.get("unit"), [variable.get("lower"), variable.get("upper")]
    step = variable.get("step")
    width = abs(value) if None in bounds else variable["upper"] - variable["lower"]
    if step and not (step % 1 and round(step, 2) == step and numbers.is_money(unit)):
        return with_unit(number(value, 12), unit)
    if numbers.is_money(unit) and (step or min(width, abs(value)) >= 1):
        return with_unit(f"{value + 0.0:,.2f}".replace("-", "−"), unit)
    return with_unit(number(value, numbers.digits_for(bounds) + 1), unit)


def answer(variable: Fields, mean: float) -> str:
    """A predicted mean answer."""
    if variable.get("type") == "yes_no":
        share = f"{number(100 * mean, 2 if mean < 0.995 else 3)}%"
        return share if variable.get("choice") else f"{share} yes"
    return with_unit(number(mean, 3), variable.get("unit"))


def sentence(text: str) -> str:
    """With a capital and a full stop."""
    return capital(text) + ("" if text.endswith((".", "?")) else ".")


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def listed(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


class Wording:
    """The words of one spec."""

    def __init__(self, spec: Fields) -> None:
        self._spec = spec
        self.maximised = spec.get("maximize") is not None
        self.objective: str = spec.get("cost_label") or ("payoff" if self.maximised else "cost")
        self.unit: str | None = spec.get("cost_unit")

    @property
    def heading(self) -> str:
        """For an axis or a column of the formula's values."""
        return capital(self.objective) + (f" ({self.unit})" if self.unit else "")

    def amount(self, value: float, digits: int = numbers.DIGITS) -> str:
        """A value of the formula that has no interval."""
        return with_unit(number(value, digits), self.unit)

    def rough(self, value: float) -> str:
        """Likewise, to two significant digits."""
        return self.amount(float(f"{value:.2g}"))

    def estimate(self, name: str, value: float, interval: Sequence[float] | None) -> Figure:
        """A value of the formula, rounded to what its interval supports."""
        if interval is None:
            return Figure(name, self.amount(value, 3), "how sure is not yet known")
        middle, low, high = (with_unit(t, self.unit) for t in numbers.supported(value, interval))
        return Figure(name, middle, "" if low == high else f"90% interval {low} to {high}")

    def expected(self, value: float, interval: Sequence[float] | None) -> Figure:
        """The formula's predicted value."""
        return self.estimate(f"Expected {self.objective}", value, interval)

    def settings(self, x: Sequence[float]) -> list[Figure]:
        """Each of the leader's variables with its value."""
        pairs = zip(self._spec["leader"], x, strict=True)
        return [Figure(label(variable), setting(variable, value)) for variable, value in pairs]

    def circumstances(self, context: Mapping[str, float | str] | None) -> str:
        """Such as "Temperature is 24 °C and Day is Monday". Empty without a context."""
        known = context or {}
        variables = [v for v in self._spec.get("context") or [] if v["name"] in known]
        return listed([f"{label(v)} is {setting(v, known[v['name']])}" for v in variables])

    def answers(self, y: Sequence[float] | None) -> list[Figure]:
        """The first few of the predicted mean answers."""
        pairs = zip(self._spec["follower"][:MOST_ANSWERS], [] if y is None else y, strict=False)
        return [Figure(label(variable), answer(variable, mean)) for variable, mean in pairs]

    def findings(self, best: Fields) -> list[Figure]:
        """What a recommendation is expected to bring, and how likely it is to meet each guard."""
        found = []
        if best.get("cost") is not None:
            found += [self.expected(best["cost"], best.get("cost_interval")), self._gain(best)]
        elif best.get("y") is not None:
            found.append(Figure(f"Expected {self.objective}", "not known"))
        if best.get("earned") is not None:
            name = f"{'Earned' if self.maximised else 'Saved'} so far over the start"
            found.append(self.estimate(name, best["earned"], best.get("earned_interval")))
        for guard in best.get("guards") or []:
            name = f"Chance that {guard['constraint']}"
            found.append(Figure(name, numbers.chance(guard["probability"])))
        return found

    def _gain(self, best: Fields) -> Figure:
        name = "Gain over the start"
        gain, interval = best.get("gain"), best.get("gain_interval")
        if gain is None:
            return Figure(name, "not known")
        if gain == 0 and not any(interval or ()):
            return Figure(name, "none", "nothing found so far beats the start")
        figure = self.estimate(name, gain, interval)
        if interval and interval[0] <= 0 < interval[1]:
            return figure._replace(note=f"{figure.note}, so it may be no gain")
        return figure

    def progress(self, answers: int, rounds: int, followers: int) -> str:
        """Such as "40 of 100 answers, 3 rounds, 2 followers"."""
        stop = self._spec["stop"]
        parts = [
            _of(answers, stop.get("max_responses"), "answer"),
            _of(rounds, stop.get("max_rounds"), "round"),
            count(followers, "follower"),
        ]
        return ", ".join(parts)


def _of(done: int, limit: int | None, noun: str) -> str:
    return count(done, noun) if limit is None else f"{done:,} of {count(limit, noun)}"
