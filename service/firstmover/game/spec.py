"""A session's spec, as users write it. `Game` checks what needs the formula or the geometry."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from firstmover.game.errors import InputError
from firstmover.game.fields import (
    MAX_COUNT,
    STORABLE,
    WHOLE,
    Count,
    Flag,
    Input,
    Line,
    Matrix,
    Number,
    Positive,
    Vector,
    suggestion,
)
from firstmover.game.study import Study

MAX_LEADER_VARIABLES = 200
MAX_FOLLOWER_VARIABLES = 1_000
MAX_CONTEXT_VARIABLES = 20
MAX_CATEGORIES = 100
"""Of all context variables together."""
MAX_FORMULA_LENGTH = 500_000
MAX_CONSTRAINTS = 1_000
DEFAULT_GRADIENT_ROUNDS = 100
DEFAULT_PROBES_PER_DIMENSION = 25
LOG_RANGE = 1_000
LONGEST_SCALE = 11
"""The most values that are shown as a row of buttons unless the spec asks: 0 to 10."""

Formula = Annotated[str, Field(max_length=MAX_FORMULA_LENGTH), STORABLE]


class Variable(Input):
    name: Line
    """How formulas, tables and answers refer to it."""
    lower: Number | None = None
    upper: Number | None = None
    label: Line | None = None
    """What people see in place of the name."""
    unit: Line | None = None


class LeaderVariable(Variable):
    start: Number
    """Its value in the first round."""
    scale: Positive | None = None
    """The size of a large change, for a variable that lacks a bound."""
    step: Positive | None = None
    """Only multiples of this are played."""
    max_move: Positive | None = None
    """No probe or step goes further than this from the current x."""
    log: Flag | None = None
    """Search by ratios, not differences. By default, where the bounds are 1,000 times apart."""

    @property
    def logarithmic(self) -> bool:
        if self.log is not None or self.lower is None or self.upper is None:
            return bool(self.log)
        return 0 < LOG_RANGE * self.lower <= self.upper


class FollowerVariable(Variable):
    step: Positive | None = None
    """The step of its field or slider on the follower's page."""
    input: Literal["number", "slider"] = "number"
    """How a person enters it, unless by `buttons`. A slider needs both bounds."""
    buttons: Flag = False
    """Show a button for each value. The default for up to 11 values, unless `input` is given."""
    role: Line | None = None
    """Who answers for it, in a game of several followers."""
    type: Literal["number", "yes_no", "count"] = "number"
    """A `yes_no` is 0 or 1, and a `count` is a whole number from 0."""
    choice: Line | None = None
    """`yes_no` variables with the same name here are one question's options. At most one is 1."""

    @model_validator(mode="after")
    def _short_range_is_a_scale(self) -> Self:
        if not {"input", "buttons"} & self.model_fields_set and self.type != "yes_no":
            short = self.levels is not None and 2 <= self.levels <= LONGEST_SCALE
            object.__setattr__(self, "buttons", short)
        return self

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """`lower` and `upper`, with what the type implies."""
        if self.type == "yes_no":
            return 0.0, 1.0
        if self.type == "count":
            return self.lower or 0.0, self.upper
        return self.lower, self.upper

    @property
    def levels(self) -> int | None:
        """How many values it has, if whole steps lead from one bound to the other."""
        lower, upper = self.bounds
        step = self.step or (None if self.type == "number" else 1)
        if lower is None or upper is None or step is None:
            return None
        steps = (upper - lower) / step
        whole = abs(steps) < MAX_COUNT and abs(steps - round(steps)) < 1e-6
        return round(steps) + 1 if whole else None


class ContextVariable(Variable):
    categories: Annotated[list[Line], Field(min_length=2, max_length=MAX_CATEGORIES)] | None = None
    """The names that it can take, such as weekdays. Without them it is a number."""


class ExternalCost(Input):
    """A cost that the leader's own client evaluates."""

    external: Literal[True]


class GradientSettings(Input):
    """The paper's method."""

    kind: Literal["gradient"]
    step_size: Positive
    radius: Positive
    basis: Literal["coordinate", "simplex"] | Matrix = "coordinate"
    """A named basis, or rows that span the leader's space positively."""
    aggregate: Literal["mean", "median"] = "mean"
    """How a probe's replicates become one answer."""


class SurrogateSettings(Input):
    """The default method, which fits a model of the follower to every response so far."""

    kind: Literal["surrogate"] = "surrogate"
    width: Annotated[int, Field(strict=True, ge=2, le=2_000), WHOLE] | None = None
    """Probes that are planned for each round. A crowd needs no more."""


class Stop(Input):
    """The session finishes when the first of these is met."""

    max_rounds: Count | None = None
    max_responses: Count | None = None
    tolerance: Positive | None = None
    """Gradient method: the length of the projected gradient at which to stop."""
    min_gain: Positive | None = None
    """Surrogate method: stop when more responses are unlikely to gain more than this."""


