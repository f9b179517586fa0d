"""The one error for input that a user can mend, and pydantic's errors in the same terms."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class InputError(ValueError):
    """Bad input. `field` is its path, such as `leader[0].start`; `problem` names the mend."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}" if field else problem)
        self.field = field
        self.problem = problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.field, self.problem)


_Location = tuple[str | int, ...]

_REQUEST_PARTS = ("body", "query", "path", "header", "cookie")
# Pydantic puts the name of each union branch that it tried into an error's location.
_BRANCH = re.compile(
    r"float|int|str|bool|none|constrained-\w+"
    r"|(function-\w+|list|dict|tuple|literal|union|tagged-union|nullable)\[.*\]"
)
_METHOD_KINDS = ("gradient", "surrogate")
_EXPECTED = {
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "string_type": "text",
    "list_type": "a list",
    "tuple_type": "a list",
    "dict_type": "an object",
    "model_type": "an object",
    "model_attributes_type": "an object",
}
_MESSAGES = {
    "missing": "is required",
    "extra_forbidden": "is not a known field; remove it",
    "finite_number": "must be a finite number, not NaN or infinity",
    "greater_than": "must be greater than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "too_short": "has too few items; give at least {min_length}",
    "too_long": "has too many items; the limit is {max_length}",
    "string_too_short": "is too short; give at least {min_length} characters",
    "string_too_long": "is too long; the limit is {max_length} characters",
    "string_unicode": "holds a broken Unicode character; remove it",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
    "union_tag_invalid": "{discriminator} must be one of {expected_tags}",
    "json_invalid": "is not valid JSON: {error}",
}


class _Fault(NamedTuple):
    location: _Location
    message: str
    wrong_type: bool


def describe(errors: Iterable[Mapping[str, Any]]) -> list[tuple[str, str]]:
    """A `ValidationError.errors()` list as (field, message) pairs, one for each real fault.

    The field is empty for a fault of the whole document.
    """
    faults = _drop_branches([_fault(error) for error in errors], depth=0)
    return list(dict.fromkeys((_path(fault.location), fault.message) for fault in faults))


def _fault(error: Mapping[str, Any]) -> _Fault:
    kind, context = error["type"], error.get("ctx") or {}
    location: _Location = tuple(error["loc"])
    if location and location[0] in _REQUEST_PARTS:
        location = location[1:]
    location = tuple(
        part
        for before, part in zip((None, *location), location, strict=False)
        if part != "[key]" and not (before == "method" and part in _METHOD_KINDS)
    )
    cause = context.get("error")
    if kind == "json_invalid":
        location = ()
    if isinstance(cause, InputError):
        return _Fault((*location, cause.field) if cause.field else location, cause.problem, False)
    if kind in _EXPECTED:
        return _Fault(location, f"must be {_EXPECTED[kind]}", True)
    if kind == "literal_error" and context["expected"] in ("True", "False"):
        return _Fault(location, f"must be {context['expected'].lower()}", True)
    if kind in _MESSAGES:
        plain = {
            name: int(value) if isinstance(value, float) and value.is_integer() else value
            for name, value in context.items()
        }
        return _Fault(location, _MESSAGES[kind].format(**plain), kind == "literal_error")
    return _Fault(location, str(error["msg"]).removeprefix("Value error, "), False)


def _drop_branches(faults: list[_Fault], depth: int) -> list[_Fault]:
    """Of faults whose locations agree up to `depth`, keep each union's best branch alone."""
    kept = [fault for fault in faults if len(fault.location) == depth]
    groups: dict[str | int, list[_Fault]] = {}
    for fault in faults:
        if len(fault.location) > depth:
            groups.setdefault(fault.location[depth], []).append(fault)
    if len(groups) < 2 or not any(_BRANCH.fullmatch(str(part)) for part in groups):
        return kept + [f for group in groups.values() for f in _drop_branches(group, depth + 1)]

    branches = [
        _drop_branches(
            [f._replace(location=f.location[:depth] + f.location[depth + 1 :]) for f in group],
            depth,
        )
        for group in groups.values()
    ]
    if all(f.wrong_type and len(f.location) == depth for branch in branches for f in branch):
        choices = dict.fromkeys(branch[0].message.removeprefix("must be ") for branch in branches)
        return [*kept, branches[0][0]._replace(message="must be " + " or ".join(choices))]
    return kept + max(branches, key=_progress)


def _progress(branch: list[_Fault]) -> tuple[int, bool, int]:
    """The branch that the user meant is the one that got furthest."""
    deepest = max(len(fault.location) for fault in branch)
    return deepest, not all(fault.wrong_type for fault in branch), -len(branch)


def _path(location: _Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part[:200]}" for part in location)
    return "".join(parts).removeprefix(".").encode(errors="replace").decode()
