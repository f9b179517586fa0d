"""Leasing slots to a follower."""

from dataclasses import dataclass
from datetime import timedelta

from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import gate, places
from firstmover.sessions.people.enrolment import authenticate
from firstmover.sessions.play import dealing, rounds
from firstmover.sessions.play.planning import MAX_SLOTS
from firstmover.sessions.views.documents import Probe, Work
from firstmover.store.columns import EPOCH
from firstmover.store.queries import followers, history, slots
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.slots import Claimant, Slot
from firstmover.store.store import Store, Transaction

MAX_BATCH = 5_000


@dataclass(frozen=True)
class Offer:
    work: Work
    role: str
    due: bool
    """The method has work to do, after which there may be more to offer."""
    exhausted: int | None
    """Set if nobody else of this role would get a slot now either: the history's last change to a
    follower. One who has not looked since that change may have been dismissed by it."""


def claim(db: Transaction, session_id: str, token: str, count: int) -> Offer:
    """Lease up to `count` slots to the token's follower, within the caller's write."""
    follower, session = authenticate(db, session_id, token, lock="follower")
    # Single slots need no lock on the session. Handing over a task changes its counters.
    if dealing.are_grouped(session.spec):
        session = LoadedSession.load(db, session_id, lock=True)
    offer = make_offer(session, follower, count)
    session.save()
    return offer


def claim_after_method(store: Store, session_id: str, token: str, count: int) -> Offer:
    """`rounds.catch_up` and then `claim`, with one commit for both."""
    run = rounds.run_method(store, session_id)
    with store.write() as db:
        follower, session = authenticate(db, session_id, token, lock="both")
        if run:
            rounds.store_run(session, run)
        offer = make_offer(session, follower, count)
        session.save()
    return offer


def release(store: Store, session_id: str, token: str) -> None:
    """End the follower's leases now, so that others need not wait for them to expire."""
    with store.write() as db:
        follower, session = authenticate(db, session_id, token, lock="both")
        end_leases(session, follower)
        places.leave(session, follower)


def end_leases(session: LoadedSession, follower: FollowerRow) -> None:
    """Free what the follower holds for others. The follower may still answer it."""
    slots.change(session.db, _held(session, follower), expires_at=EPOCH)
    session.announce()


def _held(session: LoadedSession, follower: FollowerRow) -> list[Slot]:
    return slots.in_round(
        session.db, session.row.id, session.row.round, holder=follower.id, state="open"
    )


def make_offer(session: LoadedSession, follower: FollowerRow, count: int) -> Offer:
    """Lease up to `count` slots, and say where the follower stands."""
    row = session.row
    quota_left = _quota_left(session, follower)
    leased: list[Slot] = []
    passed_over = bool(count) and gate.holds_back(session, follower)
    if count and row.pending and not (passed_over or _is_done(session, follower, quota_left)):
        leased, passed_over = _lease(session, follower, count, quota_left)
    done = _is_done(session, follower, quota_left)
    work = Work(
        status=row.status,
        probes=[Probe(id=slot.id, x=slot.x, expires_at=slot.expires_at) for slot in leased],
        answers=follower.answers,
        answers_left=0 if done else _answers_left(session, quota_left),
        **gate.verdict(session, follower, done=done),
    )
    exhausted = count and not (leased or passed_over or done or row.due)
    last_change = history.last_follower_change(session.db, row.id) if exhausted else None
    return Offer(work, follower.role, row.due, last_change)


def _lease(
    session: LoadedSession, follower: FollowerRow, count: int, quota_left: int | None
) -> tuple[list[Slot], bool]:
    """The slots to show, and whether there are none although somebody else could have one."""
    spec = session.spec
    claimant = Claimant(
        session=session.row.id,
        open_round=session.row.round,
        claimant=follower.id,
        claimant_role=follower.role,
        now=session.now,
        until=session.now + timedelta(seconds=spec.lease_seconds),
        distinct=spec.distinct_followers,
    )
    if session.row.status == "paused":
        # Or a long pause would cost those who wait through it their half-done tasks.
        slots.renew(session.db, claimant, MAX_SLOTS)
        return [], False
    if dealing.are_grouped(spec):
        leased = _lease_tasks(session, follower, claimant, count, quota_left)
    elif count == 1 and not claimant.distinct:
        leased = slots.renew_or_take_one(session.db, claimant)
    else:
        leased = _lease_slots(session, claimant, min(count, quota_left or count))
    slots.remember(session.db, claimant, leased)
    choosy = claimant.distinct or dealing.are_grouped(spec)
    return leased, not leased and choosy and slots.any_free(session.db, claimant)


def _quota_left(session: LoadedSession, follower: FollowerRow) -> int | None:
    quota = session.spec.study.answers_per_follower
    if quota is None:
        return None
    left = max(quota - follower.answers, 0)
    if not dealing.are_grouped(session.spec):
        return left
    # A late answer may have used quota since a task was handed over. It is still to be finished.
    return max(left if left >= session.spec.settle else 0, len(_held(session, follower)))


def _is_done(session: LoadedSession, follower: FollowerRow, quota_left: int | None) -> bool:
    return follower.is_out or quota_left == 0 or session.row.ended


def _answers_left(session: LoadedSession, quota_left: int | None) -> int | None:
    budget = session.spec.stop.max_responses
    limits = [quota_left, None if budget is None else budget - session.row.responses]
    return min((max(limit, 0) for limit in limits if limit is not None), default=None)


def _lease_slots(session: LoadedSession, claimant: Claimant, count: int) -> list[Slot]:
    leased = slots.renew(session.db, claimant, count)
    if not claimant.distinct:
        wanted = count - len(leased)
        return leased + slots.take(session.db, claimant, wanted) if wanted else leased
    # One at a time, since each lease rules out that probe's other slots.
    while len(leased) < count and (taken := slots.take(session.db, claimant, 1)):
        leased += taken
    return leased


def _lease_tasks(
    session: LoadedSession,
    follower: FollowerRow,
    claimant: Claimant,
    count: int,
    quota_left: int | None,
) -> list[Slot]:
    db = session.db
    held = slots.renew(db, claimant, MAX_SLOTS)
    while len(held) < count and (offered := slots.offered_tasks(db, claimant, count - len(held))):
        taken: set[int] = set()
        for task in offered:
            waiting = [slot for slot in task if slot.state == "open"]
            if len(held) >= count or (claimant.distinct and waiting[0].probe in taken):
                continue
            if quota_left is not None and len(held) + len(task) > quota_left:
                if not held:
                    followers.change(db, follower, retired=True)
                return held[:count]
            if waiting[0].holder is not None:
                # Its holder has gone. Carrying on from there would mix two followers in one task.
                dealing.restart(session, task)
                continue
            slots.change(db, waiting, holder=follower.id, expires_at=claimant.until)
            taken.update(slot.probe for slot in waiting)
            held += waiting
    return held[:count]
