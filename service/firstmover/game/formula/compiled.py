"""The leader's cost, compiled from its formula."""

import copy
from typing import Self

import casadi

from firstmover.game.cost import Array, Derivatives
from firstmover.game.errors import InputError
from firstmover.game.formula.algebra import mentions
from firstmover.game.formula.batched import Batched
from firstmover.game.formula.reader import Reader
from firstmover.game.spec import Spec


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
        if mentions(cost, reader.c) and not mentions(cost, casadi.vertcat(x, y)):
            raise InputError(field, "depends on the context alone, which the leader cannot change")
        if not casadi.symvar(cost):
            raise InputError(field, "depends on no variable; use the leader's or follower's names")
        gradient = casadi.gradient(cost, casadi.vertcat(x, y))
        dx, dy = casadi.vertsplit(gradient, [0, x.numel(), gradient.numel()])
        self._values = Batched(reader, [cost])
        self._derivatives = Batched(reader, [cost, dx, dy])
        self._context = reader.context.typical
        self.nbytes = self._values.nbytes + self._derivatives.nbytes
        """About how much memory it takes."""

    def at(self, context: Array) -> Self:
        """The same cost in this context, (c,), or with one for each point, (k, c)."""
        cost = copy.copy(self)
        cost._context = context
        return cost

    def values(self, x: Array, y: Array) -> Array:
        return self._values(x, y, self._context)[0][:, 0]

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        value, dx, dy = self._derivatives(x, y, self._context)
        return Derivatives(value[:, 0], dx, dy)
