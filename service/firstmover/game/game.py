"""A spec, checked and made ready to compute with."""

import copy
from typing import Self

import numpy as np

from firstmover.game import checks
from firstmover.game.cost import Array, Cost, Derivatives
from firstmover.game.feasible import FeasibleSet
from firstmover.game.formula.compiled import FormulaCost
from firstmover.game.region import column, feasible_set
from firstmover.game.sharing import Shared
from firstmover.game.spec import Spec

# Specs that differ only in how they are played, such as in a step size, share these parts.
_costs: Shared[FormulaCost] = Shared()
_feasible_sets: Shared[FeasibleSet] = Shared()


class Game:
    """Raises `InputError` for a spec that cannot be played. Threads may share one game."""

    def __init__(self, spec: Spec) -> None:
        checks.check(spec)
        self.spec = spec
        self.n, self.m = len(spec.leader), len(spec.follower)
        self.sign = 1 if spec.maximize is None else -1
        """The leader minimises `sign` times `cost`."""
        cost = _Absent() if spec.external else _formula_cost(spec)
        self.cost: Cost = cost
        self.feasible = _feasible_set(spec)
        arrays = (part for part in vars(self.feasible).values() if isinstance(part, np.ndarray))
        self.nbytes = cost.nbytes + sum(array.nbytes for array in arrays)
        """About how much memory the compiled parts take."""
        self.start = self.feasible.anchor
        lower, upper = zip(*(variable.bounds for variable in spec.follower), strict=True)
        self.follower_lower, self.follower_upper = column(lower, -np.inf), column(upper, np.inf)

    def with_cost(self, cost: Cost) -> Self:
        game = copy.copy(self)
        game.cost = cost
        return game


def _formula_cost(spec: Spec) -> FormulaCost:
    field = "minimize" if spec.maximize is None else "maximize"
    formula = getattr(spec, field)
    return _costs.get((formula, _vocabulary(spec)), lambda: FormulaCost(spec, field, formula))


def _feasible_set(spec: Spec) -> FeasibleSet:
    source = (spec.leader, spec.constraints, _vocabulary(spec))
    return _feasible_sets.get(source, lambda: feasible_set(spec))


def _vocabulary(spec: Spec) -> object:
    """All that a formula's meaning depends on."""
    return [v.name for v in spec.leader], [v.name for v in spec.follower], spec.constants


class _Absent:
    """Stands in for an external cost until `with_cost` supplies it."""

    nbytes = 0

    def values(self, x: Array, y: Array) -> Array:
        return self.derivatives(x, y).value

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        raise RuntimeError("this game's cost is external; supply it with Game.with_cost")
