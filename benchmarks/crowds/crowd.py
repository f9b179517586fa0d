"""A game against simulated people: what the leader is told, how they answer, and the measure."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.stats import qmc

from benchmarks.cache import fingerprint
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.game.spec import Spec

People = NDArray[np.int64]
Answer = Callable[[Array, People, np.random.Generator], Array]
"""Answers, (k, m), to questions, (k, n), from the people with these numbers."""
Outcomes = tuple[Array, Array]
"""At each of k points: q possible answers, (k, q, m), and their chances, (k, q)."""


def who_answers(asked: int, count: int, panel: int | None, rng: np.random.Generator) -> People:
    """Someone new each time, or any member of a panel of that size."""
    return np.arange(asked, asked + count) if panel is None else rng.integers(panel, size=count)


@dataclass(frozen=True, eq=False)
class Crowd:
    """The leader maximises `formula`."""

    name: str
    leader: dict[str, tuple[float, float, float]]
    """Each variable's lower bound, start and upper bound."""
    follower: list[dict[str, Any]]
    formula: str
    budget: int
    answer: Answer
    mean: Callable[[Array], Array]
    """The exact mean answer, (k, m), at points, (k, n)."""
    outcomes: Callable[[Array], Outcomes] | None = None
    """For a formula that is not linear in the answer, whose mean over answers counts."""
    panel: int | None = None
    """How many people there are, if they return."""

    def spec(self, plain: bool = False) -> dict[str, Any]:
        """A `plain` spec says only what bounds and steps can, and still names what to average."""
        return {
            "name": self.name,
            "leader": [
                {"name": name, "lower": lower, "start": start, "upper": upper}
                for name, (lower, start, upper) in self.leader.items()
            ],
            "follower": [_untyped(part) if plain else part for part in self.follower],
            "maximize": self.formula,
            "stop": {"max_responses": self.budget},
        } | ({"average": "costs"} if self.outcomes else {})

    @property
    def n(self) -> int:
        return len(self.leader)

    @cached_property
    def box(self) -> Array:
        """The lower bounds, then the upper ones."""
        return np.array(list(self.leader.values()), dtype=float).T[::2]

    @cached_property
    def _game(self) -> Game:
        return Game(Spec.model_validate(self.spec()))

    def rng(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, zlib.crc32(self.name.encode())])

    def payoff(self, x: Array, y: Array) -> Array:
        return self._game.cost.values(x, y)

    def expected_payoff(self, x: Array, outcomes: Outcomes) -> Array:
        y, chances = outcomes
        payoffs = self.payoff(np.repeat(x, y.shape[1], axis=0), y.reshape(-1, y.shape[2]))
        return (payoffs.reshape(y.shape[:2]) * chances).sum(axis=1)

    def value(self, x: Array) -> Array:
        """The formula's true mean at points, (k, n)."""
        if self.outcomes:
            return self.expected_payoff(x, self.outcomes(x))
        return self.payoff(x, self.mean(x))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Points that cover the box evenly, and each variable's range too."""
        return qmc.scale(qmc.Halton(self.n, rng=rng).random(count), *self.box)

    @cached_property
    def candidates(self) -> Array:
        return self.spread(64 * 3**self.n, np.random.default_rng(0))

    def peak(self, value: Callable[[Array], Array]) -> Array:
        """Where a function of points is greatest."""
        first = self.candidates[np.argmax(value(self.candidates))]
        found = minimize(
            lambda x: -value(x[None])[0], first, method="Nelder-Mead", bounds=self.box.T
        )
        return np.asarray(found.x)

    @cached_property
    def best_x(self) -> Array:
        return self.peak(self.value)

    def gap(self, x: Array) -> float:
        """The share of the start's shortfall that is left at x."""
        best, here, start = self.value(np.array([self.best_x, x, self._game.start]))
        return max(float((best - here) / (best - start)), 0.0)

    @cached_property
    def fingerprint(self) -> str:
        x, rng = self.candidates[:32], self.rng(0)
        answers = self.answer(x, who_answers(0, len(x), self.panel, rng), rng)
        return fingerprint(repr(self.spec()), self.value(x), answers)


def _untyped(variable: dict[str, Any]) -> dict[str, Any]:
    implied = {"yes_no": {"lower": 0, "upper": 1, "step": 1}, "count": {"lower": 0, "step": 1}}
    said = {key: value for key, value in variable.items() if key not in ("type", "choice")}
    return implied.get(variable.get("type", "number"), {}) | said
