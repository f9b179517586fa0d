"""The leader tells what was played, and what happened."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import ConfigDict, Field

from firstmover.game.errors import InputError
from firstmover.game.fields import Count, Input, Line
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.errors import Conflict
from firstmover.sessions.leading import asks
from firstmover.sessions.leading.retries import Retries
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import dealing
from firstmover.sessions.play.answer_forms import (
    GivenContext,
    GivenX,
    GivenY,
    read_context,
    read_x,
    read_y,
)
from firstmover.sessions.play.claims import MAX_BATCH
from firstmover.sessions.play.facts import Corrections
from firstmover.sessions.play.finite_cost import cost_is_finite
from firstmover.store.queries import history, slots
from firstmover.store.queries.slots import Slot
from firstmover.store.records import (
    LEADER,
    OFF_PLAN,
    Asked,
    Context,
    Document,
    Parts,
    Response,
    Status,
)
from firstmover.store.store import Store

_NOTES = {
    "late": "It is kept, but not used: the session has ended, or its budget is spoken for.",
    "unusable": "It is kept, but not used: the cost or its derivatives are not finite there.",
    "aside": (
        "This method steps only on answers at its open round's probes, and this is at none of"
        " them. It counts, and informs predictions."
    ),
}


class Result(Input):
    probe: Line | None = None
    """The id of the ask that this answers."""
    x: GivenX | None = None
    """What was really played, in order or by name. By default, and for names that are left
    out, what the ask gave."""
    context: GivenContext | None = None
    """The context as it really was. Names that are left out are as in the ask."""
    y: GivenY
    """What happened, in any form that a follower may use."""
    size: Count = 1
    """y is the mean over this many people or runs."""


class Tell(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"responses": [{"x": [9.5], "y": [21]}]}]}
    )

    responses: Annotated[list[Result], Field(max_length=MAX_BATCH)]


class TellReceipt(Document):
    probe: str
    """The ask's id, or a new one for a play that was never asked for."""
    seq: int
    """Its place in the history. A correction may name either."""
    outcome: Literal["accepted", "duplicate", "late", "unusable"]
    note: str | None
    """Why it is not used as the others are, for people."""


class TellReceipts(Document):
    status: Status
    results: list[TellReceipt]
    """In the order of the responses sent."""


class _Played(NamedTuple):
    x: list[float]
    context: Context
    y: Parts
    size: int


def tell(store: Store, session_id: str, request: Tell, idempotency_key: str | None) -> TellReceipts:
    """Store all of the results or none of them."""
    retries = Retries(idempotency_key, request, TellReceipts)
    with reading(store, session_id) as seen:
        if earlier := retries.earlier(seen):
            return earlier
        asks.refuse_unless_playable(seen.spec)
        asked = asks.find(seen, [result.probe for result in request.responses if result.probe])
        plays = [
            _read(seen.spec, result, asked, f"responses[{number}]")
            for number, result in enumerate(request.responses)
        ]
        finite = [True] * len(plays)
        if plays and method_for(seen.spec).NEEDS_FINITE_COST:
            finite = cost_is_finite(seen.game, "", [p.x for p in plays], [p.y for p in plays])
    with editing(store, session_id) as session:
        if earlier := retries.earlier(session):
            return earlier
        batch = _Batch(session, list(asked))
        results = [
            batch.add(asked.get(result.probe or ""), play, is_finite, f"responses[{number}]")
            for number, (result, play, is_finite) in enumerate(
                zip(request.responses, plays, finite, strict=True)
            )
        ]
        batch.finish()
        return retries.keep(session, TellReceipts(status=session.row.status, results=results))


