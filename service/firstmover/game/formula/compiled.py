"""The leader's cost, compiled from its formula."""

import threading
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from firstmover.game.cost import Array, Derivatives
from firstmover.game.errors import InputError
from firstmover.game.formula.algebra import Expression
from firstmover.game.formula.reader import Reader
from firstmover.game.spec import Spec

_LARGEST_BATCH = 256
_INSTRUCTION_BYTES = 80
"""With its share of the expression's nodes. Measured on a dense quadratic form."""


class FormulaCost:
    """A `Cost` with exact derivatives."""

    def __init__(self, spec: Spec, field: str, text: str) -> None:
        reader = Reader(spec)
        (value, *_), comparisons = reader.read(field, text)
        if comparisons:
            raise InputError(field, "a cost has no comparison; put limits under constraints")
        if value.size != 1:
            raise InputError(field, f"gives {value}, not one number; use sum(...) or @")
        x, y, cost = reader.x, reader.y, value.expression
        if not casadi.symvar(cost):
            raise InputError(field, "depends on no variable; use the leader's or follower's names")
        gradient = casadi.gradient(cost, casadi.vertcat(x, y))
        dx, dy = casadi.vertsplit(gradient, [0, x.numel(), gradient.numel()])
        self._values = _Batched([x, y], [cost])
        self._derivatives = _Batched([x, y], [cost, dx, dy])
        self.nbytes = _INSTRUCTION_BYTES * (self._values.length + self._derivatives.length)
        """About how much memory it takes."""

    def values(self, x: Array, y: Array) -> Array:
        return self._values(x, y)[0][:, 0]

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        value, dx, dy = self._derivatives(x, y)
        return Derivatives(value[:, 0], dx, dy)


class _Batched:
    """A CasADi function over the rows of NumPy arrays, which it reads and writes in place."""

    def __init__(self, inputs: list[Expression], outputs: list[Expression]) -> None:
        self._function = casadi.Function("cost", inputs, [casadi.densify(o) for o in outputs])
        self.length: int = self._function.n_instructions()
        self._n, self._m = (symbols.numel() for symbols in inputs)
        self._widths = [output.numel() for output in outputs]
        self._local = threading.local()

    def __call__(self, x: Array, y: Array) -> list[Array]:
        x, y = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
        count = len(x)
        if x.shape != (count, self._n) or y.shape != (count, self._m):
            raise ValueError(f"x must be (k, {self._n}) and y (k, {self._m}): {x.shape}, {y.shape}")
        results = [np.empty((count, width)) for width in self._widths]
        done = 0
        while done < count:
            # Powers of two, so that a few mapped functions serve every count.
            size = min(1 << ((count - done).bit_length() - 1), _LARGEST_BATCH)
            buffer, evaluate = self._buffer(size)
            rows = slice(done, done + size)
            buffer.set_arg(0, x[rows].data)
            buffer.set_arg(1, y[rows].data)
            for position, result in enumerate(results):
                buffer.set_res(position, result[rows].data)
            evaluate()
            done += size
        return results

    def _buffer(self, size: int) -> tuple[Any, Callable[[], None]]:
        """A buffer holds pointers and working memory, so each thread has its own."""
        buffers: dict[int, tuple[Any, Callable[[], None]]] = vars(self._local).setdefault("all", {})
        if size not in buffers:
            buffers[size] = self._function.map(size).buffer()
        return buffers[size]
