"""Positive bases: unit vectors, as rows, whose non-negative combinations reach every direction."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError

MAX_DIRECTIONS = 1_000

Basis = str | Sequence[Sequence[float]] | Array


@lru_cache(maxsize=32)
def coordinate(n: int) -> Array:
    """(2n, n): each axis forwards, then each backwards."""
    return _shared(np.vstack([np.eye(n), -np.eye(n)]))


@lru_cache(maxsize=32)
def simplex(n: int) -> Array:
    """(n + 1, n): the corners of a regular simplex centred on 0."""
    corners = np.vstack([np.eye(n), np.full(n, (1 - np.sqrt(n + 1)) / n)])
    return _shared(_unit(corners - corners.mean(axis=0)))


def directions(basis: Basis, n: int) -> Array:
    """The unit vectors of a basis that has passed `check`."""
    if isinstance(basis, str):
        return coordinate(n) if basis == "coordinate" else simplex(n)
    return _unit(np.array(basis, float))


def check(field: str, basis: Basis, n: int) -> None:
    """Raise `InputError` unless the basis spans n dimensions positively."""
    if isinstance(basis, str):
        if basis not in ("coordinate", "simplex"):
            raise InputError(field, "must be 'coordinate', 'simplex' or a list of rows")
        return
    if not n < len(basis) <= MAX_DIRECTIONS:
        raise InputError(field, f"has {len(basis)} rows; give from {n + 1} to {MAX_DIRECTIONS:,}")
    for position, row in enumerate(basis):
        if len(row) != n:
            raise InputError(f"{field}[{position}]", f"has {len(row)} numbers; give {n}")
        if not np.any(row) or not np.isfinite(row).all():
            raise InputError(f"{field}[{position}]", "is not a direction; mend or remove the row")
    if not _spans_positively(directions(basis, n)):
        raise InputError(
            field,
            "does not span the leader's space positively; make sure that the rows reach every "
            "dimension, and add one that is minus the sum of the others",
        )


def _spans_positively(rows: Array) -> bool:
    """They do exactly when they span, and a combination with every weight at least 1 is zero."""
    from scipy.optimize import linprog  # Slow to import, and only a user's own basis needs it.

    count, n = rows.shape
    if np.linalg.matrix_rank(rows, tol=1e-6) < n:
        return False
    return bool(linprog(np.ones(count), A_eq=rows.T, b_eq=np.zeros(n), bounds=(1, 1e6)).success)


def _unit(rows: Array) -> Array:
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)  # so that the squares cannot overflow
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


def _shared(rows: Array) -> Array:
    rows.flags.writeable = False
    return rows
