"""The places of a study with `max_followers`.

A place is leased like a probe, and each request renews it. It passes on only when a newcomer needs
it, so a person who comes back first has lost nothing.
"""

from datetime import datetime, timedelta

from firstmover.sessions.draft import Draft
from firstmover.sessions.errors import SessionFull
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import steps
from firstmover.store.queries import followers
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.records import PlaceChanged

GRACE = timedelta(seconds=5)
"""After a tab closes. A reload looks the same, and takes less."""


class PlaceSoon(SessionFull):
    """The study is full, but somebody's place is about to lapse."""

    def __init__(self, problem: str, seconds: float) -> None:
        super().__init__(problem)
        self.seconds = seconds


def lease_end(session: Draft) -> datetime | None:
    """When a place that is taken now lapses, in a study that has places."""
    if session.spec.study.max_followers is None:
        return None
    return session.now + timedelta(seconds=session.spec.lease_seconds)


def keep(session: LoadedSession, follower: FollowerRow) -> None:
    """Renew the follower's place."""
    if (until := lease_end(session)) and not follower.dismissal:
        followers.change(session.db, follower, place_until=until)


def leave(session: LoadedSession, follower: FollowerRow) -> None:
    """Let the follower's place lapse, unless they are back within moments."""
    if session.spec.study.max_followers is not None:
        followers.change(session.db, follower, place_until=session.now + GRACE)


def has_room(session: LoadedSession) -> bool:
    """Whether somebody who arrives now can expect a place. It takes no lock."""
    return _is_below_cap(session) or _longest_absent(session, lock=False) is not None


def make_room(session: LoadedSession) -> None:
    """Free a place if none is, from whoever has been gone longest. Raises `SessionFull`."""
    if _is_below_cap(session):
        return
    cap = session.spec.study.max_followers
    problem = f"all {cap} places are taken; the leader can raise max_followers"
    absent = _longest_absent(session, lock=True)
    if absent is None:
        raise SessionFull(problem)
    if absent.place_until and absent.place_until > session.now:
        raise PlaceSoon(problem, (absent.place_until - session.now).total_seconds())
    change_place(session, absent, held=False)


def change_place(session: LoadedSession, follower: FollowerRow, *, held: bool) -> None:
    """Record that the follower lost their place, or has one again."""
    record = session.record(PlaceChanged, follower=follower.id, held=held)
    followers.change(session.db, follower, **steps.columns_after(follower, record))


def _is_below_cap(session: LoadedSession) -> bool:
    cap = session.spec.study.max_followers
    return cap is None or followers.count_placed(session.db, session.row.id) < cap


def _longest_absent(session: LoadedSession, *, lock: bool) -> FollowerRow | None:
    if session.row.ended:
        return None  # Those who joined in time are owed their code.
    spec, quota = session.spec, session.spec.study.answers_per_follower
    most_answers = None if quota is None else quota - spec.settle
    before = session.now + GRACE
    return followers.longest_absent(session.db, session.row.id, before, most_answers, lock=lock)
