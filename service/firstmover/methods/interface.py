"""What a method is given and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from firstmover.game.cost import Array
from firstmover.game.game import Game

State = dict[str, Any]
"""A method's own memory between rounds: small, finite and JSON. It starts empty."""


@dataclass(frozen=True)
class Situation:
    """Where a session stands at one round."""

    seed: int
    index: int
    x: Array
    state: State
    probes_left: int | None
    """Probes that the budget still allows. When closing, those after this round."""
    rounds_left: int | None
    """Likewise, for rounds."""
    in_flight: Array = field(default_factory=lambda: np.empty((0, 0)))
    """(j, n) the probes that were handed out and are not yet answered."""

    def rng(self, stream: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.index, stream])


@dataclass(frozen=True)
class Evidence:
    """k whole replies, in an order that does not depend on their order of arrival."""

    x: Array
    """(k, n)"""
    y: Array
    """(k, m) NaN for a missing part. A whole row of NaN is "no answer at this x"."""
    follower: NDArray[np.int64]
    """(k,) who replied, numbered from 0; -1 where that is unknown."""
    probe: NDArray[np.int64]
    """(k,) the probe's position in the round being closed; -1 for older replies."""
    replicate: NDArray[np.int64]
    """(k,) under `whole_round`, this round's replies with equal numbers are one follower's set."""
    size: Array = field(default_factory=lambda: np.ones(1))
    """(k,) how many people or runs each y is the mean of. By default, one."""

    context: Array = field(default_factory=lambda: np.empty(0))
    """(k, c) what was known before each play, as `game.context` encodes it."""
    order: Array = field(default_factory=lambda: np.zeros(1))
    """(k,) rises with the order of play. Imported rows come first, as in their files, and the
    answers that followers gave in one round are level."""
    imported: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(1, bool))
    """(k,) whether it was played before the session, and so earned the session nothing."""

    def __post_init__(self) -> None:
        count = len(self.x)
        for name, kind in ("size", float), ("order", float), ("imported", bool):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), count).astype(kind))
        if self.context.ndim < 2:
            object.__setattr__(self, "context", np.empty((count, 0)))

    def only(self, rows: NDArray[np.bool_]) -> "Evidence":
        return Evidence(*(values[rows] for values in vars(self).values()))

    def whole(self) -> "Evidence":
        """The replies that lack no part."""
        return self.only(np.asarray(~np.isnan(self.y).any(axis=1)))


class Caution(BaseModel):
    """A reason to take the recommendation with care."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    code: str
    """Stable, for programs. Later releases may add codes."""
    message: str
    """What is wrong and what to try, for people."""


class Guard(BaseModel):
    """How likely the recommendation is to meet a constraint on the mean response."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    constraint: str
    probability: float


class Recommendation(BaseModel):
    """The best x so far. Costs are the formula's values; a gain is positive when better."""

    model_config = ConfigDict(use_attribute_docstrings=True, allow_inf_nan=False)

    x: list[float]
    y: list[float] | None = None
    """The predicted response at x."""
    cost: float | None = None
    """The predicted value of the formula at x."""
    cost_interval: tuple[float, float] | None = None
    """A 90% interval for that value."""
    gain: float | None = None
    """The predicted improvement over the start."""
    gain_interval: tuple[float, float] | None = None
    """A 90% interval for that improvement."""
    noise: list[float] | None = None
    """The estimated standard deviation of each response variable's error."""
    cautions: list[Caution] = []
    context: dict[str, float | str] = {}
    """The context that this is the best x for. By default, that of the latest play."""
    guards: list[Guard] = []
    earned: float | None = None
    """Under `"goal": "earn"`, what all plays so far have gained over staying at the start."""
    earned_interval: tuple[float, float] | None = None
    """A 90% interval for that."""


