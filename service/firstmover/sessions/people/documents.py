"""What followers are shown of a study's steps, and what leaders are shown of pay."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from firstmover.game.study.items import Kind
from firstmover.store.records import Document

Outcome = Literal["finished", "screened_out", "timed_out", "too_late"]
Stage = Literal[Outcome, "answering", "revoked"]
Flag = Literal["too_fast", "same_answer", "failed_check"]


class Prompt(Document):
    """An item as a person sees it. It never holds the right answer."""

    name: str
    text: str
    type: Kind
    options: list[str] | None
    lower: float | None
    upper: float | None
    step: float | None
    unit: str | None
    optional: bool
    wrong: bool = False
    """The last try got it wrong."""
    feedback: str | None = None


class Step(Document):
    """Something to reply to before any more probes, or before the completion code."""

    id: str
    """Names one try at it."""
    kind: Literal["survey", "quiz", "practice"]
    items: list[Prompt] = Field(default_factory=list)
    x: list[float] | None = None
    """Of a practice question, whose reply is its y by name."""
    tries_left: int | None = None


class Earnings(Document):
    amount: Decimal
    """As text, so that the cents are exact."""
    currency: str
    payoff: float
    """The sum of the payoffs that are paid on."""
    drawn: int | None
    """Which of the person's answers was drawn, counting from 1."""


class Payment(Earnings):
    follower: int
    participant: str | None
    label: str | None
    stage: Stage
    answers: int
    excluded: bool
    due: bool
    """Their part is over, so their closing page shows this amount."""


class Payments(Document):
    currency: str
    total: Decimal
    """Of the payments that are due."""
    payments: list[Payment]
    """One for each person who has answered."""
