"""The forms in which y, x and a context may be written, and what is stored for each."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from firstmover.game.answers import breach
from firstmover.game.context import Context as ContextReader
from firstmover.game.errors import InputError
from firstmover.game.fields import FAIL_FAST, LARGEST, Flag, Line, Number, suggestion
from firstmover.game.spec import (
    MAX_CONTEXT_VARIABLES,
    MAX_FOLLOWER_VARIABLES,
    MAX_LEADER_VARIABLES,
    FollowerVariable,
    Spec,
)
from firstmover.store.records import Context, Parts

NO_OPTION = "none"
"""Stands for "none of these", unless an option has this name."""

Part = Number | Flag | None


def _not_too_long(y: Any) -> Any:
    if isinstance(y, list | dict) and len(y) > MAX_FOLLOWER_VARIABLES:
        raise ValueError(f"has too many items; the limit is {MAX_FOLLOWER_VARIABLES}")
    return y


GivenY = Annotated[
    Annotated[list[Part], FAIL_FAST] | Annotated[dict[Line, Part | Line], FAIL_FAST] | None,
    Field(max_length=MAX_FOLLOWER_VARIABLES),
    BeforeValidator(_not_too_long),
]
GivenX = Annotated[
    Annotated[list[Number], FAIL_FAST] | Annotated[dict[Line, Number], FAIL_FAST],
    Field(max_length=MAX_LEADER_VARIABLES),
    BeforeValidator(_not_too_long),
]
GivenContext = Annotated[
    dict[Line, Number | Flag | Line], FAIL_FAST, Field(max_length=MAX_CONTEXT_VARIABLES)
]


def read_x(spec: Spec, given: GivenX, field: str, base: Sequence[float] = ()) -> list[float]:
    """One number for each of the leader's variables, from `base` where a name is left out.

    It need not be feasible, since it may be what was really played.
    """
    names = [variable.name for variable in spec.leader]
    if isinstance(given, dict):
        if unknown := sorted(given.keys() - set(names)):
            hint = suggestion(unknown[0], names)
            raise InputError(field, f"{unknown[0]!r} is not one of the leader's variables{hint}")
        given = dict(zip(names, base, strict=False)) | given
        if missing := [name for name in names if name not in given]:
            raise InputError(field, f"has no value for {missing[0]!r}; give one")
        given = [given[name] for name in names]
    if len(given) != len(names):
        raise InputError(
            field, f"has {len(given)} values, and needs {len(names)}: {_listed(names)}"
        )
    if max(map(abs, given)) > LARGEST:
        raise InputError(field, f"must be within ±{LARGEST:g}")
    return [float(value) for value in given]


def read_context(spec: Spec, given: GivenContext, field: str) -> Context:
    """A value for each of the game's context variables, spelt as the spec spells it."""
    if not (spec.context or given):
        return {}
    reader = ContextReader(spec.context)
    return reader.decode(reader.encode(given, field))


def read_y(variables: Sequence[FollowerVariable], given: GivenY, size: int, field: str) -> Parts:
    """One entry for each variable, with None where it is missing. Raises `InputError`."""
    if given is None:
        return [None] * len(variables)
    parts = _in_order(variables, given, field) if isinstance(given, dict) else given
    if len(parts) != len(variables):
        shown = _listed([variable.name for variable in variables])
        raise InputError(field, f"has {len(parts)} values, and needs {len(variables)}: {shown}")
    y = [_as_number(*pair, field) for pair in zip(variables, parts, strict=True)]
    if problem := breach(variables, y, size):
        raise InputError(field, problem)
    return y


def _as_number(variable: FollowerVariable, part: Part | str, field: str) -> float | None:
    yes_no = variable.type == "yes_no"
    if isinstance(part, str):
        wanted = "true or false" if yes_no else "a number"
        raise InputError(field, f"{variable.name} must be {wanted}, not text")
    if isinstance(part, bool) and not yes_no:
        raise InputError(field, f"{variable.name} must be a number, not true or false")
    return None if part is None else float(part)


def _in_order(
    variables: Sequence[FollowerVariable], given: dict[str, Part | str], field: str
) -> list[Part | str]:
    names = [variable.name for variable in variables]
    questions: dict[str, list[str]] = {}
    for variable in variables:
        if variable.choice is not None:
            questions.setdefault(variable.choice, []).append(variable.name)
    if unknown := sorted(given.keys() - {*names, *questions}):
        hint = suggestion(unknown[0], [*names, *questions])
        raise InputError(field, f"{unknown[0]!r} is not one of your variables{hint}")
    named = dict(given)
    for question, options in questions.items():
        if question in given:
            if twice := [option for option in options if option in given]:
                raise InputError(field, f"has both {question} and its option {twice[0]}; give one")
            named |= _chosen(question, options, given[question], field)
        elif any(given.get(option) == 1 for option in options):
            named = dict.fromkeys(options, 0.0) | named
    for variable in variables:
        if variable.name not in named:
            mend = f"name the option under {variable.choice!r}" if variable.choice else "null"
            raise InputError(field, f"has no value for {variable.name!r}; give one, or {mend}")
    return [named[name] for name in names]


def _chosen(question: str, options: list[str], word: Part | str, field: str) -> dict[str, Any]:
    """Each option's value, from the name of the one that was chosen."""
    if word is None:
        return dict.fromkeys(options)
    if isinstance(word, str):
        by_folded = {NO_OPTION: None} | {option.casefold(): option for option in options}
        if word in options or word.casefold() in by_folded:
            chosen = word if word in options else by_folded[word.casefold()]
            return {option: float(option == chosen) for option in options}
    hint = suggestion(word, options) if isinstance(word, str) else ""
    problem = f"{question} must name one of {_listed(options)}, or be {NO_OPTION!r}{hint}"
    raise InputError(field, problem)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (", …" if len(names) > 10 else "")
