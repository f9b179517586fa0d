"""Numbers, names and times as the dashboard writes them. Templates know this module as `say`."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from firstmover.game.spec import FollowerVariable, Spec, Variable
from firstmover.sessions.views import documents
from firstmover.web.questions import questions
from firstmover_client._display import wording
from firstmover_client._display.numbers import DIGITS, digits_for, percent, with_unit
from firstmover_client._display.numbers import count as count
from firstmover_client._display.numbers import number as number
from firstmover_client._display.wording import Wording
from firstmover_client._display.wording import capital as capital
from firstmover_client._display.wording import listed as listed
from firstmover_client._display.wording import sentence as sentence
from firstmover_client._links import is_only_local as is_only_local

MOST_COLUMNS = 5
MOST_NAMED = 3
_WORDED = {"leader", "follower", "context", "maximize", "cost_label", "cost_unit", "stop"}
_IMPORT_FIELDS = {
    "set the option incomplete=skip": "choose “Skip them” under “Incomplete rows”",
    "set the option totals=true": "tick “Each answer is a total”",
    "the option totals=true": "a tick at “Each answer is a total”",
    "with the option size": "under “Column of sizes”",
    "the option decimal": "“Decimal mark”",
}


class Columns(NamedTuple):
    headers: list[str]
    rows: list[list[str]]


def words(spec: Spec) -> Wording:
    """How this spec's results are put into words."""
    return Wording(spec.model_dump(include=_WORDED))


def label(variable: Variable) -> str:
    return wording.label(vars(variable))


def heading(variable: Variable) -> str:
    return label(variable) + (f" ({variable.unit})" if variable.unit else "")


def amount(variable: Variable, value: float, digits: int = DIGITS) -> str:
    return with_unit(number(value, digits), variable.unit)


def setting(variable: Variable, value: float | str) -> str:
    """A value to act on."""
    return wording.setting(vars(variable), value)


def extent(variable: Variable) -> str:
    """The values that it can take, to follow other words: ", from €4 to €24"."""
    if categories := getattr(variable, "categories", None):
        return f", one of {', '.join(categories[:12])}{', …' if len(categories) > 12 else ''}"
    if getattr(variable, "type", None) == "yes_no":
        return f", 1 for {'taken' if getattr(variable, 'choice', None) else 'yes'} and otherwise 0"
    given = {"from": variable.lower, "up to" if variable.lower is None else "to": variable.upper}
    given["in steps of"] = getattr(variable, "step", None)
    parts = [f"{word} {amount(variable, v, 12)}" for word, v in given.items() if v is not None]
    start = getattr(variable, "start", None)
    begun = [] if start is None else [f"starting at {amount(variable, start, 12)}"]
    return "".join(f", {part}" for part in [" ".join(parts), *begun] if part)


def as_fields(text: str) -> str:
    """An import's message, naming the Data tab's fields in place of the API's options."""
    for option, field in _IMPORT_FIELDS.items():
        text = text.replace(option, field)
    return text


def objective(spec: Spec) -> str:
    return Wording(vars(spec)).objective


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


def as_json(spec: Spec) -> str:
    document = spec.model_dump(exclude_none=True)
    document["study"]["images"] = dict.fromkeys(spec.study.images, "data:…")
    return json.dumps(document, indent=2, ensure_ascii=False)


def probe_columns(spec: Spec, centre: Sequence[float], points: Sequence[list[float]]) -> Columns:
    """A column for each variable, or with many of them, one that names the largest changes."""
    if len(spec.leader) <= MOST_COLUMNS:
        digits = [digits_for(column) for column in zip(centre, *points, strict=True)]
        rows = [list(map(number, x, digits)) for x in points]
        return Columns([heading(variable) for variable in spec.leader], rows)
    return Columns(
        ["Differs from the first question in"], [[_changes(spec, centre, x)] for x in points]
    )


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
    return Columns(["Answer"], cells)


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
