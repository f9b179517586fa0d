"""NAME=VALUE arguments, sorted into x, y and context by the session's spec."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Spec = Mapping[str, Any]
_TRUTHS = {"yes": 1, "true": 1, "no": 0, "false": 0}
_PARTS = {"leader": "x", "follower": "y", "context": "context"}


class Pair(NamedTuple):
    part: str
    """`x`, `y` or `context`."""
    name: str
    value: float | str | None


def add_pairs(parser: argparse.ArgumentParser, meaning: str) -> None:
    """Declare the arguments that `read_pairs` reads, as `pairs`."""
    parser.add_argument("pairs", nargs="*", type=_has_equals, metavar="NAME=VALUE", help=meaning)


def _has_equals(text: str) -> str:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} must look like price=4.20")
    return text


def read_pairs(texts: Sequence[str], spec: Spec, parts: Sequence[str]) -> list[Pair]:
    """Raises `InputError` for a name that is not a variable of one of these parts."""
    from firstmover.game.errors import InputError
    from firstmover.game.fields import suggestion

    known: dict[str, tuple[str, Spec | None]] = {}
    for side, part in _PARTS.items():
        for variable in spec[side] if part in parts else []:
            known[variable["name"]] = part, variable
            if variable.get("choice"):
                known[variable["choice"]] = part, None
    pairs = []
    for text in texts:
        # A name may hold an equals sign of its own.
        name = max((name for name in known if text.startswith(f"{name}=")), key=len, default=None)
        if name is None:
            name = text.partition("=")[0]
            names = f"; the names are {', '.join(known)}" if known else "; the game has no context"
            raise InputError(name, f"is not wanted here{suggestion(name, known) or names}")
        part, variable = known[name]
        value = text[len(name) + 1 :].strip()
        try:
            pairs.append(Pair(part, name, _value(value, part, variable)))
        except ValueError:
            problem = f"{value!r} is not a number; write it with a point, such as 1234.5"
            raise InputError(name, problem) from None
    return pairs


def _value(text: str, part: str, variable: Spec | None) -> float | str | None:
    if part == "y" and not text:
        return None
    if variable is None or variable.get("categories"):
        return text
    return float(_TRUTHS.get(text.lower(), text))


def by_part(pairs: Sequence[Pair]) -> dict[str, dict[str, Any]]:
    """The values of each part that has any, by name. A name may come only once."""
    from firstmover.game.errors import InputError

    parts: dict[str, dict[str, Any]] = {}
    for part, name, value in pairs:
        if name in parts.setdefault(part, {}):
            raise InputError(name, "is given twice; keep one")
        parts[part][name] = value
    return parts
