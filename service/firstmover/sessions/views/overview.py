"""What a watching leader is shown of a session, bounded however large the session grows."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

from firstmover.sessions.loaded import LiveSession, reading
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
    with reading(store, session_id) as live:
        return _pulse(live)


def _pulse(live: LiveSession) -> Pulse:
    row = live.row
    return Pulse(row, summaries.holds(live.db, row.id, row.round, live.now, MOST_HOLDS))


def overview(store: Store, session_id: str) -> Overview:
    with reading(store, session_id) as live:
        now = _pulse(live)
        probes = _open_probes(live, now.holds)
        return Overview(
            pulse=now,
            probes=probes[:MOST_PROBES],
            probe_count=len(probes),
            followers=_recent_followers(live, now.holds),
            flagged=len(live.standing.flagged),
            last_cost=_last_cost(live),
        )


def _last_cost(live: LiveSession) -> float | None:
    if live.standing.recommendation.cost is not None:
        return None
    closings = summaries.closings(live.db, live.row.id, [live.row.round - 1])
    return closings[0].cost if closings else None


def _open_probes(live: LiveSession, holds: list[Hold]) -> list[OpenProbe]:
    opened = history.opening(live.db, live.row.id, live.row.round)
    if opened is None:
        return []
    counts = Counter(summaries.slot_counts(live.db, live.row.id, opened.round))
    holders = defaultdict(list)
    for hold in holds:
        holders[hold.probe].append(hold.follower)
    probes = [
        OpenProbe(k, x, counts[k, "filled"], counts[k, "filled"] + counts[k, "open"], holders[k])
        for k, x in enumerate(opened.probes)
    ]
    if len(probes) > MOST_PROBES:
        probes.sort(key=lambda probe: (not probe.holders, probe.answered == probe.wanted))
    return probes


def _recent_followers(live: LiveSession, holds: list[Hold]) -> list[documents.Follower]:
    answers = history.latest_responses(live.db, live.row.id, RECENT_RESPONSES)
    newest = range(live.row.followers, max(live.row.followers - RECENT_FOLLOWERS, 0), -1)
    active = [*(r.follower for r in reversed(answers)), *(h.follower for h in holds), *newest]
    ids = list(dict.fromkeys(active))[:RECENT_FOLLOWERS]
    rows = followers.search(live.db, live.row.id, among=ids, limit=len(ids))
    flags = _flags(live)
    return [reports.describe_follower(row, flags[row.id]) for row in rows]


def _flags(live: LiveSession) -> Counter[int]:
    flagged = history.records_at(live.db, live.row.id, live.standing.flagged)
    return Counter(record.follower for record in flagged if record.follower is not None)


def roster(
    store: Store, session_id: str, text: str, order: RosterOrder, skip: int, limit: int
) -> list[documents.Follower]:
    """A page of the followers who match `text`. The order "flagged" leaves out those with none."""
    with reading(store, session_id) as live:
        db, flags = live.db, _flags(live)
        if order == "flagged":
            ids = [follower for follower, _ in flags.most_common(MOST_FLAGGED_FOLLOWERS)]
            rows = followers.search(db, session_id, among=ids, words=text, limit=len(ids))
            rows = sorted(rows, key=lambda row: -flags[row.id])[skip : skip + limit]
        else:
            rows = followers.search(db, session_id, words=text, order=order, skip=skip, limit=limit)
    return [reports.describe_follower(row, flags[row.id]) for row in rows]
