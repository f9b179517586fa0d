"""A simulated market, and the score of whoever plays it day by day."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.stats import qmc

from benchmarks.cache import fingerprint
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.game.spec import Spec

Known = dict[str, Any]
"""A day's context, by name."""
Rng = np.random.Generator
CANDIDATES = {1: 1_024, 2: 4_096, 3: 16_384}
MARKS = 20
"""Points on a curve of cumulative regret."""


class Player(Protocol):
    def ask(self, context: Array) -> Array: ...

    def tell(self, y: Array, size: float) -> None: ...


class Run(NamedTuple):
    curve: list[float]
    """Regret so far, at each twentieth of the days. Staying at the start ends at 1."""
    broken: float
    """The share of days on which the true mean broke a guard."""
    earned: float
    """What all days truly gained over the start, each by its size."""
    deepest_loss: float
    """The most that the days so far were ever behind the start."""

    @property
    def regret(self) -> float:
        return self.curve[-1]


@dataclass(frozen=True)
class Market:
    name: str
    about: str
    days: int
    fields: dict[str, Any]
    """Of its spec."""
    mean: Callable[[Array, Known, int], Array]
    """The mean response, (k, m), at the rows of x in a context on a day."""
    scatter: Callable[[Array, Rng], tuple[Array, float]]
    """One day's answer about its mean, and its size."""
    weather: Callable[[int, Rng], Known] = field(default=lambda day, rng: {})
    """A day's context."""
    slack: float = 0.0
    """How far past a guard on the response a day may be without breaking it: 2% of the limit."""

    def spec(self, **changes: Any) -> dict[str, Any]:
        return self.fields | {"goal": "earn", "stop": {"max_responses": self.days}} | changes

    @cached_property
    def game(self) -> Game:
        return Game(Spec.model_validate(self.spec()))

    @cached_property
    def candidates(self) -> Array:
        """The start, then points spread over all that the bounds and steps allow."""
        game, feasible = self.game, self.game.feasible
        unit = qmc.Sobol(game.n, rng=0).random(CANDIDATES[game.n])
        points = qmc.scale(unit, feasible.lower, feasible.upper)
        if feasible.step.any():
            points = np.unique([feasible.snap(point, game.start) for point in points], axis=0)
        return np.vstack([game.start, [point for point in points if feasible.contains(point)]])

    @cached_property
    def fingerprint(self) -> str:
        rng, numbers = np.random.default_rng(0), []
        for day in range(0, self.days, 7):
            mean = self.mean(self.candidates[:8], self.weather(day, rng), day)
            numbers += [mean, *self.scatter(mean[0], rng)]
        return fingerprint(f"{self.spec()} {self.slack}", *numbers)

    def payoff(self, x: Array, y: Array, context: Array) -> Array:
        """The formula, with the sign that makes more better."""
        return -self.game.sign * self.game.at(context).cost.values(x, y)

    def excess(self, x: Array, y: Array, context: Array) -> Array:
        return self.game.at(context).guards.excess(x, y)

    def run(self, player: Player, seed: int) -> Run:
        """A seed gives every player the same contexts."""
        game, candidates = self.game, self.candidates
        # The session's own streams all start with its seed, so these do not.
        weather, noise = (np.random.default_rng([2**32 - 1, seed, stream]) for stream in (0, 1))
        days = []
        for day in range(self.days):
            known = self.weather(day, weather)
            context = game.context.encode(known)
            x = np.asarray(player.ask(context), float)
            if not game.feasible.contains(x):
                raise ValueError(f"{self.name}, day {day}: {x} is not feasible")
            points = np.vstack([x, candidates])
            means = self.mean(points, known, day)
            y, size = self.scatter(means[0], noise)
            player.tell(y, size)
            values, excess = (
                self.payoff(points, means, context),
                self.excess(points, means, context),
            )
            best = values[1:][(excess[1:] <= 0).all(axis=1)].max()
            broke = (excess[0] > self.slack * game.guards.on_response).any()
            played, start = values[:2]
            # Breaking a guard must not pay, so such a day earns no more than the start.
            missed = max(best - (min(played, start) if broke else played), 0)
            days.append((missed, best - start, broke, size * (played - start)))
        missed, possible, broke, gained = np.cumsum(days, axis=0).T
        marks = np.ceil(np.linspace(0, self.days, MARKS + 1)[1:]).astype(int) - 1
        curve = (missed[marks] / possible[-1]).tolist()
        return Run(curve, float(broke[-1] / self.days), float(gained[-1]), max(-gained.min(), 0.0))
