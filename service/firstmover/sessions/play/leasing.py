"""Choosing the slots that a follower gets."""

from typing import NamedTuple

from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.play import dealing
from firstmover.sessions.play.answer_forms import GivenContext
from firstmover.sessions.play.planning import MAX_SLOTS
from firstmover.sessions.play.spares import Spares, ready
from firstmover.store.queries import followers, slots
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.slots import Claimant, Slot
from firstmover.store.records import FollowerChanged


class Terms(NamedTuple):
    """What a claim may say besides its count."""

    context: GivenContext | None = None
    lease_seconds: float | None = None
    spares: Spares | None = None
    """Probes to add if there is nothing else to lease. The session must be locked."""
    eager: bool = False
    """Whether to add those that this process has ready. Likewise."""


class Leased(NamedTuple):
    slots: list[Slot]
    passed_over: bool = False
    """There are none, although somebody else of this role could have one."""
    spares_wanted: int = 0
    """There are none, but so many probes may be added for this follower."""


def lease(
    session: LoadedSession,
    follower: FollowerRow,
    claimant: Claimant,
    count: int,
    quota_left: int | None,
    terms: Terms,
) -> Leased:
    """Up to `count` slots: those held, then those that are free, and failing both, spares."""
    db, spec, spares = session.db, session.spec, terms.spares
    if session.row.status == "paused":
        # Or a long pause would cost those who wait through it their half-done tasks.
        slots.renew(db, claimant, MAX_SLOTS)
        return Leased([])
    grouped = dealing.are_grouped(spec)

    def take() -> list[Slot]:
        if grouped:
            return _take_tasks(session, follower, claimant, count, quota_left)
        return _take_slots(
            session, claimant, int(min(count, quota_left or count, session.budget_left))
        )

    if not (leased := take()):
        choosy = grouped or claimant.seen == "never" or (session.flexible and len(spec.roles) > 1)
        # Spares would only run further ahead of the replicates and roles that others must give.
        free = slots.free_roles(db, claimant) if choosy else set()
        wanted = 0 if free or follower.retired else _spares_wanted(session, count)
        if wanted and terms.eager and not (spares or grouped):
            spares = ready(session)
        if not (wanted and spares and spares.spec_digest == session.row.spec_digest):
            if grouped and session.flexible and not wanted:
                _end_round_if_stuck(session)
            return Leased([], follower.role in free or bool(spec.context), wanted)
        dealing.deal_more(session, spares.points, claimant.claimant_context)
        leased = take()
    new = slots.remember(db, claimant, leased)
    # Those already held come first. A task keeps its own order.
    return Leased(leased if grouped else sorted(leased, key=lambda slot: slot.id in new))


def _spares_wanted(session: LoadedSession, count: int) -> int:
    """Not a whole batch, which would spend the budget on what no fit has had a say in."""
    row, spec = session.row, session.spec
    last_round_closes = row.round_complete and spec.stop.max_rounds == row.round + 1
    if not (session.flexible and row.round_open) or last_round_closes or row.blocked:
        return 0
    if dealing.are_grouped(spec):
        return int(_room(session) >= dealing.task_size(session))
    # With context every probe is a spare, and a batch may have what the round still needs.
    return max(min(count, row.pending // spec.answers_per_probe), 1) if spec.context else 1


def _room(session: LoadedSession) -> float:
    """Answers that the budget has left for new tasks.

    Single slots are overbooked, so that leavers hold nobody up. Tasks are not, since a crowd would
    spend the budget on their first halves.
    """
    if not session.flexible:
        return session.budget_left
    return session.budget_left - slots.count_leased(session.db, session.row.id, session.now)


def _end_round_if_stuck(session: LoadedSession) -> None:
    """Nobody is at work, and the budget covers no further task."""
    left = session.budget_left
    if left < dealing.task_size(session) and _room(session) == left:
        session.need_fewer(session.row.pending)


def _take_slots(session: LoadedSession, claimant: Claimant, count: int) -> list[Slot]:
    if claimant.seen != "never":
        return slots.renew_or_take(session.db, claimant, count)
    leased = slots.renew(session.db, claimant, count)
    # One at a time, since each lease rules out that probe's other slots.
    while len(leased) < count and (taken := slots.take(session.db, claimant, 1)):
        leased += taken
    return leased


def _take_tasks(
    session: LoadedSession,
    follower: FollowerRow,
    claimant: Claimant,
    count: int,
    quota_left: int | None,
) -> list[Slot]:
    db = session.db
    held = slots.renew(db, claimant, MAX_SLOTS)
    room = _room(session)
    while len(held) < count and (offered := slots.offered_tasks(db, claimant, count - len(held))):
        taken: set[tuple[int, int]] = set()
        for task in offered:
            waiting = [slot for slot in task if slot.state == "open"]
            probes = {(slot.round, slot.probe) for slot in waiting}
            if len(held) >= count or (claimant.seen == "never" and probes & taken):
                continue
            if quota_left is not None and len(held) + len(task) > quota_left:
                if not held:
                    followers.change(db, follower, retired=True)
                    session.record(FollowerChanged, follower=follower.id, change="retired")
                return held[:count]
            if waiting[0].holder is not None:
                # Its holder has gone. Carrying on from there would mix two followers in one task.
                dealing.restart(session, task)
            elif len(waiting) > session.budget_left:
                dealing.withdraw(session, waiting)
            elif len(waiting) > room:
                return held[:count]
            else:
                slots.change(db, waiting, holder=follower.id, expires_at=claimant.until)
                taken |= probes
                held += waiting
                room -= len(waiting)
    return held[:count]