class Spec(Input):
    """A game, and how to play it."""

    name: Line = ""
    leader: Annotated[list[LeaderVariable], Field(min_length=1, max_length=MAX_LEADER_VARIABLES)]
    follower: Annotated[
        list[FollowerVariable], Field(min_length=1, max_length=MAX_FOLLOWER_VARIABLES)
    ]
    context: list[ContextVariable] = Field(default_factory=list, max_length=MAX_CONTEXT_VARIABLES)
    """What is known before a play, but not chosen."""
    minimize: Formula | ExternalCost | None = None
    maximize: Formula | ExternalCost | None = None
    cost_label: Line | None = None
    """What people call the formula's value, such as "profit per visitor"."""
    cost_unit: Line | None = None
    """Its unit or currency."""
    average: Literal["responses", "costs"] | None = None
    """Judge the formula at the mean response, which is the default, or by its own mean over the
    answers. They differ where it is not linear in y."""
    constants: dict[Line, Number | Vector | Matrix] = Field(default_factory=dict)
    """Named numbers, vectors and matrices for the formulas."""
    constraints: list[Formula] = Field(default_factory=list, max_length=MAX_CONSTRAINTS)
    """With `<=` or `>=`, or with `==` if linear in the leader's variables alone. One that names a
    follower's variable is about the mean response."""
    goal: Literal["learn", "earn"] = "learn"
    """Whether only the final recommendation counts, or every play."""
    max_loss: Positive | None = None
    """Under `earn`, the most that all plays together may give up against staying at the start."""
    drift: Flag = False
    """Whether the follower may change, so that answers age in the order of play."""
    method: Annotated[GradientSettings | SurrogateSettings, Field(discriminator="kind")] = (
        SurrogateSettings()
    )
    replicates: Annotated[int, Field(strict=True, ge=1, le=1_000), WHOLE] = 1
    """Answers to collect for each probe."""
    distinct_followers: Flag = False
    """Whether a probe's replicates must come from different followers."""
    assignment: Literal["any", "whole_round"] = "any"
    """With `whole_round`, one follower answers a full set of a round's probes."""
    settle: Annotated[int, Field(strict=True, ge=1, le=1_000), WHOLE] = 1
    """Show each probe to the same follower this many times, and use the last answer."""
    lease_seconds: Annotated[Number, Field(ge=1, le=31_536_000)] = 600.0
    stop: Stop = Stop()
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**64), WHOLE] = 0
    study: Study = Study()

    @field_validator("method", mode="before")
    @classmethod
    def _has_a_kind(cls, method: Any) -> Any:
        if isinstance(method, str):
            raise ValueError('must be an object, such as {"kind": "surrogate"}')
        if not isinstance(method, dict):
            return method
        if "kind" not in method and method.keys() & GradientSettings.model_fields.keys():
            raise InputError("kind", "is required with these settings; set it to 'gradient'")
        kind, kinds = method.get("kind", "surrogate"), ("surrogate", "gradient")
        if kind not in kinds:
            hint = suggestion(kind, kinds) if isinstance(kind, str) else ""
            raise InputError("kind", f"must be 'surrogate' or 'gradient'{hint}")
        return {**method, "kind": kind}

    @model_validator(mode="after")
    def _has_one_objective(self) -> Self:
        if (self.minimize is None) == (self.maximize is None):
            raise ValueError("give exactly one of minimize and maximize")
        return self

    @model_validator(mode="after")
    def _has_a_budget(self) -> Self:
        """A session that earns has no natural end, so it runs until its leader finishes it."""
        if self.goal == "learn" and self.stop.max_rounds is self.stop.max_responses is None:
            if self.method.kind == "gradient":
                budget = {"max_rounds": DEFAULT_GRADIENT_ROUNDS}
            else:
                probes = DEFAULT_PROBES_PER_DIMENSION * (len(self.leader) + 1)
                budget = {"max_responses": min(probes * self.answers_per_probe, MAX_COUNT)}
            # The model is frozen for everyone else, and nobody else has seen it yet.
            object.__setattr__(self, "stop", self.stop.model_copy(update=budget))
        return self

    @property
    def external(self) -> bool:
        return isinstance(self.minimize or self.maximize, ExternalCost)

    @property
    def variables(self) -> list[Variable]:
        """The leader's, the follower's, and then those of the context."""
        return [*self.leader, *self.follower, *self.context]

    @property
    def roles(self) -> dict[str, list[int]]:
        """Each role's positions in y. A game without roles has one, named ""."""
        positions: dict[str, list[int]] = {}
        for position, variable in enumerate(self.follower):
            positions.setdefault(variable.role or "", []).append(position)
        return positions

    @property
    def choices(self) -> dict[str, list[int]]:
        """The positions in y of each question's options."""
        positions: dict[str, list[int]] = {}
        for position, variable in enumerate(self.follower):
            if variable.choice is not None:
                positions.setdefault(variable.choice, []).append(position)
        return positions

    @property
    def answers_per_probe(self) -> int:
        return self.replicates * self.settle * len(self.roles)
