"""What leaders and followers are shown."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from firstmover.game.spec import FollowerVariable, Spec
from firstmover.methods.interface import Recommendation
from firstmover.sessions.people.documents import Flag, Outcome, Stage, Step
from firstmover.store.records import Context, Document, Identity, Parts, Points, Source, Status


class CurrentRecommendation(Recommendation):
    """The best x so far. Costs are the formula's values; a gain is positive when better."""

    stale: bool = False
    """The method has yet to read the latest evidence, as when an external cost's client is away."""


class Invite(Document):
    invite: str
    """Lets its bearer join as a follower."""
    join_url: str
    """The follower's page. The SDK and the bots take it too."""


class SessionSummary(Document):
    id: str
    name: str
    method: str
    status: Status
    reason: str | None
    """Why the session is not running."""
    round: int
    """Rounds closed, which is also the index of the open one."""
    responses: int
    """Accepted answers, which count towards the budget."""
    followers: int
    created_at: datetime


class Session(SessionSummary):
    """A session as its leader sees it."""

    x: list[float]
    """The centre of the open round, or of the next one."""
    recommendation: CurrentRecommendation
    pending: int
    """Answers that the open round still needs."""
    seq: int
    """The last record of the history."""
    invite: str | None
    """Null in a game with roles, where each role has its own."""
    join_url: str | None
    roles: dict[str, Invite]
    spec: Spec


class SessionPage(Document):
    sessions: list[SessionSummary]
    """The newest first."""
    next: str | None
    """Pass it as `after` for the next page. Null on the last."""


class Enrolment(Document):
    id: int
    token: str
    """The follower's token. It is stored hashed, and cannot be shown again."""
    role: str | None


class Follower(Identity):
    id: int
    role: str | None
    source: Source
    """Whether they joined, were named in an imported table, or came with a fork."""
    joined_at: datetime
    answers: int
    mean_seconds: float | None
    flagged: int
    """Their answers that look wild to the latest fit."""
    excluded: bool
    revoked: bool
    stage: Stage | None = None
    """How far they have come. Null for one who did not join this session."""
    flags: list[Flag] = Field(default_factory=list)
    """Reasons to look at their answers. Nothing is done about them unasked."""


class FollowerPage(Document):
    followers: list[Follower]
    next: int | None


class Quantity(Document):
    name: str
    label: str | None
    unit: str | None
    step: float | None


class Brief(Document):
    """All that a follower may know of the game."""

    status: Status
    role: str | None
    leader: list[Quantity]
    """The parts of a probe's x."""
    follower: list[FollowerVariable]
    """The parts of y that this follower answers for."""
    lease_seconds: float
    title: str | None
    instructions: str | None
    consent: str | None
    question: str | None
    language: str
    words: dict[str, str]
    cant_say: bool = False
    """Whether the page offers a button that answers with null."""


class Probe(Document):
    id: str
    """Names one answer to give."""
    x: list[float]
    context: Context = Field(default_factory=dict, exclude_if=lambda context: not context)
    """The context that it was claimed with, in a game that has one."""
    expires_at: datetime
    """After this, another follower may be given it. A claim renews the lease."""


class Completion(Document):
    code: str | None
    url: str | None


class Work(Document):
    status: Status
    probes: list[Probe]
    done: bool
    """Nothing more is wanted: the session has ended, or this follower's part has."""
    answers: int
    """This follower's answers so far."""
    answers_left: int | None
    """The most that may still be asked of this follower, where that is known."""
    completion: Completion | None
    """The study's completion code, once this follower is done."""
    outcome: Outcome | None = None
    """How this follower's part ended, once they are done."""
    step: Step | None = None
    """The study asks this first. No probes come until it has a reply."""


class Receipt(Document):
    probe: str
    outcome: Literal["accepted", "duplicate", "late", "unusable"]


class Receipts(Work):
    results: list[Receipt]
    """In the order of the responses sent."""


class CountedResponse(Document):
    y: Parts
    """The role's part of y. Null is a missing part, and all null is no answer at this x."""
    size: int
    """y is the mean over this many people or runs."""
    seq: int
    follower: int
    """0 for a play that the leader told."""
    role: str | None
    final: bool
    """False for the showings that only let a follower settle."""
    flagged: bool
    """It looks wild to the latest fit."""
    at: datetime
    seconds: float
    corrected: bool
    """The leader has since changed it, and this is how it now reads."""
    retracted: bool
    """The leader has since withdrawn it from use."""


class PlayedProbe(Document):
    x: list[float]
    context: Context
    responses: list[CountedResponse]


class Round(Document):
    index: int
    x: list[float]
    probes: list[PlayedProbe]
    """The centre comes first, and those that the round did not open with come last."""
    cost: float | None
    """The formula's estimated value at x."""
    gradient: list[float] | None
    """Of the formula as written. Null where the round's answers gave none."""
    next_x: list[float]
    recommendation: Recommendation
    method: str
    revision: int
    opened_at: datetime
    closed_at: datetime


class RoundPage(Document):
    rounds: list[Round]
    next: int | None
    """Pass it as `after` for the next page. Null on the last."""


class Mismatch(Document):
    round: int
    seq: int
    """The record at which the history stopped adding up."""
    detail: str


class Verdict(Document):
    ok: bool
    """No mismatch was found."""
    rounds: int
    """Rounds that were recomputed, and agree."""
    unchecked: list[int]
    """Rounds closed by another revision of the method, which this release cannot recompute."""
    tolerance: float
    """The largest relative difference that was allowed."""
    mismatch: Mismatch | None
    """The first one."""


class CostRequest(Document):
    id: str
    x: Points
    y: Points


class CostWork(Document):
    status: Status
    request: CostRequest | None
    """The points at which the method needs the cost now."""
    done: bool
    """The session has ended, and needs no more."""
