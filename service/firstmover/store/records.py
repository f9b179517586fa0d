"""The records of a session's history. They are what is stored, and the lines of a replay."""

from datetime import UTC
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter

from firstmover.game.fields import MAX_COUNT, Line, Prose
from firstmover.game.spec import Spec

FORMAT = 2
ID_PATTERN = r"^[0-9a-f]{20}$"
LEADER = 0
"""Stands as the follower of a play that the leader told."""
OFF_PLAN = -1
"""Stands as the position of a play that was none of its round's probes."""

Status = Literal["running", "paused", "finished", "failed"]
Source = Literal["joined", "imported", "inherited"]
StepKind = Literal["survey_before", "quiz", "practice", "attention_check", "survey_after"]
Id = Annotated[str, Field(pattern=ID_PATTERN)]
Index = Annotated[int, Field(ge=0, le=2_000_000_000)]
Position = Annotated[int, Field(ge=OFF_PLAN, le=2_000_000_000)]
Context = dict[Line, float | Line]
"""What was known before a play, by name."""
Points = list[list[float]]
Parts = list[float | None]
"""Null is a missing part. Where all are, there was no answer at this x."""
Size = Annotated[int, Field(ge=1, le=MAX_COUNT)]


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Identity(Document):
    """What could tell who a follower is. It is stored apart, so that it can be erased."""

    label: Line | None = None
    participant: Line | None = None
    """The recruiter's id for the person: Prolific's PROLIFIC_PID."""
    study: Line | None = None
    """Prolific's STUDY_ID."""
    submission: Line | None = None
    """Prolific's SESSION_ID."""


class Entry(Document):
    seq: Index
    """Rises through a session's history."""
    at: Annotated[AwareDatetime, AfterValidator(lambda at: at.astimezone(UTC))]


class Created(Entry):
    type: Literal["session"] = "session"
    format: int = FORMAT
    id: Id
    spec: Spec


class Amended(Entry):
    """The leader changed a setting. `spec` is the whole spec from here on."""

    type: Literal["amended"] = "amended"
    spec: Spec
    x: list[float] | None = None
    """Where the game itself changed: the method goes on from here, with its memory cleared."""
    ends_round: bool = False
    """Whether the open round's plan no longer serves, so that it closes on what it has."""


class Forked(Entry):
    """What stands above came from `parent`. Play goes on from `x`, under `spec`."""

    type: Literal["forked"] = "forked"
    parent: Id
    spec: Spec
    x: list[float]
    state: dict[str, Any]


class StatusChanged(Entry):
    type: Literal["status"] = "status"
    status: Status
    reason: Prose | None = None


class Joined(Entry):
    type: Literal["joined"] = "joined"
    follower: Index
    role: Line = ""
    source: Source = "joined"
    identity: Identity = Identity()


class FollowerChanged(Entry):
    type: Literal["follower"] = "follower"
    follower: Index
    change: Literal["excluded", "included", "revoked", "erased", "retired"]
    """`retired` is not the leader's doing: what was left of their quota fitted no whole set."""


class Replied(Entry):
    """A follower's try at one of the study's steps. No method reads it."""

    type: Literal["replied"] = "replied"
    follower: Index
    step: Index
    kind: StepKind
    attempt: Index
    answers: dict[Line, float | Prose | None]
    """By item. Erasing a follower sets their free text to null."""
    wrong: list[Line]
    screened_out: bool


class PlaceChanged(Entry):
    """An absent follower's place went to a newcomer, or they came back and found another."""

    type: Literal["place"] = "place"
    follower: Index
    held: bool


class RoundOpened(Entry):
    type: Literal["round_opened"] = "round_opened"
    round: Index
    revision: int
    probes: Annotated[Points, Field(min_length=1)]
    """The round's x comes first."""
    read_to: Index | None = None
    """The last `seq` that its plan rests on. Format 1 has none, and needs none."""
    in_flight: Points = []
    """The probes that were handed out and not yet answered, when it was planned."""

    @property
    def news_after(self) -> int:
        """The responses past this `seq` are new to the round."""
        return self.seq if self.read_to is None else self.read_to


