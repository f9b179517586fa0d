"""The operators and functions that a formula may use, and nothing else."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import casadi

from firstmover.game.fields import suggestion
from firstmover.game.formula.algebra import Algebra, AlgebraError, Value

OPERATORS = {
    "+": casadi.OP_ADD,
    "-": casadi.OP_SUB,
    "*": casadi.OP_MUL,
    "/": casadi.OP_DIV,
    "^": casadi.OP_POW,
}
_ENTRYWISE = {
    "abs": casadi.OP_FABS,
    "sqrt": casadi.OP_SQRT,
    "exp": casadi.OP_EXP,
    "expm1": casadi.OP_EXPM1,
    "log": casadi.OP_LOG,
    "ln": casadi.OP_LOG,
    "log1p": casadi.OP_LOG1P,
    "sin": casadi.OP_SIN,
    "cos": casadi.OP_COS,
    "tan": casadi.OP_TAN,
    "asin": casadi.OP_ASIN,
    "acos": casadi.OP_ACOS,
    "atan": casadi.OP_ATAN,
    "sinh": casadi.OP_SINH,
    "cosh": casadi.OP_COSH,
    "tanh": casadi.OP_TANH,
    "erf": casadi.OP_ERF,
}
_EXTREMES = {"min": casadi.OP_FMIN, "max": casadi.OP_FMAX}


def _divided(algebra: Algebra, value: Value, divisor: float) -> Value:
    return algebra.binary(casadi.OP_DIV, value, Value(casadi.SX(divisor)))


def _sum(algebra: Algebra, value: Value) -> Value:
    return algebra.fold(casadi.OP_ADD, value)


def _norm(algebra: Algebra, value: Value) -> Value:
    return algebra.unary(casadi.OP_SQRT, _sum(algebra, algebra.unary(casadi.OP_SQ, value)))


def _extreme(algebra: Algebra, operation: int, arguments: Sequence[Value]) -> Value:
    """The min or max of one argument's entries, or of several arguments entry by entry."""

    def combine(operation: int, values: Sequence[Value]) -> Value:
        if len(values) == 1:
            return algebra.fold(operation, values[0])
        return reduce(lambda a, b: algebra.binary(operation, a, b), values)

    # C's fmin and fmax skip a NaN, which would make max(0, log(-1)) a plain 0. So add
    # sqrt(defined - 1), which is 0 or NaN. Only a NaN fails the test against infinity.
    infinity, one = Value(casadi.SX(math.inf)), Value(casadi.SX(1))
    tests = [algebra.binary(casadi.OP_LE, argument, infinity) for argument in arguments]
    defined = combine(casadi.OP_MUL, tests)
    zero_or_nan = algebra.unary(casadi.OP_SQRT, algebra.binary(casadi.OP_SUB, defined, one))
    return algebra.binary(casadi.OP_ADD, combine(operation, arguments), zero_or_nan)


_OF_ONE: dict[str, Callable[[Algebra, Value], Value]] = {
    "log2": lambda algebra, v: _divided(algebra, algebra.unary(casadi.OP_LOG, v), math.log(2)),
    "log10": lambda algebra, v: _divided(algebra, algebra.unary(casadi.OP_LOG, v), math.log(10)),
    "sum": _sum,
    "mean": lambda algebra, v: _divided(algebra, _sum(algebra, v), v.size),
    "prod": lambda algebra, v: algebra.fold(casadi.OP_MUL, v),
    "norm": _norm,
    "transpose": Algebra.transpose,
    "diag": Algebra.diagonal,
}
_OF_TWO: dict[str, Callable[[Algebra, Value, Value], Value]] = {
    "pow": lambda algebra, a, b: algebra.binary(casadi.OP_POW, a, b),
    "atan2": lambda algebra, a, b: algebra.binary(casadi.OP_ATAN2, a, b),
    "dot": Algebra.product,
}
FUNCTIONS = (*_ENTRYWISE, *_EXTREMES, *_OF_ONE, *_OF_TWO)


def call(algebra: Algebra, name: str, arguments: Sequence[Value]) -> Value:
    if name not in FUNCTIONS:
        hint = suggestion(name, FUNCTIONS) or f"; the functions are {', '.join(FUNCTIONS)}"
        raise AlgebraError(f"unknown function {name[:200]!r}{hint}")
    if name in _EXTREMES:
        return _extreme(algebra, _EXTREMES[name], arguments)
    if len(arguments) != (2 if name in _OF_TWO else 1):
        wanted = "two arguments" if name in _OF_TWO else "one argument"
        raise AlgebraError(f"{name} takes {wanted}, not {len(arguments)}")
    if name in _ENTRYWISE:
        return algebra.unary(_ENTRYWISE[name], arguments[0])
    if name in _OF_ONE:
        return _OF_ONE[name](algebra, arguments[0])
    return _OF_TWO[name](algebra, *arguments)