def _read(spec: Spec, result: Result, asked: dict[str, Asked], field: str) -> _Played:
    ask = asked.get(result.probe or "")
    if result.probe is not None and ask is None:
        problem = "is not the id of one of this session's asks; without one, give x"
        raise InputError(f"{field}.probe", problem)
    if result.x is not None:
        x = read_x(spec, result.x, f"{field}.x", ask.x if ask else ())
    elif ask:
        x = ask.x
    else:
        raise InputError(f"{field}.x", "is required without probe; say what was played")
    context = ask.context if ask else {}
    if result.context or not ask:
        context = read_context(spec, {**context, **(result.context or {})}, f"{field}.context")
    return _Played(
        x, context, read_y(spec.follower, result.y, result.size, f"{field}.y"), result.size
    )


class _Batch:
    """The plays of one request, in a locked session."""

    def __init__(self, session: LoadedSession, ids: list[str]) -> None:
        self.session = session
        db, row = session.db, session.row
        self.told = {response.slot: response for response in history.responses_to(db, row.id, ids)}
        self.waiting: dict[tuple[float, ...], list[Slot]] = {}
        """Where a round needs an answer at each probe, its open slots by x, the free ones last."""
        if not session.flexible:
            for slot in sorted(
                slots.in_round(db, row.id, row.round, state="open"),
                key=lambda slot: (slot.expires_at < session.now, -slot.position),
            ):
                self.waiting.setdefault(tuple(slot.x), []).append(slot)
        self.accepted = 0
        self.filled: list[Slot] = []

    def add(self, ask: Asked | None, play: _Played, finite: bool, field: str) -> TellReceipt:
        session = self.session
        if ask and ask.id in self.told:
            return self._repeated(self.told[ask.id], play, field)
        # The answer to an earlier round's ask is no answer to this round, even at the same x.
        current = ask is None or ask.round == session.row.round
        waiting = self.waiting.get(tuple(play.x), []) if current else []
        outcome = "accepted"
        if session.row.ended or not (waiting or dealing.fits(session, 1 - len(self.filled))):
            outcome = "late"
        elif not finite:
            outcome = "unusable"
        name = ask.id if ask else tokens.new_id()
        place: dict[str, Any] = {"probe": OFF_PLAN, "task": name, "replicate": 0}
        note = _NOTES.get(outcome)
        if outcome == "accepted" and waiting:
            self.filled.append(waiting.pop())
            place = {column: getattr(self.filled[-1], column) for column in place}
        elif outcome == "accepted" and not session.flexible:
            note = _NOTES["aside"]
        elif ask and ask.x == play.x:
            place["probe"] = ask.probe
        self.accepted += outcome == "accepted"
        self.told[name] = response = session.record(
            Response,
            **place,
            **play._asdict(),
            round=ask.round if ask else session.row.round,
            slot=name,
            role="",
            showing=0,
            final=True,
            follower=LEADER,
            outcome=outcome,
            seconds=max((session.now - ask.at).total_seconds(), 0.0) if ask else 0.0,
            asked=ask.seq if ask else None,
        )
        return TellReceipt(probe=name, seq=response.seq, outcome=response.outcome, note=note)

    def _repeated(self, earlier: Response, play: _Played, field: str) -> TellReceipt:
        def differences(told: Response) -> list[str]:
            return [name for name, value in play._asdict().items() if getattr(told, name) != value]

        note, mend = None, "send a correction to change it"
        if earlier.outcome != "accepted":
            # Nothing brings it into use: not a correction, nor a larger budget.
            mend = (
                f"that was {earlier.outcome} and is not used, so tell the play by x, with no probe"
            )
            note = f"This was told before; {mend}."
        names = differences(earlier)
        if names and differences(Corrections.load(self.session).current(earlier)):
            raise Conflict(
                f"{field}.{names[0]}: differs from what was told of this probe before; {mend}"
            )
        return TellReceipt(probe=earlier.slot, seq=earlier.seq, outcome="duplicate", note=note)

    def finish(self) -> None:
        session = self.session
        if not self.accepted:
            return
        slots.change(session.db, self.filled, state="filled", holder=LEADER)
        # A flexible round's fit goes on, or a stream of tells would never let one end.
        if not (session.flexible and session.row.round_complete):
            session.need_fewer(self.accepted if session.flexible else len(self.filled))
            session.reconsider(refit=True)
        session.announce()
