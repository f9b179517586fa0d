"""Numbers, names and times as the dashboard writes them. Templates know this module as `say`."""

import json
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from firstmover.game.spec import FollowerVariable, Spec, Variable
from firstmover.sessions.views import documents
from firstmover.web.questions import questions

DIGITS = 4
MOST_DIGITS = 15
MOST_COLUMNS = 5
MOST_NAMED = 3


class Columns(NamedTuple):
    headers: list[str]
    rows: list[list[str]]


def number(value: float | None, digits: int = DIGITS) -> str:
    if value is None:
        return "–"
    if 1e3 <= abs(float(f"{value:.{digits}g}")) < 1e12:
        decimals = max(digits - len(str(round(abs(value)))), 0)
        text = f"{value:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    else:
        text = f"{value + 0.0:.{digits}g}"
    return text.replace("-", "−")


def digits_for(values: Iterable[float | None]) -> int:
    """Enough to tell the smallest of these from the largest."""
    known = [value for value in values if value is not None]
    if not known or min(known) == max(known):
        return DIGITS
    # Halved, since the width of a range can overflow.
    ratio = max(map(abs, known)) / 2 / max(max(known) / 2 - min(known) / 2, 1e-300)
    return min(max(int(np.log10(max(ratio, 1))) + 3, DIGITS), MOST_DIGITS)


def interval(ends: Sequence[float]) -> str:
    return " to ".join(number(end, digits_for(ends)) for end in ends)


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def label(variable: Variable) -> str:
    # Roles often share their labels.
    role = variable.label and getattr(variable, "role", None)
    return (f"{role}: " if role else "") + (variable.label or variable.name)


def heading(variable: Variable) -> str:
    return label(variable) + (f" ({variable.unit})" if variable.unit else "")


def amount(variable: Variable, value: float, digits: int = DIGITS) -> str:
    text, unit = number(value, digits), variable.unit or ""
    if len(unit) == 1 and unicodedata.category(unit) == "Sc":
        cents = "0" if text[-2:-1] == "." else ""
        return f"{'−' if value < 0 else ''}{unit}{text.removeprefix('−')}{cents}"
    return f"{text}\xa0{unit}" if unit else text


def percent(share: float) -> str:
    return f"{number(100 * share, 3)}%"


def prediction(variable: FollowerVariable, mean: float) -> str:
    return percent(mean) if variable.type == "yes_no" else amount(variable, mean)


def setting(variable: Variable, value: float) -> str:
    """A value to act on: exact on a grid, and otherwise fine enough for its range."""
    if getattr(variable, "step", None):
        return amount(variable, value, 12)
    return amount(variable, value, digits_for([variable.lower, variable.upper]) + 1)


def objective(spec: Spec) -> str:
    return "cost" if spec.maximize is None else "payoff"


def title(session: documents.SessionSummary) -> str:
    return session.name.strip() or f"Session {session.id[:6]}"


def who(follower: documents.Follower) -> str:
    return follower.label or follower.participant or ""


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "–"
    if seconds < 120:
        return f"{seconds:.{2 if seconds < 1 else 1}f}\xa0s"
    return f"{seconds / 60:.0f}\xa0min" if seconds < 7200 else f"{seconds / 3600:,.0f}\xa0h"


def moment(at: datetime) -> str:
    return f"{at.day} {at:%b %Y, %H:%M} UTC"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def as_json(spec: Spec) -> str:
    return json.dumps(spec.model_dump(exclude_none=True), indent=2, ensure_ascii=False)


def probe_columns(spec: Spec, centre: Sequence[float], points: Sequence[list[float]]) -> Columns:
    """A column for each variable, or with many of them, one that names the largest changes."""
    if len(spec.leader) <= MOST_COLUMNS:
        digits = [digits_for(column) for column in zip(centre, *points, strict=True)]
        rows = [list(map(number, x, digits)) for x in points]
        return Columns([heading(variable) for variable in spec.leader], rows)
    return Columns(["Differs from the round's x in"], [[_changes(spec, centre, x)] for x in points])


def _changes(spec: Spec, centre: Sequence[float], x: Sequence[float]) -> str:
    moves = np.abs(np.subtract(x, centre))
    places = np.argsort(-moves, kind="stable")[: np.count_nonzero(moves)].tolist()
    named = []
    for place in places[:MOST_NAMED]:
        variable, digits = spec.leader[place], digits_for([x[place], centre[place]])
        named.append(f"{label(variable)} = {amount(variable, x[place], digits)}")
    if len(places) > MOST_NAMED:
        named.append(f"and {len(places) - MOST_NAMED} more")
    return ", ".join(named) or "nothing"


def response_columns(spec: Spec, answers: Sequence[documents.CountedResponse]) -> Columns:
    """A column for each question, or with many of them or with roles, one for all."""
    asked = {role: _asked(spec, positions) for role, positions in spec.roles.items()}
    rows = [
        [
            _answer([*question.values()], [answer.y[part] for part in question], answer.size)
            for question in asked[answer.role or ""][: MOST_COLUMNS + 1]
        ]
        for answer in answers
    ]
    first, *others = asked.values()
    if len(first) <= MOST_COLUMNS and not others:
        leading = [next(iter(question.values())) for question in first]
        return Columns([variable.choice or heading(variable) for variable in leading], rows)
    ends = ["; …" if len(row) > MOST_COLUMNS else "" for row in rows]
    cells = [["; ".join(row[:MOST_COLUMNS]) + end] for row, end in zip(rows, ends, strict=True)]
    return Columns(["Response"], cells)


def _asked(spec: Spec, positions: Sequence[int]) -> list[dict[int, FollowerVariable]]:
    """A role's questions, each with its variables by their place in that role's answer."""
    variables = [spec.follower[position] for position in positions]
    return [{part: variables[part] for part in parts} for parts in questions(variables)]


def _answer(variables: Sequence[FollowerVariable], y: Sequence[float | None], size: int) -> str:
    values = [value for value in y if value is not None]
    if not values:
        return "No answer"
    if variables[0].type != "yes_no":
        return number(values[0], DIGITS + 1)
    if variables[0].choice is None:
        return percent(values[0]) if size > 1 else "Yes" if values[0] else "No"
    chosen = [
        (option.label or option.name) + (f" ({percent(share)})" if size > 1 else "")
        for option, share in zip(variables, values, strict=True)
        if share
    ]
    return ", ".join(chosen) or "None of these"
