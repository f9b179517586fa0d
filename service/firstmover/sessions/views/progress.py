"""The numbers behind a session's charts, thinned so that a long history costs no more."""

from typing import NamedTuple

from firstmover.methods.interface import Recommendation
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.play import evidence
from firstmover.sessions.play.facts import Corrections
from firstmover.store.queries import followers, history, summaries
from firstmover.store.store import Store

MOST_ROUNDS = 400
FEWEST_ROUNDS = 20
ROUND_CHARACTERS = 4_000_000
"""About the most stored text that one course reads."""
MOST_REPLIES = 5_000
MOST_PARTS = 10_000
FEWEST_REPLIES = 200
REPLY_NUMBERS = 100_000


class Milestone(NamedTuple):
    round: int
    cost: float | None
    next_x: list[float]
    recommendation: Recommendation


class Course(NamedTuple):
    start: list[float]
    milestones: list[Milestone]
    """Every `stride`-th closed round, and the last."""
    stride: int


class Replies(NamedTuple):
    whole: list[evidence.Reply]
    flagged: set[int]
    """The `seq` of each record that looks wild."""
    partial: bool
    """There are more than these."""


def course(store: Store, session_id: str) -> Course:
    """How x, the cost and the recommendation have moved from round to round."""
    with reading(store, session_id) as session:
        last = session.row.round - 1
        first = history.opening(session.db, session_id, 0)
        if last < 0 or first is None:
            return Course(session.standing.x, [], 1)
        affordable = ROUND_CHARACTERS // max(
            summaries.closing_length(session.db, session_id, last), 1
        )
        most = min(max(affordable, FEWEST_ROUNDS), MOST_ROUNDS)
        # A power of two keeps the same rounds on the chart as the session grows.
        stride = 1 << (last // most).bit_length()
        closings = summaries.closings(session.db, session_id, [*range(0, last, stride), last])
    milestones = [
        Milestone(c.round, c.cost, c.next_x, Recommendation(**c.recommendation)) for c in closings
    ]
    return Course(first.probes[0], milestones, stride)


def replies(store: Store, session_id: str) -> Replies:
    """The latest usable replies, and an even sample of the imported ones."""
    with reading(store, session_id) as session:
        return _replies(session)


def _replies(session: LoadedSession) -> Replies:
    db, session_id, spec = session.db, session.row.id, session.spec
    most = min(
        max(REPLY_NUMBERS // (len(spec.leader) + len(spec.follower)), FEWEST_REPLIES), MOST_REPLIES
    )
    parts = min(most * len(spec.roles) * spec.settle, MOST_PARTS)
    responses = history.latest_responses(db, session_id, parts)
    observations = summaries.spread_observations(db, session_id, most)
    excluded = followers.excluded(db, session_id)
    corrections = Corrections.load(session)
    whole = [
        *evidence.observed(corrections.applied(observations), excluded),
        *evidence.assemble(spec, evidence.usable(corrections.applied(responses), excluded)),
    ]
    partial = len(responses) == parts or len(observations) == most
    return Replies(whole, set(session.standing.flagged), partial)
