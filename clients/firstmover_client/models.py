"""The server's replies, with vectors as NumPy arrays. Fields from a newer server are kept."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from firstmover_client._display import forecasts, summary
from firstmover_client.errors import BadInput

Array = Annotated[
    NDArray[np.float64],
    PlainValidator(lambda values: np.array(values, dtype=np.float64)),
    # A missing part is null in JSON, and NaN in an array.
    PlainSerializer(lambda array: np.where(np.isnan(array), np.array(None), array).tolist()),
]


class Reply(BaseModel):
    """`model_dump(mode="json")` gives it back as plain data."""

    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True)

    def __eq__(self, other: object) -> bool:
        # Arrays have no single truth value, so the fields cannot be compared as they are.
        return isinstance(other, type(self)) and self.model_dump() == other.model_dump()


class Caution(Reply):
    """A reason to take the recommendation with care."""

    code: str
    """Stable, for programs. Later releases may add codes."""
    message: str


class Guard(Reply):
    """How likely the recommendation is to meet a constraint on the mean response."""

    constraint: str
    probability: float


class Recommendation(Reply):
    """The best x so far. Costs are the formula's values; a gain is positive when better."""

    x: Array
    y: Array | None = None
    """The predicted response at x."""
    cost: float | None = None
    cost_interval: tuple[float, float] | None = None
    """A 90% interval."""
    gain: float | None = None
    """The predicted improvement over the start."""
    gain_interval: tuple[float, float] | None = None
    noise: Array | None = None
    """The estimated standard deviation of each response variable's error."""
    stale: bool = False
    """The method has yet to read the latest evidence."""
    cautions: list[Caution] = Field(default_factory=list)
    """Read these before acting on x."""
    context: dict[str, float | str] = Field(default_factory=dict)
    """The context that this is the best x for."""
    guards: list[Guard] = Field(default_factory=list)
    earned: float | None = None
    """Under `"goal": "earn"`, what all plays so far have gained over staying at the start."""
    earned_interval: tuple[float, float] | None = None


class Prediction(Reply):
    """What is expected at one x. Intervals are 90%, and are about the mean."""

    x: Array
    context: dict[str, float | str] = Field(default_factory=dict)
    y: Array
    y_interval: Array
    """A row of low and high for each response variable."""
    cost: float | None
    """The formula's value. None for an external cost, and where the formula is undefined."""
    cost_interval: tuple[float, float] | None


class ForecastStep(Reply):
    answers: int
    """Further answers. From a guess, they are all that the study has."""
    shortfall: float
    """How much worse the recommendation then is than the best x, on average."""
    shortfall_interval: tuple[float, float]
    """It lay within this in 90% of the simulated studies."""
    share: float | None
    """`shortfall` over `to_gain`. None where there is nothing to gain."""
    worth: float
    """What the answers since the step before take off the shortfall."""


class Forecast(Reply):
    """What to expect of more answers, in the formula's unit. `print` it for a table."""

    basis: str
    """`answers` or `guess`."""
    rests_on: str
    unit: str | None
    to_gain: float
    """How much better the best x is than the start, on average over the plausible followers."""
    budget: int | None
    """The answers that the budget still allows, or from a guess, all of it."""
    steps: list[ForecastStep]
    """The first is for no further answer."""

    def __str__(self) -> str:
        return forecasts.as_text(self.model_dump())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class Ask(Reply):
    """An x for the leader to play."""

    id: str
    x: Array
    context: dict[str, float | str] = Field(default_factory=dict)
    at: datetime


class Told(Reply):
    """What became of a result that the leader told."""

    seq: int
    """Names the response, for a correction."""
    outcome: str
    """`accepted`, `duplicate`, `late` or `unusable`."""
    note: str | None = None


class Play(Reply):
    """An x and the response to it, with any correction applied."""

    seq: int
    at: datetime
    source: str
    """`collected`, `told` or `imported`."""
    x: Array
    context: dict[str, float | str] = Field(default_factory=dict)
    y: Array
    size: int
    corrected: bool
    retracted: bool


class Import(Reply):
    """A table that was imported."""

    id: int
    at: datetime
    rows: int
    undone: bool


class Invite(Reply):
    invite: str
    join_url: str


class SessionSummary(Reply):
    id: str
    name: str
    method: str
    status: str
    """`running`, `paused`, `finished` or `failed`."""
    reason: str | None
    """Why the session is not running."""
    round: int
    """Rounds closed."""
    responses: int
    followers: int
    created_at: datetime


