"""The spec's constraints as rows of numbers where they are linear in x alone, else as guards."""

from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.formula.algebra import AlgebraError, Expression, mentions
from firstmover.game.formula.reader import Reader
from firstmover.game.spec import MAX_CONSTRAINTS, MAX_FORMULA_LENGTH, Spec

_ROUNDING = 1e-13
"""As a share of a side's size. `price >= 1.1 * cost` must let 3.3 pass at a cost of 3."""


class Rows(NamedTuple):
    """A x <= b, or A x == b where `equal`. `source` is each row's position in the spec."""

    A: Array
    b: Array
    equal: NDArray[np.bool_]
    source: list[int]


class GuardRows(NamedTuple):
    """The rows of one constraint that do, or do not, name the response. Met where excess <= 0."""

    source: int
    on_response: bool
    excess: Expression


def read_constraints(spec: Spec, reader: Reader) -> tuple[Rows, list[GuardRows]]:
    if sum(map(len, spec.constraints)) > MAX_FORMULA_LENGTH:
        raise InputError(
            "constraints",
            f"are longer than {MAX_FORMULA_LENGTH:,} characters together; "
            "put the numbers under constants, and write A @ x <= b",
        )
    blocks = [np.empty((0, len(spec.leader) + 1))]
    equal: list[bool] = []
    source: list[int] = []
    guards: dict[tuple[int, bool], list[Expression]] = {}
    count = 0
    for position, text in enumerate(spec.constraints):
        field = f"constraints[{position}]"
        sides, comparisons = reader.read(field, text)
        if not comparisons:
            raise InputError(field, "needs a comparison: <=, >= or ==")
        for left, comparison, right in zip(sides, comparisons, sides[1:], strict=False):
            smaller, larger = (right, left) if comparison.text == ">=" else (left, right)
            try:
                excess = reader.algebra.binary(casadi.OP_SUB, smaller, larger)
            except AlgebraError as error:
                raise InputError(field, str(error)) from None
            count += excess.size
            if count > MAX_CONSTRAINTS:
                raise InputError(field, f"takes the constraints past {MAX_CONSTRAINTS:,} rows")
            rows = casadi.vec(excess.expression)
            on_response = mentions(rows, reader.y)
            block = None if on_response else _coefficients(field, reader, rows)
            if block is not None:
                blocks.append(block)
                equal += [comparison.text == "=="] * excess.size
                source += [position] * excess.size
                continue
            if comparison.text == "==":
                raise InputError(
                    field,
                    "an equality must be linear in the leader's variables alone; "
                    "give a range with <= and >=",
                )
            if not on_response:
                rows -= _ROUNDING * casadi.vec(casadi.fabs(larger.expression))
            guards.setdefault((position, on_response), []).append(rows)
    table = np.vstack(blocks)
    linear = Rows(table[:, :-1], -table[:, -1], np.array(equal, bool), source)
    return linear, [GuardRows(*key, casadi.vertcat(*rows)) for key, rows in guards.items()]


def _coefficients(field: str, reader: Reader, excess: Expression) -> Array | None:
    """[A, c], where excess = A x + c. None if it has no such form."""
    if not casadi.depends_on(excess, reader.x):
        raise InputError(field, "depends on none of the leader's or follower's variables")
    if mentions(excess, reader.c):
        return None
    # One directional derivative, evaluated along each axis, is far quicker than a Jacobian.
    n = reader.x.numel()
    direction = casadi.SX.sym("direction", n)
    slope = casadi.jtimes(excess, reader.x, direction)
    if casadi.depends_on(slope, reader.x):
        return None
    slopes = casadi.Function("slope", [direction], [slope])(casadi.DM.eye(n))
    at_zero = casadi.Function("excess", [reader.x], [excess])(0)
    table = np.hstack([slopes.full(), at_zero.full()])
    if not np.isfinite(table).all():
        raise InputError(field, "has a number that is not finite")
    return table
