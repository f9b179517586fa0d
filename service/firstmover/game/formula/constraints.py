"""The spec's constraints as rows of numbers."""

from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.formula.algebra import AlgebraError, Expression
from firstmover.game.formula.reader import Reader
from firstmover.game.spec import MAX_CONSTRAINTS, MAX_FORMULA_LENGTH, Spec


class Rows(NamedTuple):
    """A x <= b, or A x == b where `equal`. `source` is each row's position in the spec."""

    A: Array
    b: Array
    equal: NDArray[np.bool_]
    source: list[int]


def read_constraints(spec: Spec) -> Rows:
    if sum(map(len, spec.constraints)) > MAX_FORMULA_LENGTH:
        raise InputError(
            "constraints",
            f"are longer than {MAX_FORMULA_LENGTH:,} characters together; "
            "put the numbers under constants, and write A @ x <= b",
        )
    blocks = [np.empty((0, len(spec.leader) + 1))]
    equal: list[bool] = []
    source: list[int] = []
    reader = Reader(spec)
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
            if len(source) + excess.size > MAX_CONSTRAINTS:
                raise InputError(field, f"takes the constraints past {MAX_CONSTRAINTS:,} rows")
            blocks.append(_coefficients(field, reader, casadi.vec(excess.expression)))
            equal += [comparison.text == "=="] * excess.size
            source += [position] * excess.size
    table = np.vstack(blocks)
    return Rows(table[:, :-1], -table[:, -1], np.array(equal, bool), source)


def _coefficients(field: str, reader: Reader, excess: Expression) -> Array:
    """[A, c], where excess = A x + c."""
    if casadi.depends_on(excess, reader.y):
        raise InputError(field, "uses a follower's variable; only the leader's can be constrained")
    if not casadi.depends_on(excess, reader.x):
        raise InputError(field, "depends on none of the leader's variables")
    # One directional derivative, evaluated along each axis, is far quicker than a Jacobian.
    n = reader.x.numel()
    direction = casadi.SX.sym("direction", n)
    slope = casadi.jtimes(excess, reader.x, direction)
    if casadi.depends_on(slope, reader.x):
        raise InputError(field, "is not linear; use only sums of variables times numbers")
    slopes = casadi.Function("slope", [direction], [slope])(casadi.DM.eye(n))
    at_zero = casadi.Function("excess", [reader.x], [excess])(0)
    table = np.hstack([slopes.full(), at_zero.full()])
    if not np.isfinite(table).all():
        raise InputError(field, "has a number that is not finite")
    return table