class Session(SessionSummary):
    """A session at one moment. `client.get(session)` gives a later one."""

    x: Array
    """The centre of the open round."""
    recommendation: Recommendation
    pending: int
    """Answers that the open round still needs."""
    roles: dict[str, Invite]
    spec: dict[str, Any] = Field(repr=False)

    @property
    def join_url(self) -> str:
        """The link for followers, in a game without roles."""
        if url := (self.model_extra or {}).get("join_url"):
            return str(url)
        role = next(iter(self.roles), "")
        raise BadInput(f"each role has its own link, such as session.roles[{role!r}].join_url")

    def __str__(self) -> str:
        return summary.as_text(self.model_dump())

    def _repr_html_(self) -> str:
        return summary.as_html(self.model_dump())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        # A notebook saves this beside the HTML, and the usual form would hold the invite.
        printer.text(str(self))


class Response(Reply):
    y: Array
    """NaN for a missing part, and all NaN for no answer at this x."""
    size: int = 1
    """How many people or runs y is the mean of."""
    follower: int
    role: str | None
    final: bool
    """False for the showings that only let a follower settle."""
    flagged: bool
    """It looks wild to the latest fit."""
    at: datetime
    seconds: float


class PlayedProbe(Reply):
    x: Array
    responses: list[Response]


class Round(Reply):
    index: int
    x: Array
    probes: list[PlayedProbe]
    """The centre comes first."""
    cost: float | None
    gradient: Array | None
    next_x: Array
    recommendation: Recommendation
    opened_at: datetime
    closed_at: datetime


class FollowerSummary(Reply):
    id: int
    label: str | None = None
    participant: str | None = None
    role: str | None
    joined_at: datetime
    answers: int
    mean_seconds: float | None
    flagged: int
    excluded: bool
    revoked: bool
    stage: str | None = None
    """`answering`, `finished`, `screened_out`, `timed_out`, `too_late` or `revoked`."""
    flags: list[str] = Field(default_factory=list)
    """Any of `too_fast`, `same_answer` and `failed_check`."""


class Payment(Reply):
    follower: int
    participant: str | None
    label: str | None
    stage: str
    answers: int
    payoff: float
    amount: Decimal
    due: bool
    """Their part is over, so their closing page shows this amount."""


class Payments(Reply):
    currency: str
    total: Decimal
    """Of the payments that are due."""
    payments: list[Payment]


class Mismatch(Reply):
    round: int
    seq: int
    detail: str


class Verdict(Reply):
    ok: bool
    """No mismatch was found."""
    rounds: int
    """Rounds that were recomputed, and agree."""
    unchecked: list[int]
    """Rounds closed by another revision of the method."""
    tolerance: float
    mismatch: Mismatch | None


class ImportReport(Reply):
    imported: int
    """Replies that this call added."""
    already_imported: int
    """Replies that it did not add, because the same table came before."""
    skipped: int = 0
    """Rows that were left out, under `incomplete="skip"`."""
    columns: dict[str, str]
    """The header that was read for each variable."""
    follower_column: str | None
    size_column: str | None = None
    ignored_columns: list[str]
    notes: list[str]
    """What the leader should know about how the table was read."""


class Variable(Reply):
    name: str
    label: str | None = None
    unit: str | None = None
    lower: float | None = None
    upper: float | None = None
    step: float | None = None
    type: str = "number"
    """`number`, `yes_no` or `count`."""
    choice: str | None = None
    """The question that this is an option of."""


class Brief(Reply):
    """All that a follower may know of the game."""

    status: str
    role: str | None
    leader: list[Variable]
    """The parts of a probe's x."""
    follower: list[Variable]
    """The parts of y that this follower answers for."""
    lease_seconds: float
    title: str | None = None
    instructions: str | None = None
    consent: str | None = None
    question: str | None = None
    cant_say: bool = False
    """Whether people are offered a way to give no answer."""


class Probe(Reply):
    id: str
    x: Array
    context: dict[str, float | str] = Field(default_factory=dict)
    """The context of the claim that x was chosen for."""
    expires_at: datetime


class Receipt(Reply):
    probe: str
    outcome: str
    """`accepted`, `duplicate`, `late` or `unusable`."""


class Completion(Reply):
    code: str | None
    url: str | None


class Work(Reply):
    """Where a follower stands."""

    status: str
    probes: list[Probe]
    done: bool
    """Nothing more is wanted from this follower."""
    answers: int
    """This follower's answers so far."""
    answers_left: int | None = None
    completion: Completion | None = None
    outcome: str | None = None
    """How this follower's part ended: `finished`, `screened_out`, `timed_out` or `too_late`."""
    step: dict[str, Any] | None = None
    """A survey, a quiz or practice that the study asks before any more probes."""
    results: list[Receipt] = Field(default_factory=list)
    """The outcome of each answer that was sent."""
