"""What a follower's function returns, as the server takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from firstmover_client._encoding import plain
from firstmover_client.errors import BadInput
from firstmover_client.models import Variable

NONE_OF_THESE = "none"


@dataclass(frozen=True)
class Answer:
    """An answer that is the mean over `size` people or runs: `Answer(37 / 1200, size=1200)`."""

    y: Any
    size: int = 1


def plain_answer(given: Any) -> Answer:
    """Its y is None, a flat list or values by name, from a number or an array of any shape."""
    y, size = (given.y, plain(given.size)) if isinstance(given, Answer) else (given, 1)
    if y is None:
        return Answer(None, size)
    if hasattr(y, "keys") and all(isinstance(name, str) for name in list(y.keys())):
        parts = {name: _flat(plain(value)) for name, value in y.items()}
        return Answer({name: p[0] if len(p) == 1 else p for name, p in parts.items()}, size)
    return Answer(_flat(plain(y)), size)


def _flat(value: Any) -> list[Any]:
    return [leaf for item in value for leaf in _flat(item)] if isinstance(value, list) else [value]


def as_response(probe: str, answer: Answer) -> dict[str, Any]:
    return {"probe": probe, "y": answer.y} | ({} if answer.size == 1 else {"size": answer.size})


def shown(answer: Answer) -> Any:
    """For a message, as the function would have returned it."""
    return answer.y if answer.size == 1 else answer


def may_name_a_choice(answer: Answer) -> bool:
    values = answer.y.values() if isinstance(answer.y, dict) else answer.y or ()
    return any(value is None or isinstance(value, str) for value in values)


def with_options_spelt_out(answer: Answer, variables: Sequence[Variable]) -> Answer:
    """Where one value stands for a whole choice, give a 1 or a 0 for each of its options."""
    choices: dict[str, list[str]] = {}
    for variable in variables:
        if variable.choice is not None:
            choices.setdefault(variable.choice, []).append(variable.name)
    questions = list(dict.fromkeys(variable.choice or variable.name for variable in variables))
    y = answer.y
    if not choices or not (isinstance(y, dict) or len(y) == len(questions)):
        return answer
    parts: dict[str, Any] = {}
    for name, value in y.items() if isinstance(y, dict) else zip(questions, y, strict=True):
        is_chosen_by_name = name in choices and (value is None or isinstance(value, str))
        spelt = _options(name, choices[name], value) if is_chosen_by_name else {name: value}
        if twice := parts.keys() & spelt.keys():
            raise BadInput(f"y: gives {min(twice)} both by itself and through its choice")
        parts |= spelt
    return replace(answer, y=parts)


def _options(choice: str, options: list[str], chosen: str | None) -> dict[str, int | None]:
    if chosen is None:
        return dict.fromkeys(options)
    known = [*options, NONE_OF_THESE]
    loosely = (name for name in known if name.casefold() == chosen.strip().casefold())
    if (match := chosen if chosen in known else next(loosely, None)) is None:
        listed = ", ".join(options[:10]) + (", …" if len(options) > 10 else "")
        problem = f"is no option of {choice}; give one of {listed}, or {NONE_OF_THESE!r}"
        raise BadInput(f"y: {chosen[:200]!r} {problem}")
    return {option: int(option == match) for option in options}
