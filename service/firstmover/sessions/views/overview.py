"""What a watching leader is shown of a session, bounded however large the session grows."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.people import standing
from firstmover.sessions.views import documents, reports
from firstmover.store.queries import followers, history, summaries
from firstmover.store.queries.followers import Order
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.queries.summaries import Hold
from firstmover.store.store import Store

MOST_PROBES = 40
MOST_HOLDS = 2_000
MOST_FLAGGED_FOLLOWERS = 2_000
RECENT_FOLLOWERS = 10
RECENT_RESPONSES = 200

RosterOrder = Order | Literal["flagged"]


class Pulse(NamedTuple):
    """Differs whenever the overview would. A lease changes without a record in the history."""

    row: SessionRow
    holds: list[Hold]


class OpenProbe(NamedTuple):
    position: int
    x: list[float]
    answered: int
    wanted: int
    holders: list[int]


@dataclass(frozen=True)
class Overview:
    pulse: Pulse
    probes: list[OpenProbe]
    """Of the open round. In a large one, those that are held or unanswered come first."""
    probe_count: int
    followers: list[documents.Follower]
    """Those who were active last."""
    flagged: int
    last_cost: float | None
    """The estimate at the last round's x, where the method predicts none."""


def fit_name(row: SessionRow) -> str:
    """Changes when the method has read new evidence, and not with each answer."""
    return f"{row.id} {row.round} {row.read_to} {row.stale}"


def pulse(store: Store, session_id: str) -> Pulse:
    """A cheap look, to tell whether `overview` has changed."""
    with reading(store, session_id) as session:
        return _pulse(session)


def _pulse(session: LoadedSession) -> Pulse:
    row = session.row
    return Pulse(row, summaries.holds(session.db, row.id, row.round, session.now, MOST_HOLDS))


def overview(store: Store, session_id: str) -> Overview:
    """The open round, and who has been active in it."""
    with reading(store, session_id) as session:
        now = _pulse(session)
        probes = _open_probes(session, now.holds)
        return Overview(
            pulse=now,
            probes=probes[:MOST_PROBES],
            probe_count=len(probes),
            followers=_recent_followers(session, now.holds),
            flagged=len(session.standing.flagged),
            last_cost=_last_cost(session),
        )


def _last_cost(session: LoadedSession) -> float | None:
    if session.standing.recommendation.cost is not None:
        return None
    closings = summaries.closings(session.db, session.row.id, [session.row.round - 1])
    return closings[0].cost if closings else None


def _open_probes(session: LoadedSession, holds: list[Hold]) -> list[OpenProbe]:
    tallies = summaries.tallies(session.db, session.row.id, session.row.round)
    holders = defaultdict(list)
    for hold in holds:
        holders[hold.probe].append(hold.follower)
    probes = [
        OpenProbe(k, x, answered, answered + waiting, holders[k])
        for k, x, answered, waiting in tallies
    ]
    if len(probes) > MOST_PROBES:
        probes.sort(key=lambda probe: (not probe.holders, probe.answered == probe.wanted))
    return probes


def _recent_followers(session: LoadedSession, holds: list[Hold]) -> list[documents.Follower]:
    answers = history.latest_responses(session.db, session.row.id, RECENT_RESPONSES)
    newest = range(session.row.followers, max(session.row.followers - RECENT_FOLLOWERS, 0), -1)
    active = [
        *(r.follower for r in reversed(answers) if r.follower),
        *(h.follower for h in holds),
        *newest,
    ]
    ids = list(dict.fromkeys(active))[:RECENT_FOLLOWERS]
    rows = followers.search(session.db, session.row.id, among=ids, limit=len(ids))
    flags = _flags(session)
    return [reports.describe_follower(session, row, flags[row.id]) for row in rows]


def _flags(session: LoadedSession) -> Counter[int]:
    flagged = history.records_at(session.db, session.row.id, session.standing.flagged)
    return Counter(record.follower for record in flagged if record.follower)


def roster(
    store: Store, session_id: str, text: str, order: RosterOrder, skip: int, limit: int
) -> list[documents.Follower]:
    """A page of the followers who match `text`. The order "flagged" leaves out those with none."""
    with reading(store, session_id) as session:
        db, flags = session.db, _flags(session)
        if order == "flagged":
            ids = [follower for follower, _ in flags.most_common(MOST_FLAGGED_FOLLOWERS)]
            everyone = followers.find(db, session_id, source="joined")
            odd = [row.id for row in everyone if standing.flags(session.spec.study, row)]
            ids = [*dict.fromkeys(ids + odd)][:MOST_FLAGGED_FOLLOWERS]
            rows = followers.search(db, session_id, among=ids, words=text, limit=len(ids))
            rows = sorted(rows, key=lambda row: -flags[row.id])[skip : skip + limit]
        else:
            rows = followers.search(db, session_id, words=text, order=order, skip=skip, limit=limit)
        return [reports.describe_follower(session, row, flags[row.id]) for row in rows]