class Asked(Entry):
    """The leader asked what to play."""

    type: Literal["asked"] = "asked"
    id: Id
    round: Index
    probe: Position
    x: list[float]
    context: Context = {}


class Response(Entry):
    type: Literal["response"] = "response"
    round: Index
    """The round that handed out its probe."""
    probe: Position
    """The probe's position in that round. Those that were added for a crowd come last."""
    slot: Id
    task: Id
    """Shared by the slots that one follower must answer together."""
    replicate: Index
    role: Line
    showing: Index
    final: bool
    """False for the showings that only let a follower settle."""
    follower: Index
    x: list[float]
    y: Parts
    """The role's part of y."""
    size: Size = 1
    """y is the mean over this many people or runs."""
    outcome: Literal["accepted", "late", "unusable"]
    seconds: float
    """From first seeing the probe to answering it."""
    context: Context = {}
    asked: Index | None = None
    """For a told play, the `seq` of the ask that it answers."""


class Imported(Entry):
    """A table came in. Its rows follow as observations."""

    type: Literal["imported"] = "imported"
    rows: Index
    digest: Line
    """Of the numbers, whatever their order: it recognises the same table again."""
    followers_digest: Line | None = None
    """Of the numbers with who gave them, where the table says so."""
    column_digests: list[list[Line]] = []
    """For each other column, digests of the forms that it may be saved in. They tell apart tables
    with the same numbers."""


class Observation(Entry):
    """A whole reply that was not collected by this session."""

    type: Literal["observation"] = "observation"
    x: list[float]
    y: Parts
    size: Size = 1
    follower: Index | None = None
    context: Context = {}
    round: Index | None = None
    """For one that a fork took over from its parent's open round, that round."""


class ImportUndone(Entry):
    """The table that came in at `first` is no longer used. `last` is its last row."""

    type: Literal["import_undone"] = "import_undone"
    first: Index
    last: Index


class Corrected(Entry):
    """From here on, the response or observation at `target` reads as this says."""

    type: Literal["corrected"] = "corrected"
    target: Index
    retracted: bool
    """Whether it is not to be used at all."""
    x: list[float]
    context: Context
    y: Parts
    size: Size


class Evaluation(Entry):
    """An external cost at the points that a method asked for. Null stands for not finite."""

    type: Literal["evaluation"] = "evaluation"
    x: Points
    y: Points
    value: list[float | None]
    dx: list[list[float | None]]
    dy: list[list[float | None]]


class Fit(Entry):
    method: Line
    revision: int
    read_to: Index
    """The last `seq` that the method read."""
    recommendation: dict[str, Any]
    flagged: list[Index]
    """The `seq` of each response or observation that looks wild."""
    in_flight: Points = []
    """The probes that were handed out and not yet answered."""


class Assessed(Fit):
    """A new recommendation between two rounds' ends."""

    type: Literal["assessed"] = "assessed"


class RoundClosed(Fit):
    type: Literal["round_closed"] = "round_closed"
    round: Index
    digest: Line
    """Of the counted responses that were new to it, so that a change shows even without effect."""
    cost: float | None
    gradient: list[float] | None
    next_x: list[float]
    state: dict[str, Any]


Event = (
    Created
    | Amended
    | Forked
    | StatusChanged
    | Joined
    | FollowerChanged
    | Replied
    | PlaceChanged
    | Imported
    | Observation
    | ImportUndone
    | Corrected
    | Asked
    | Evaluation
    | Assessed
)
Record = Event | RoundOpened | Response | RoundClosed
RECORD: TypeAdapter[Record] = TypeAdapter(Annotated[Record, Field(discriminator="type")])
