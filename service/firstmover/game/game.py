"""A spec, checked and made ready to compute with."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np

from firstmover.game import checks
from firstmover.game.context import Context
from firstmover.game.cost import Array, Cost, Derivatives
from firstmover.game.feasible import FeasibleSet
from firstmover.game.formula.compiled import FormulaCost
from firstmover.game.formula.constraints import read_constraints
from firstmover.game.formula.reader import Reader
from firstmover.game.guards import Guards
from firstmover.game.region import column, feasible_set
from firstmover.game.sharing import Shared
from firstmover.game.spec import Spec


@dataclass(frozen=True)
class _Limits:
    feasible: FeasibleSet
    guards: Guards


# Specs that differ only in how they are played, such as in a step size, share these parts.
_costs: Shared[FormulaCost] = Shared()
_limits: Shared[_Limits] = Shared()


class Game:
    """Raises `InputError` for a spec that cannot be played. Threads may share one game."""

    def __init__(self, spec: Spec) -> None:
        checks.check(spec)
        self.spec = spec
        self.n, self.m = len(spec.leader), len(spec.follower)
        self.context = Context(spec.context)
        self.c = len(self.context.typical)
        """The width of an encoded context."""
        self.sign = 1 if spec.maximize is None else -1
        """The leader minimises `sign` times `cost`."""
        cost = _Absent() if spec.external else _formula_cost(spec)
        self.cost: Cost = cost
        """In the typical context, until `at` gives another."""
        self._limits = limits = _limits_of(spec)
        self.feasible = limits.feasible
        """The bounds, the steps and the constraints that are linear in x alone."""
        self.guards = limits.guards
        """Every other constraint."""
        checks.check_gradient(spec, self.guards)
        arrays = (part for part in vars(self.feasible).values() if isinstance(part, np.ndarray))
        self.nbytes = cost.nbytes + self.guards.nbytes + sum(array.nbytes for array in arrays)
        """About how much memory the compiled parts take."""
        self.start = self.feasible.anchor
        lower, upper = zip(*(variable.bounds for variable in spec.follower), strict=True)
        self.follower_lower, self.follower_upper = column(lower, -np.inf), column(upper, np.inf)

    def at(self, context: Array) -> Self:
        """The game in this encoded context, (c,), or with one for each point, (k, c). Cheap."""
        if not self.c:
            return self
        game = copy.copy(self)
        if isinstance(self.cost, FormulaCost):
            game.cost = self.cost.at(context)
        game.guards = self.guards.at(context)
        return game

    def with_cost(self, cost: Cost) -> Self:
        game = copy.copy(self)
        game.cost = cost
        return game


def _formula_cost(spec: Spec) -> FormulaCost:
    field = "minimize" if spec.maximize is None else "maximize"
    formula = getattr(spec, field)
    return _costs.get((formula, _vocabulary(spec)), lambda: FormulaCost(spec, field, formula))


def _limits_of(spec: Spec) -> _Limits:
    def build() -> _Limits:
        reader = Reader(spec)
        linear, others = read_constraints(spec, reader)
        feasible, guards = feasible_set(spec, linear), Guards(reader, others, spec.constraints)
        guards.check_start(feasible.anchor, len(spec.follower))
        return _Limits(feasible, guards)

    return _limits.get((spec.leader, spec.constraints, _vocabulary(spec)), build)


def _vocabulary(spec: Spec) -> object:
    """All that a formula's meaning depends on."""
    names = [v.name for v in spec.leader], [v.name for v in spec.follower]
    return names, spec.constants, spec.context


class _Absent:
    """Stands in for an external cost until `with_cost` supplies it."""

    nbytes = 0

    def values(self, x: Array, y: Array) -> Array:
        return self.derivatives(x, y).value

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        raise RuntimeError("this game's cost is external; supply it with Game.with_cost")
