"""The probes that were handed out, to followers or to the leader, and still await an answer."""

from firstmover.sessions.loaded import LoadedSession
from firstmover.store.queries import asks, slots
from firstmover.store.records import Points

MOST_PROBES, MOST_NUMBERS = 200, 10_000
"""A round's records hold them, so only the latest are allowed for."""
OVERTAKEN = 20
"""An ask is given up for lost once so many later ones have been told. It may still be told."""


def in_flight(session: LoadedSession) -> Points:
    """Their x, as a method is told of them."""
    db, session_id = session.db, session.row.id
    most = min(MOST_PROBES, MOST_NUMBERS // len(session.spec.leader))
    points = slots.in_flight(db, session_id, session.now, most)
    if latest := asks.latest(db, session_id, most):
        later_asks = {seq: count for count, seq in enumerate(latest)}
        untold = asks.untold(db, session_id, latest[-1] - 1, most)
        for later_untold, ask in enumerate(untold):
            if later_asks.get(ask.seq, 0) - later_untold < OVERTAKEN:
                points.append(ask.x)
    return points[:most]