@dataclass(frozen=True)
class Prediction:
    """What is expected at p points. Intervals are 90%, and are about the mean."""

    y: Array
    """(p, m)"""
    y_interval: Array
    """(2, p, m)"""
    costs: Array | None = None
    """(S, p) the formula's value under each plausible follower, NaN where it is undefined. None
    for an external cost."""
    cost: Array | None = None
    """(p,)"""
    cost_interval: Array | None = None
    """(2, p)"""


@dataclass(frozen=True)
class Guess:
    """The mean answers, (k, m), that the leader expects at some x, (k, n)."""

    x: Array
    y: Array
    scatter: Array
    """(m,) the standard deviation of one answer. It is not read for a yes or no."""


@dataclass(frozen=True)
class Shortfalls:
    """How much worse an x is than the best, for each of R plausible followers."""

    start: Array
    """(R,)"""
    advice: Array
    """(1 + L, R) the recommendation now, and after each of L counts of further answers."""


class Advisor(Protocol):
    """A fitted model of the follower, which threads may share. A context is (c,), encoded."""

    @property
    def nbytes(self) -> int:
        """About how much memory it takes."""

    def propose(
        self, context: Array, count: int, in_flight: Array, rng: np.random.Generator
    ) -> Array:
        """(count, n) what to play next in this context. It needs no answers to begin with."""

    def recommend(self, context: Array) -> Recommendation:
        """The best x in this context."""

    def predict(self, x: Array, context: Array) -> Prediction | None:
        """At the rows of x, (p, n), each in its context, (p, c). None without answers."""

    def forecast(self, counts: Sequence[int], guess: Guess | None) -> Shortfalls:
        """Simulate so many further answers, or from a guess so many in all. `counts` rise.

        Raises `InputError` where it cannot, which names `guess` if one would help.
        """


@dataclass(frozen=True)
class Assessment:
    """What a method makes of the evidence."""

    recommendation: Recommendation
    flagged: list[int] = field(default_factory=list)
    """Rows of the evidence that look wild."""
    advisor: Advisor | None = None
    """The model behind it, which saves the next question a fit."""


@dataclass(frozen=True)
class Outcome:
    """A closed round. Every number in it is finite."""

    assessment: Assessment
    next_x: Array
    state: State
    gradient: Array | None = None
    """Of the formula as written, at the round's x; None when the answers do not give one."""
    cost: float | None = None
    """The formula's estimated value at the round's x."""
    converged: str | None = None
    """Why the session may finish now."""
    failure: str | None = None
    """Why it cannot go on, with advice. `next_x` is then the place to resume from."""


class Method(Protocol):
    """A module of pure functions."""

    REVISION: int
    """Raised whenever the same input would give another result."""
    TOLERANCE: float
    """The relative difference that verify allows between a stored and a recomputed round."""
    USES_HISTORY: bool
    """Whether the evidence holds all replies so far, or only those of the round being closed."""
    FLEXIBLE_ROUNDS: bool
    """Whether a round may close on as many new replies as it has probes, whatever their x, and
    `more_probes` keeps everyone busy until then. Otherwise it needs an answer at each probe."""
    NEEDS_FINITE_COST: bool
    """Whether an answer at which the formula is undefined is useless, and must be asked again."""

    def check(self, game: Game) -> None:
        """Raise `InputError` if this method cannot play the game."""

    def probes(self, game: Game, situation: Situation) -> Array:
        """The round's probes, (p, n), with x first. Quick, and never evaluates the cost.

        A method that can play a short round returns at most `probes_left`. Where it returns more,
        the session finishes. In a game with context only their number counts: the advisor proposes
        each x once its context is known.
        """

    def more_probes(self, game: Game, situation: Situation, given: Array, count: int) -> Array:
        """(count, n) for a flexible round that has handed out all of `given`. As quick."""

    def close(self, game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
        """Close a round. Some of its probes, or all, may have gone unanswered."""

    def assess(self, game: Game, situation: Situation, evidence: Evidence) -> Assessment:
        """Recommend without closing a round, after an import or an exclusion."""

    def advisor(self, game: Game, situation: Situation, evidence: Evidence) -> Advisor | None:
        """Fit a model to ask questions of. None for a method that has none."""
