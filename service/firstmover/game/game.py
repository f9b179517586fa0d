"""A spec, checked and made ready to compute with."""

import copy
from typing import Self

import numpy as np

from firstmover.game import checks
from firstmover.game.cost import Array, Cost, Derivatives
from firstmover.game.formula.compiled import FormulaCost
from firstmover.game.region import column, feasible_set
from firstmover.game.spec import Spec


class Game:
    """Raises `InputError` for a spec that cannot be played. Threads may share one game."""

    def __init__(self, spec: Spec) -> None:
        checks.check(spec)
        self.spec = spec
        self.n, self.m = len(spec.leader), len(spec.follower)
        self.sign = 1 if spec.maximize is None else -1
        """The leader minimises `sign` times `cost`."""
        field = "minimize" if self.sign == 1 else "maximize"
        formula = getattr(spec, field)
        self.cost: Cost = _Absent() if spec.external else FormulaCost(spec, field, formula)
        self.feasible = feasible_set(spec)
        self.start = self.feasible.anchor
        lower, upper = zip(*(variable.bounds for variable in spec.follower), strict=True)
        self.follower_lower, self.follower_upper = column(lower, -np.inf), column(upper, np.inf)

    def with_cost(self, cost: Cost) -> Self:
        game = copy.copy(self)
        game.cost = cost
        return game


class _Absent:
    """Stands in for an external cost until `with_cost` supplies it."""

    def values(self, x: Array, y: Array) -> Array:
        return self.derivatives(x, y).value

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        raise RuntimeError("this game's cost is external; supply it with Game.with_cost")
