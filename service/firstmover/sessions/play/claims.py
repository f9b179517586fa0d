"""Leasing slots to a follower."""

from dataclasses import dataclass
from datetime import timedelta

from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import gate, places
from firstmover.sessions.people.enrolment import authenticate
from firstmover.sessions.play import dealing, rounds
from firstmover.sessions.play.answer_forms import read_context
from firstmover.sessions.play.leasing import Leased, Terms, lease
from firstmover.sessions.views.documents import Probe, Work
from firstmover.store.columns import EPOCH
from firstmover.store.queries import history, slots
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.slots import Claimant, Seen
from firstmover.store.records import Context
from firstmover.store.store import Store, Transaction

MAX_BATCH = 5_000


PLAIN = Terms()


@dataclass(frozen=True)
class Offer:
    work: Work
    role: str
    due: bool
    """The method has work to do, after which there may be more to offer."""
    exhausted: int | None
    """Set if nobody else of this role would get a slot now either: the history's last change to a
    follower. One who has not looked since that change may have been dismissed by it."""
    spares_wanted: int
    """If it has no probes, a claim with so many spares would get some."""
    context: Context
    """The one that they must be for."""
    patient: bool
    """This follower is to wait for the method, rather than take spares while it runs."""


def claim(db: Transaction, session_id: str, token: str, count: int, terms: Terms = PLAIN) -> Offer:
    """Lease up to `count` slots to the token's follower, within the caller's write."""
    follower, session = authenticate(db, session_id, token, lock="follower")
    # Single slots need no lock on the session. Tasks and spares do.
    if terms.spares or dealing.are_grouped(session.spec):
        session = LoadedSession.load(db, session_id, lock=True)
    offer = make_offer(session, follower, count, terms)
    session.save()
    return offer


def claim_after_method(
    store: Store, session_id: str, token: str, count: int, terms: Terms = PLAIN
) -> Offer:
    """`rounds.catch_up` and then `claim`, with one commit for both."""
    run = rounds.run_method(store, session_id)
    with store.write() as db:
        follower, session = authenticate(db, session_id, token, lock="both")
        if run:
            rounds.store_run(session, run)
        offer = make_offer(session, follower, count, terms)
        session.save()
    return offer


def release(store: Store, session_id: str, token: str, after: float = 0) -> None:
    """End the follower's leases within `after` seconds, so that others need not wait for them."""
    with store.write() as db:
        follower, session = authenticate(db, session_id, token, lock="both")
        end_leases(session, follower, after)
        places.leave(session, follower)


def end_leases(session: LoadedSession, follower: FollowerRow, after: float = 0) -> None:
    """Free what the follower holds for others. The follower may still answer it."""
    end = session.now + timedelta(seconds=after) if after else EPOCH
    held = slots.held(session.db, session.row.id, follower.id)
    slots.change(session.db, [slot for slot in held if slot.expires_at > end], expires_at=end)
    session.announce()


def make_offer(
    session: LoadedSession, follower: FollowerRow, count: int, terms: Terms, quick: bool = False
) -> Offer:
    """Lease up to `count` slots, and say where the follower stands."""
    row = session.row
    quota_left = _quota_left(session, follower)
    leased = Leased([], passed_over=bool(count) and gate.holds_back(session, follower))
    context = read_context(session.spec, terms.context or {}, "context") if count else {}
    on_offer = row.pending or (session.flexible and session.budget_left > 0)
    if count and on_offer and not (leased.passed_over or _is_done(session, follower, quota_left)):
        claimant = _claimant(session, follower, context, terms.lease_seconds)
        leased = lease(session, follower, claimant, count, quota_left, terms)
    done = _is_done(session, follower, quota_left)
    work = Work(
        status=row.status,
        probes=[
            Probe(id=slot.id, x=slot.x, context=slot.context, expires_at=slot.expires_at)
            for slot in leased.slots
        ],
        answers=follower.answers,
        answers_left=0 if done else _answers_left(session, quota_left),
        **gate.verdict(session, follower, done=done),
    )
    exhausted = count and not (any(leased) or done or row.due)
    last_change = history.last_follower_change(session.db, row.id) if exhausted else None
    patient = row.due and not leased.slots and _is_patient(session, follower, quick)
    return Offer(work, follower.role, row.due, last_change, leased.spares_wanted, context, patient)


def _is_patient(session: LoadedSession, follower: FollowerRow, quick: bool) -> bool:
    """A program would spend the budget during one fit, and one who is alone gains by waiting."""
    row = session.row
    if not (session.flexible and row.round_complete):
        return not session.flexible
    return quick or slots.is_alone(session.db, row.id, row.round, follower.id, session.now)


def _claimant(
    session: LoadedSession, follower: FollowerRow, context: Context, lease_seconds: float | None
) -> Claimant:
    spec = session.spec
    seen: Seen = "never" if spec.distinct_followers else "last" if spec.replicates > 1 else "ignore"
    seconds = min(lease_seconds or spec.lease_seconds, spec.lease_seconds)
    return Claimant(
        session=session.row.id,
        first_round=0 if session.flexible else session.row.round,
        claimant=follower.id,
        claimant_role=follower.role,
        claimant_context=context,
        now=session.now,
        until=session.now + timedelta(seconds=seconds),
        seen=seen,
    )


def _quota_left(session: LoadedSession, follower: FollowerRow) -> int | None:
    quota = session.spec.study.answers_per_follower
    if quota is None:
        return None
    left = max(quota - follower.answers, 0)
    if not dealing.are_grouped(session.spec):
        return left
    # A late answer may have used quota since a task was handed over. It is still to be finished.
    held = slots.held(session.db, session.row.id, follower.id)
    return max(left if left >= session.spec.settle else 0, len(held))


def _is_done(session: LoadedSession, follower: FollowerRow, quota_left: int | None) -> bool:
    return follower.is_out or quota_left == 0 or session.row.ended


def _answers_left(session: LoadedSession, quota_left: int | None) -> int | None:
    budget = session.spec.stop.max_responses
    limits = [quota_left, None if budget is None else budget - session.row.responses]
    return min((max(limit, 0) for limit in limits if limit is not None), default=None)
