"""The constraints that are not linear in x alone."""

import copy
from collections.abc import Sequence
from typing import Self

import casadi
import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.formula.algebra import mentions
from firstmover.game.formula.batched import Batched
from firstmover.game.formula.constraints import GuardRows
from firstmover.game.formula.reader import Reader


class Guards:
    """One for each such constraint. One that has several rows is as far past as its worst row."""

    def __init__(self, reader: Reader, guards: Sequence[GuardRows], texts: Sequence[str]) -> None:
        self.text = [texts[guard.source] for guard in guards]
        self.on_response = np.array([guard.on_response for guard in guards], bool)
        """(g,) whether it names a follower's variable. The others are known before the play."""
        self._sources = [guard.source for guard in guards]
        self._on_context = [mentions(guard.excess, reader.c) for guard in guards]
        self._firsts = np.cumsum([0, *(guard.excess.numel() for guard in guards)])[:-1]
        rows = casadi.vertcat(casadi.SX(0, 1), *(guard.excess for guard in guards))
        self._rows = Batched(reader, [rows])
        self._context = reader.context.typical
        self.nbytes = self._rows.nbytes

    def __len__(self) -> int:
        return len(self.text)

    def at(self, context: Array) -> Self:
        """The same guards in this context, (c,), or with one for each point, (k, c)."""
        guards = copy.copy(self)
        guards._context = context
        return guards

    def excess(self, x: Array, y: Array) -> Array:
        """(k, g) how far past its limit each is: at most 0 where met, and inf where undefined."""
        if not self.text:
            return np.empty((len(x), 0))
        (rows,) = self._rows(x, y, self._context)
        np.fmin(rows, np.inf, out=rows)
        return rows if rows.shape[1] == len(self) else np.maximum.reduceat(rows, self._firsts, 1)

    def check_start(self, start: Array, m: int) -> None:
        """Raise `InputError` if the start breaks a guard that is about x alone."""
        for position, excess in enumerate(self.excess(start[None], np.zeros((1, m)))[0]):
            if excess > 0 and not (self.on_response[position] or self._on_context[position]):
                fault = f"misses this by {excess:.6g}" if excess < np.inf else "leaves it undefined"
                raise InputError(
                    self.field(position), f"the start {fault}; change the leader's start values"
                )

    def field(self, position: int) -> str:
        """Where a guard stands in the spec, for an error to name."""
        return f"constraints[{self._sources[position]}]"
