"""Taking a follower's answers. They are acknowledged only once they are committed."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from firstmover.game.errors import InputError
from firstmover.game.fields import Count, Input, Line, Number
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people.enrolment import authenticate
from firstmover.sessions.people.standing import habit_after
from firstmover.sessions.play import dealing
from firstmover.sessions.play.answer_forms import GivenY, read_y
from firstmover.sessions.play.claims import PLAIN, Offer, end_leases, make_offer
from firstmover.sessions.play.finite_cost import cost_is_finite
from firstmover.sessions.play.leasing import Terms
from firstmover.sessions.views.documents import Receipt
from firstmover.store.queries import followers, slots
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.slots import Lease, Slot
from firstmover.store.records import Parts, Response
from firstmover.store.store import Transaction

MAX_UNUSABLE = 3
"""Unusable answers to one slot, after which the session fails."""

QUICK_SECONDS = 0.5
"""No person reads a question and answers it in less."""

_PLACE = ("round", "probe", "task", "replicate", "role", "showing", "x", "context")

Outcome = Literal["accepted", "late", "unusable"]


class Answer(Input):
    probe: Line
    """The id of a probe that this follower has leased."""
    y: GivenY
    """The follower's variables, in order or by name. A yes or no may be true or false, and a choice
    its option's name under the question's. Null is no answer at this x, or one missing part."""
    size: Count = 1
    """y is the mean over this many people or runs."""
    seconds: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    """How long the answer took. By default, the time since the probe was first leased."""


def respond(
    db: Transaction,
    session_id: str,
    token: str,
    answers: Sequence[Answer],
    count: int,
    terms: Terms = PLAIN,
) -> tuple[list[Receipt], Offer]:
    """Store all of a batch or none of it, then lease up to `count` more slots."""
    follower, session = authenticate(db, session_id, token, lock="both")
    leases = slots.ever_leased(db, session_id, follower.id, [answer.probe for answer in answers])
    new = _new_answers(session.spec, follower.role, answers, leases)
    outcomes = _store(session, follower, list(new.values())) if new else {}
    shown = [leases[answer.probe] for answer in answers]
    if shown and terms.context is None:
        terms = terms._replace(context=shown[-1].slot.context)
    took = max(((session.now - lease.leased_at).total_seconds() for lease in shown), default=0.0)
    quick = took < QUICK_SECONDS * len(shown)
    offer = make_offer(session, follower, count, terms._replace(eager=not quick), quick)
    session.save()
    receipts = [Receipt(probe=a.probe, outcome=outcomes.pop(a.probe, "duplicate")) for a in answers]
    return receipts, offer


class _New(NamedTuple):
    lease: Lease
    y: Parts
    size: int
    seconds: float | None


def _new_answers(
    spec: Spec, role: str, answers: Sequence[Answer], leases: dict[str, Lease]
) -> dict[str, _New]:
    variables = [spec.follower[place] for place in spec.roles[role]]
    ys = []
    for number, answer in enumerate(answers):
        if answer.probe not in leases:
            problem = "was never leased to this follower; answer an id from your own claim"
            raise InputError(f"responses[{number}].probe", problem)
        ys.append(read_y(variables, answer.y, answer.size, f"responses[{number}].y"))
    new: dict[str, _New] = {}
    for number, (answer, y) in enumerate(zip(answers, ys, strict=True)):
        lease = leases[answer.probe]
        twin = new.get(answer.probe)
        earlier_y, size = (twin.y, twin.size) if twin else (lease.earlier_y, lease.earlier_size)
        if earlier_y is None:
            new[answer.probe] = _New(lease, y, answer.size, answer.seconds)
        elif (earlier_y, size) != (y, answer.size):
            field = f"responses[{number}].{'size' if earlier_y == y else 'y'}"
            raise Conflict(
                f"{field}: differs from this follower's earlier answer to the probe,"
                " and answers are never rewritten; claim the next probe"
            )
    return new


def _store(session: LoadedSession, follower: FollowerRow, new: list[_New]) -> dict[str, Outcome]:
    row, spec = session.row, session.spec
    finite = [True] * len(new)
    if method_for(spec).NEEDS_FINITE_COST:
        xs, ys = [answer.lease.slot.x for answer in new], [answer.y for answer in new]
        finite = cost_is_finite(session.game, follower.role, xs, ys)
    counting = not (row.ended or follower.excluded)
    answered: set[tuple[int, int, int]] = set()
    for index in {answer.lease.slot.round for answer in new} if spec.distinct_followers else ():
        theirs = slots.in_round(session.db, row.id, index, holder=follower.id, state="filled")
        answered |= {(index, slot.probe, slot.showing) for slot in theirs}
    outcomes: dict[str, Outcome] = {}
    filled: list[Slot] = []
    stored: list[Response] = []
    known = {answer.lease.slot.id: answer.lease.slot for answer in new}
    for ((shown, leased_at, *_), y, size, seconds), is_finite in zip(new, finite, strict=True):
        slot = _successor(session, shown, known) if counting else shown
        final = slot.showing == spec.settle - 1
        outcome: Outcome = "accepted"
        wanted = slot.state in ("open", "recalled") and counting and session.budget_left > 0
        if not wanted or (slot.round, slot.probe, slot.showing) in answered:
            outcome = "late"
        elif final and not is_finite:
            outcome = "unusable"
        outcomes[shown.id] = outcome
        waited = max((session.now - leased_at).total_seconds(), 0.0)
        place = {name: getattr(slot, name) for name in _PLACE}
        stored.append(
            session.record(
                Response,
                **place,
                slot=shown.id,
                final=final,
                follower=follower.id,
                y=y,
                size=size,
                outcome=outcome,
                seconds=waited if seconds is None else seconds,
            )
        )
        if outcome == "accepted":
            slot.state = "filled"
            filled.append(slot)
            if spec.distinct_followers:
                answered.add((slot.round, slot.probe, slot.showing))
        elif slot.state == "open":
            attempt = slot.attempt + (outcome == "unusable")
            dealing.ask_again(session, slot, attempt)
            if attempt >= MAX_UNUSABLE and not row.ended:
                session.set_status("failed", _unusable_advice(slot))
    slots.change(session.db, filled, state="filled", holder=follower.id)
    session.need_fewer(dealing.progress(session, filled))
    followers.change(session.db, follower, **effort_after(follower, stored))
    quota = spec.study.answers_per_follower
    if quota is not None and follower.answers >= quota and not dealing.are_grouped(spec):
        end_leases(session, follower)
    return outcomes


def _successor(session: LoadedSession, slot: Slot, known: dict[str, Slot]) -> Slot:
    """The open slot that replaced this one after somebody else's uncounted answer, or this one.

    `known` holds the slots that the batch has met, whose state the database may not have yet.
    """
    if slot.state != "void":
        return slot
    same = {"task": slot.task, "position": slot.position}
    found = slots.in_round(session.db, slot.session_id, slot.round, state="open", **same)
    return known.setdefault(found[0].id, found[0]) if found else slot


def effort_after(follower: FollowerRow, responses: Sequence[Response]) -> dict[str, Any]:
    """The follower's tallies. An unusable answer is asked again, so it takes none of the quota."""
    given = [response for response in responses if response.outcome != "unusable"]
    seconds = follower.seconds
    for response in given:
        seconds += response.seconds  # One by one, so that a restored follower has the same total.
    return {"answers": follower.answers + len(given), "seconds": seconds} | habit_after(
        follower, given
    )


def _unusable_advice(slot: Slot) -> str:
    where = ", ".join(f"{value:.6g}" for value in slot.x[:10])
    return (
        f"the cost or its derivatives were not finite at {MAX_UNUSABLE} answers in a row to"
        f" x = ({where}). They are kept as unusable. You can resume to ask again, with a smaller"
        " radius if the probe is to blame, or fork with a cost that is defined for every answer"
    )
