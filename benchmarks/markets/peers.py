"""What else one could run a live business on. Each knows the formula and the day's context."""

from collections.abc import Callable
from functools import partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from benchmarks.markets.market import Market, Player
from firstmover.game.cost import Array

REVISION = 1
"""Raise it when a peer changes, to set the cached results aside."""
FORGETTING = 0.96
"""A day's weight after each further day, where the spec declares drift."""
PRIOR_PRECISION = 0.1
ARMS = {1: 8, 2: 12, 3: 16}


class _Peer:
    def __init__(self, market: Market, seed: int) -> None:
        self.market, self.game = market, market.game
        self.rng = np.random.default_rng([seed, 7])
        self.payoffs: list[float] = []

    def unit(self, x: Array) -> Array:
        lower, upper = self.game.feasible.lower, self.game.feasible.upper
        return 2 * (x - lower) / (upper - lower) - 1

    def unit_context(self, context: Array) -> Array:
        lower, upper = self.game.context.lower, self.game.context.upper
        return (context - lower) / (upper - lower) - 0.5

    def allowed(self, x: Array, context: Array) -> Array:
        """Which rows meet the guards that can be known before the play."""
        excess = self.market.excess(x, np.zeros((len(x), self.game.m)), context)
        return (excess[:, ~self.game.guards.on_response] <= 0).all(axis=1)

    def reward(self, x: Array, y: Array, context: Array) -> float:
        """The day's payoff. One that broke a guard counts as the worst so far."""
        self.payoffs.append(self.market.payoff(x[None], y[None], context)[0])
        broke = (self.market.excess(x[None], y[None], context) > 0).any()
        return min(self.payoffs) if broke else self.payoffs[-1]


class Thompson(_Peer):
    """Plays the best x of one draw from a Bayesian regression that is quadratic in x.

    Context shifts the level and the slopes. It regresses the payoff, or else each response (by its
    logarithm, if it cannot be negative) and then judges the formula and the guards on the draw.
    """

    def __init__(self, of_response: bool, market: Market, seed: int) -> None:
        super().__init__(market, seed)
        self.of_response = of_response
        self.logged = self.game.follower_lower >= 0
        self.rows: list[Array] = []
        self.targets: list[Array] = []

    def ask(self, context: Array) -> Array:
        points = self.market.candidates[:2_048]
        points = points[self.allowed(points, context)]
        if len(self.rows) <= 2 * self.game.n:
            choice = self.rng.integers(len(points)) if self.rows else 0
        else:
            choice = self._best(points, context, self._draw(self._features(points, context)))
        self.x, self.context = points[choice], context
        return self.x

    def tell(self, y: Array, size: float) -> None:
        self.rows.append(self._features(self.x[None], self.context)[0])
        if self.of_response:
            self.targets.append(np.where(self.logged, np.log(np.maximum(y, 0.5 / size)), y))
        else:
            self.targets.append(np.array([self.reward(self.x, y, self.context)]))

    def _best(self, points: Array, context: Array, drawn: Array) -> int:
        if not self.of_response:
            return int(drawn.argmax())
        y = np.where(self.logged, np.exp(drawn.clip(max=50)), drawn)
        excess = self.market.excess(points, y, context).max(axis=1, initial=0)
        payoffs = self.market.payoff(points, y, context)
        return int(np.where(excess == excess.min(), payoffs, -np.inf).argmax())

    def _features(self, x: Array, context: Array) -> Array:
        linear = np.c_[np.ones(len(x)), self.unit(x)]
        pairs = combinations_with_replacement(linear.T, 2)
        shifts = [linear * value for value in self.unit_context(context)]
        return np.column_stack([*(a * b for a, b in pairs), *shifts])

    def _draw(self, features: Array) -> Array:
        rows, targets = np.array(self.rows), np.array(self.targets)
        weights = (FORGETTING if self.game.spec.drift else 1.0) ** np.arange(len(rows))[::-1]
        centre = np.average(targets, axis=0, weights=weights)
        gram = (rows.T * weights) @ rows
        covariance = np.linalg.inv(gram + PRIOR_PRECISION * np.eye(len(gram)))
        mean = covariance @ (rows.T * weights) @ (targets - centre)
        freedom = max(weights.sum() - np.trace(covariance @ gram), 1)
        noise = np.sqrt(weights @ (targets - centre - rows @ mean) ** 2 / freedom)
        scatter = np.linalg.cholesky(covariance) @ self.rng.normal(size=mean.shape)
        return centre + features @ (mean + noise * scatter)


