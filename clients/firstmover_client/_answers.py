"""What a follower's function returns, as the server takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from firstmover_client._encoding import plain
from firstmover_client.models import Variable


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


def may_list_a_choice(answer: Answer) -> bool:
    return isinstance(answer.y, list) and any(v is None or isinstance(v, str) for v in answer.y)


def by_question(answer: Answer, variables: Sequence[Variable]) -> Answer:
    """A list in which one value stands for a whole choice, by name, as the server wants those."""
    questions = list(dict.fromkeys(variable.choice or variable.name for variable in variables))
    is_flat = len(answer.y) == len(variables) and not any(isinstance(v, str) for v in answer.y)
    if is_flat or len(answer.y) != len(questions):
        return answer
    return replace(answer, y=dict(zip(questions, answer.y, strict=True)))
