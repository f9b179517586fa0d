"""Numbers, vectors and matrices of CasADi expressions, which combine as NumPy's arrays do."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

MAX_OPERATIONS = 1_000_000
# CasADi writes a whole power out as several products.
_POWER = 8
# However short its vectors, an operation on them takes as long to build as this many on numbers.
_LEAST_FOR_VECTORS = 40

Expression = Any
"""A `casadi.SX`, which has no type stubs."""


def mentions(expression: Expression, symbols: Expression) -> bool:
    """Whether an expression depends on any of these symbols, of which there may be none."""
    return bool(symbols.numel() and expression.numel() and casadi.depends_on(expression, symbols))


class AlgebraError(Exception):
    """An operation that its operands do not allow."""


class Value(NamedTuple):
    """A dense expression and its shape: (), (length,) held as a column, or (rows, columns)."""

    expression: Expression
    shape: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        if len(self.shape) == 2:
            return f"a {self.shape[0]} by {self.shape[1]} matrix"
        return f"a vector of {self.shape[0]}" if self.shape else "a number"


class Algebra:
    """Each operation is counted before it is built, so a huge expansion is refused unbuilt."""

    def __init__(self) -> None:
        self._operations = 0

    def charge(self, operations: int) -> None:
        self._operations += max(operations, _LEAST_FOR_VECTORS) if operations > 1 else 1
        if self._operations > MAX_OPERATIONS:
            raise AlgebraError(
                f"this expands to more than {MAX_OPERATIONS:,} operations; multiply constant "
                "matrices beforehand, or write A @ (B @ x) in place of A @ B @ x"
            )

    def constant(self, numbers: float | list[float] | list[list[float]]) -> Value:
        array = np.array(numbers, float)
        self.charge(array.size)
        return Value(casadi.SX(casadi.DM(array)), array.shape)

    def unary(self, operation: int, value: Value) -> Value:
        self.charge(value.size)
        return Value(casadi.SX.unary(operation, value.expression), value.shape)

    def binary(self, operation: int, left: Value, right: Value) -> Value:
        """Entry by entry. A number goes with any shape, and other shapes must be equal."""
        if left.shape and right.shape and left.shape != right.shape:
            raise AlgebraError(f"cannot combine {left} and {right} entry by entry")
        shape = left.shape or right.shape
        self.charge(math.prod(shape) * (_POWER if operation == casadi.OP_POW else 1))
        result = casadi.SX.binary(operation, left.expression, right.expression)
        return Value(casadi.densify(result) if shape else result, shape)

    def product(self, left: Value, right: Value) -> Value:
        if not left.shape or not right.shape or left.shape[-1] != right.shape[0]:
            hint = "" if left.shape and right.shape else "; use * with a number"
            raise AlgebraError(f"cannot take the matrix product of {left} and {right}{hint}")
        shape = left.shape[:-1] + right.shape[1:]
        self.charge(2 * math.prod(shape) * right.shape[0])
        if len(left.shape) == 2:
            return Value(casadi.mtimes(left.expression, right.expression), shape)
        return Value(casadi.mtimes(right.expression.T, left.expression), shape)

    def transpose(self, value: Value) -> Value:
        self.charge(value.size)
        return Value(value.expression.T, value.shape[::-1]) if len(value.shape) == 2 else value

    def diagonal(self, value: Value) -> Value:
        """The matrix with this diagonal, or the diagonal of this square matrix."""
        if len(set(value.shape)) != 1:
            raise AlgebraError(f"diag takes a vector or a square matrix, not {value}")
        shape = value.shape * 2 if len(value.shape) == 1 else value.shape[:1]
        self.charge(math.prod(shape))
        return Value(casadi.densify(casadi.diag(value.expression)), shape)

    def fold(self, operation: int, value: Value) -> Value:
        """Combine all of a value's entries into one number."""
        self.charge(value.size)
        if operation == casadi.OP_ADD:
            return Value(casadi.sum1(casadi.vec(value.expression)))
        entries = casadi.vec(value.expression)
        while (count := entries.numel()) > 1:
            half = count // 2
            first, second, odd = casadi.vertsplit(entries, [0, half, 2 * half, count])
            entries = casadi.vertcat(casadi.SX.binary(operation, first, second), odd)
        return Value(casadi.densify(entries))

    def stack(self, items: Sequence[Value]) -> Value:
        """`[a, b]`: numbers make a vector, and vectors make the rows of a matrix."""
        first = items[0]
        if len(first.shape) == 2 or any(item.shape != first.shape for item in items):
            raise AlgebraError("a list holds numbers, or rows of equal length")
        self.charge(len(items) * first.size)
        rows = casadi.hcat([item.expression for item in items]).T
        return Value(rows, (len(items), *first.shape))

    def select(self, value: Value, indices: Sequence[int | slice]) -> Value:
        if len(indices) > len(value.shape):
            raise AlgebraError(f"too many indices for {value}")
        whole = [slice(None)] * (len(value.shape) - len(indices))
        chosen: list[range] = []
        shape: tuple[int, ...] = ()
        for index, length in zip([*indices, *whole], value.shape, strict=True):
            if isinstance(index, slice):
                chosen.append(_sliced(index, length))
                shape += (len(chosen[-1]),)
            elif -length <= index < length:
                chosen.append(range(index % length, index % length + 1))
            else:
                raise AlgebraError(f"index {index} is out of range; use 0 to {length - 1}")
        self.charge(max(math.prod(shape), _LEAST_FOR_VECTORS) if shape else 1)
        if not shape:
            return Value(value.expression[chosen[0][0], chosen[1][0] if chosen[1:] else 0])
        block = value.expression[list(chosen[0]), list(chosen[1]) if chosen[1:] else [0]]
        return Value(block if len(shape) == 2 else casadi.vec(block), shape)


def _sliced(index: slice, length: int) -> range:
    if index.step == 0:
        raise AlgebraError("a slice's step cannot be 0")
    # Python would cut the slice short in silence, and so hide a miscount.
    if any(end is not None and abs(end) > length for end in (index.start, index.stop)):
        raise AlgebraError(f"the slice is out of range; there are {length} entries")
    chosen = range(length)[index]
    if not chosen:
        raise AlgebraError("the slice is empty; a:b runs from a up to, but not including, b")
    return chosen