class Bandit(_Peer):
    """MABWiser, on the start and arms spread at random. Each is tried once to scale the rewards."""

    def __init__(self, contextual: bool, market: Market, seed: int) -> None:
        from mabwiser.mab import MAB, LearningPolicy

        super().__init__(market, seed)
        points = market.candidates
        points = points[self.allowed(points, self.game.context.typical)]
        # Each arm is the furthest, of a few random points, from the arms so far.
        self.arms = points[:1]
        for _ in range(ARMS[self.game.n] - 1):
            some = points[self.rng.integers(len(points), size=8)]
            gaps = np.linalg.norm(self.unit(some)[:, None] - self.unit(self.arms), axis=2)
            self.arms = np.vstack([self.arms, some[gaps.min(axis=1).argmax()]])
        policy = LearningPolicy.LinUCB(alpha=0.5) if contextual else LearningPolicy.UCB1(alpha=0.25)
        self.bandit, self.contextual = (
            MAB(list(range(len(self.arms))), policy, seed=seed),
            contextual,
        )
        self.plays: list[tuple[int, float, Array]] = []

    def ask(self, context: Array) -> Array:
        self.context = context
        if len(self.plays) < len(self.arms):
            hopes = -np.abs(np.arange(len(self.arms)) - len(self.plays))
        else:
            by_arm = self.bandit.predict_expectations(self._contexts([context]))
            hopes = np.array(list(by_arm.values()))
        self.arm = int(np.where(self.allowed(self.arms, context), hopes, -np.inf).argmax())
        return self.arms[self.arm]

    def tell(self, y: Array, size: float) -> None:
        self.plays.append(
            (self.arm, self.reward(self.arms[self.arm], y, self.context), self.context)
        )
        opening = len(self.arms)
        if len(self.plays) < opening:
            return
        first = [reward for _, reward, _ in self.plays[:opening]]
        new = self.plays if len(self.plays) == opening else self.plays[-1:]
        arms, rewards, contexts = zip(*new, strict=True)
        scaled = (np.array(rewards) - np.mean(first)) / np.std(first)
        self.bandit.partial_fit(list(arms), scaled, self._contexts(list(contexts)))

    def _contexts(self, contexts: list[Array]) -> Array | None:
        rows = [np.r_[2, self.unit_context(context)] for context in contexts]
        return np.array(rows) if self.contextual else None


class Optuna(_Peer):
    """Its default sampler, by ask and tell, from the start. It takes no context."""

    def __init__(self, market: Market, seed: int) -> None:
        import optuna

        super().__init__(market, seed)
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        sampler = optuna.samplers.TPESampler(seed=seed)
        self.study = optuna.create_study(direction="maximize", sampler=sampler)
        self.study.enqueue_trial({v.name: v.start for v in self.game.spec.leader})

    def ask(self, context: Array) -> Array:
        self.trial, self.context = self.study.ask(), context
        wanted = [self.trial.suggest_float(v.name, v.lower, v.upper) for v in self.game.spec.leader]
        points = self.market.candidates[self.allowed(self.market.candidates, context)]
        self.x = points[np.square(self.unit(points) - self.unit(np.array(wanted))).sum(1).argmin()]
        return self.x

    def tell(self, y: Array, size: float) -> None:
        self.study.tell(self.trial, self.reward(self.x, y, self.context))


class Peer(NamedTuple):
    player: Callable[[Market, int], Player]
    module: str = "numpy"


PEERS = {
    "Thompson, response": Peer(partial(Thompson, True)),
    "Thompson, payoff": Peer(partial(Thompson, False)),
    "MABWiser LinUCB": Peer(partial(Bandit, True), "mabwiser"),
    "MABWiser UCB1": Peer(partial(Bandit, False), "mabwiser"),
    "Optuna TPE": Peer(Optuna, "optuna"),
}
