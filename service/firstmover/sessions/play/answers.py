"""Taking a follower's answers. They are acknowledged only once they are committed."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from firstmover.game.errors import InputError
from firstmover.game.fields import FAIL_FAST, Input, Line, Number, Vector
from firstmover.game.game import Game
from firstmover.game.spec import MAX_FOLLOWER_VARIABLES
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import tokens
from firstmover.sessions.people.enrolment import admit
from firstmover.sessions.play import dealing
from firstmover.sessions.play.answer_checks import cost_is_finite, read_y
from firstmover.sessions.play.claims import Offer, end_leases, make_offer
from firstmover.sessions.views.documents import Receipt
from firstmover.store.driver import Later
from firstmover.store.queries import followers, slots
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.slots import Lease, Slot
from firstmover.store.records import Response
from firstmover.store.store import Transaction

MAX_UNUSABLE = 3
"""Unusable answers to one slot, after which the session fails."""

_PLACE = ("round", "probe", "task", "replicate", "role", "showing", "x")

Outcome = Literal["accepted", "late", "unusable"]


def _not_too_long(y: Any) -> Any:
    if isinstance(y, list | dict) and len(y) > MAX_FOLLOWER_VARIABLES:
        raise ValueError(f"has too many items; the limit is {MAX_FOLLOWER_VARIABLES}")
    return y


class Answer(Input):
    probe: Line
    """The id of a probe that this follower has leased."""
    y: Annotated[
        Vector | Annotated[dict[Line, Number], FAIL_FAST],
        Field(max_length=MAX_FOLLOWER_VARIABLES),
        BeforeValidator(_not_too_long),
    ]
    """The follower's variables, in order or by name."""
    seconds: Annotated[Number, Field(ge=0, le=1e9)] | None = None
    """How long the answer took. By default, the time since the probe was first leased."""


def respond(
    db: Transaction, session_id: str, token: str, answers: Sequence[Answer], count: int
) -> Later[tuple[list[Receipt], Offer]]:
    """Store all of a batch or none of it, then lease up to `count` more slots."""
    digest = tokens.digest(token)
    bearer = followers.by_token(db, digest, "both")
    leases = slots.ever_leased(db, session_id, digest, [answer.probe for answer in answers])
    follower, session = admit(db, session_id, bearer())
    new = _new_answers(session.game, follower.role, answers, leases)
    outcomes = _store(session, follower, list(new.values())) if new else {}
    offer = make_offer(session, follower, count)
    session.save()
    receipts = [Receipt(probe=a.probe, outcome=outcomes.pop(a.probe, "duplicate")) for a in answers]
    return lambda: (receipts, offer())


class _New(NamedTuple):
    lease: Lease
    y: list[float]
    seconds: float | None


def _new_answers(
    game: Game, role: str, answers: Sequence[Answer], leases: dict[str, Lease]
) -> dict[str, _New]:
    variables = [game.spec.follower[place] for place in game.spec.roles[role]]
    ys = []
    for number, answer in enumerate(answers):
        if answer.probe not in leases:
            problem = "was never leased to this follower; answer an id from your own claim"
            raise InputError(f"responses[{number}].probe", problem)
        ys.append(read_y(variables, answer.y, f"responses[{number}].y"))
    new: dict[str, _New] = {}
    for number, (answer, y) in enumerate(zip(answers, ys, strict=True)):
        lease = leases[answer.probe]
        earlier = new[answer.probe].y if answer.probe in new else lease.earlier_y
        if earlier is None:
            new[answer.probe] = _New(lease, y, answer.seconds)
        elif earlier != y:
            raise Conflict(
                f"responses[{number}].y: differs from this follower's earlier answer to the probe,"
                " and answers are never rewritten; claim the next probe"
            )
    return new


def _store(session: LoadedSession, follower: FollowerRow, new: list[_New]) -> dict[str, Outcome]:
    row, spec = session.row, session.spec
    xs, ys = [answer.lease.slot.x for answer in new], [answer.y for answer in new]
    finite = cost_is_finite(session.game, follower.role, xs, ys)
    counting = not (row.ended or follower.excluded)
    answered: set[tuple[int, int]] = set()
    if spec.distinct_followers:
        theirs = slots.in_round(session.db, row.id, row.round, holder=follower.id, state="filled")
        answered = {(slot.probe, slot.showing) for slot in theirs}
    outcomes: dict[str, Outcome] = {}
    filled: list[Slot] = []
    stored: list[Response] = []
    known = {answer.lease.slot.id: answer.lease.slot for answer in new}
    for ((shown, leased_at, _), y, seconds), is_finite in zip(new, finite, strict=True):
        slot = _successor(session, shown, known) if counting else shown
        final = slot.showing == spec.settle - 1
        outcome: Outcome = "accepted"
        if slot.state != "open" or not counting or (slot.probe, slot.showing) in answered:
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
                outcome=outcome,
                seconds=waited if seconds is None else seconds,
            )
        )
        if outcome == "accepted":
            slot.state = "filled"
            filled.append(slot)
            if spec.distinct_followers:
                answered.add((slot.probe, slot.showing))
        elif slot.state == "open":
            attempt = slot.attempt + (outcome == "unusable")
            dealing.ask_again(session, slot, attempt)
            if attempt >= MAX_UNUSABLE and not row.ended:
                session.set_status("failed", _unusable_advice(session, slot))
    slots.change(session.db, filled, state="filled", holder=follower.id)
    row.pending -= len(filled)
    if filled and row.round_complete:
        session.reconsider()
    followers.change(session.db, follower, **effort_after(follower, stored))
    quota = spec.study.answers_per_follower
    if quota is not None and follower.answers >= quota and not dealing.are_grouped(spec):
        end_leases(session, follower)
    return outcomes


def _successor(session: LoadedSession, slot: Slot, known: dict[str, Slot]) -> Slot:
    """The open slot that replaced this one after somebody else's uncounted answer, or this one.

    `known` holds the slots that the batch has met, whose state the database may not have yet.
    """
    if slot.state != "void" or slot.round != session.row.round:
        return slot
    same = {"task": slot.task, "position": slot.position}
    found = slots.in_round(session.db, slot.session_id, slot.round, state="open", **same)
    return known.setdefault(found[0].id, found[0]) if found else slot


def effort_after(follower: FollowerRow, responses: Sequence[Response]) -> dict[str, float]:
    """The follower's tallies. An unusable answer is asked again, so it takes none of the quota."""
    given = [response for response in responses if response.outcome != "unusable"]
    seconds = follower.seconds
    for response in given:
        seconds += response.seconds  # One by one, so that a restored follower has the same total.
    return {"answers": follower.answers + len(given), "seconds": seconds}


def _unusable_advice(session: LoadedSession, slot: Slot) -> str:
    remedy = (
        "resume to skip that probe"
        if session.spec.method.kind == "surrogate"
        else "resume to ask again, with a smaller radius if the probe is to blame"
    )
    where = ", ".join(f"{value:.6g}" for value in slot.x[:10])
    return (
        f"the cost or its derivatives were not finite at {MAX_UNUSABLE} answers in a row to"
        f" x = ({where}). They are kept as unusable. You can {remedy}, or fork with a cost"
        " that is defined for every answer"
    )
