"""The leader's x and contexts, as the server takes them."""

from collections.abc import Iterable, Mapping
from typing import Any

from firstmover_client._answers import plain_answer
from firstmover_client._encoding import plain
from firstmover_client.errors import BadInput

Context = Mapping[str, Any]
"""A number or a category for each context variable, by name."""


def as_x(x: Any) -> Any:
    """A flat list or values by name, from a number, an array, a dict or a Series."""
    return plain_answer(x).y


def as_context(context: Context | None) -> dict[str, Any] | None:
    """By name. A row of a DataFrame will do."""
    if context is None:
        return None
    if not hasattr(context, "items"):
        raise BadInput('context: must be a dict, such as {"heat": 31, "day": "Sat"}')
    return {name: plain(value) for name, value in context.items()}


def as_guess(pairs: Iterable[tuple[Any, Any]]) -> list[dict[str, Any]]:
    """Each pair as {x, y}."""
    listed = plain([*pairs.items()] if isinstance(pairs, Mapping) else [*pairs])
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in listed):
        raise BadInput("guess: must be pairs of x and y, such as [(8, 0.6), (14, 0.3)]")
    return [{"x": as_x(x), "y": plain_answer(y).y} for x, y in listed]


def given(**fields: Any) -> dict[str, Any]:
    """A body without the fields that are None."""
    return {name: value for name, value in fields.items() if value is not None}


def as_points(points: Any, context: Any, spec: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each row as {x, context}. A row by name may hold its own context, which goes first."""
    rows = _rows(points, "points")
    if context is None or (hasattr(context, "items") and not hasattr(context, "columns")):
        contexts = [context] * len(rows)
    elif len(contexts := _rows(context, "context")) != len(rows):
        raise BadInput(f"context: has {len(contexts)} rows for {len(rows)} points; give one each")
    chosen = {variable["name"] for variable in spec["leader"]}
    known = {variable["name"] for variable in spec.get("context") or []}
    listed = []
    for row, shared in zip(rows, contexts, strict=True):
        x, own = row, {}
        if isinstance(row, Mapping) and "x" in row and "x" not in chosen:
            x, own = row["x"], as_context(row.get("context")) or {}
        elif isinstance(row, Mapping):
            x = {name: value for name, value in row.items() if name not in known}
            own = {name: plain(value) for name, value in row.items() if name in known}
        listed.append(given(x=as_x(x), context=(as_context(shared) or {}) | own or None))
    return listed


def _rows(table: Any, field: str) -> list[Any]:
    if hasattr(table, "columns") and all(isinstance(name, str) for name in table.columns):
        return list(table.to_dict("records"))
    if not isinstance(rows := plain(table), list):
        raise BadInput(f"{field}: must be a list of rows, an array or a DataFrame")
    return rows
