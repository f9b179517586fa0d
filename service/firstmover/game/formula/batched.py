"""CasADi expressions, evaluated over the rows of NumPy arrays."""

import threading
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from firstmover.game.cost import Array
from firstmover.game.formula.algebra import Expression, mentions
from firstmover.game.formula.reader import Reader

_LARGEST_BATCH = 256
_INSTRUCTION_BYTES = 80
"""With its share of the expression's nodes. Measured on a dense quadratic form."""


class Batched:
    """A function of x, y and the context, which reads and writes its arrays in place."""

    def __init__(self, reader: Reader, outputs: list[Expression]) -> None:
        inputs = [reader.x, reader.y]
        self._reads_context = any(mentions(output, reader.c) for output in outputs)
        if self._reads_context:
            inputs.append(reader.c)
        self._function = casadi.Function("cost", inputs, [casadi.densify(o) for o in outputs])
        self.nbytes: int = _INSTRUCTION_BYTES * self._function.n_instructions()
        """About how much memory it takes."""
        self._n, self._m, self._c = reader.x.numel(), reader.y.numel(), reader.c.numel()
        self._widths = [output.numel() for output in outputs]
        self._local = threading.local()

    def __call__(self, x: Array, y: Array, context: Array) -> list[Array]:
        x, y = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
        count = len(x)
        if x.shape != (count, self._n) or y.shape != (count, self._m):
            raise ValueError(f"x must be (k, {self._n}) and y (k, {self._m}): {x.shape}, {y.shape}")
        arguments = [x, y]
        if self._reads_context:
            arguments.append(np.empty((count, self._c)))
            arguments[-1][:] = context
        results = [np.empty((count, width)) for width in self._widths]
        done = 0
        while done < count:
            # Powers of two, so that a few mapped functions serve every count.
            size = min(1 << ((count - done).bit_length() - 1), _LARGEST_BATCH)
            buffer, evaluate = self._buffer(size)
            rows = slice(done, done + size)
            for position, argument in enumerate(arguments):
                buffer.set_arg(position, argument[rows].data)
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
