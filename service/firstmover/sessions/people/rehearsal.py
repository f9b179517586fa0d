"""The leader tries the study as a follower would. The page keeps all the state."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from firstmover.game.errors import InputError
from firstmover.game.fields import Input, Line
from firstmover.game.spec import Spec
from firstmover.game.study.formulas import payoff_of
from firstmover.sessions.loaded import reading
from firstmover.sessions.people import enrolment, gate, pay, standing, steps
from firstmover.sessions.play.answer_forms import read_y
from firstmover.sessions.play.answers import Answer
from firstmover.sessions.views.documents import Probe, Receipt, Receipts
from firstmover.store.queries import history
from firstmover.store.queries.followers import FollowerRow, Given
from firstmover.store.records import Replied
from firstmover.store.store import Store

QUESTIONS = 5
"""In a study that sets no number for each person."""


class State(Input):
    progress: steps.Progress | None = None
    dismissal: Literal["screened_out"] | None = None
    answers: Annotated[list[Given], Field(max_length=10_000)] = Field(default_factory=list)


class Call(Input):
    """One of the page's requests, with the state that the last one left."""

    role: Line = ""
    state: State = State()
    reply: steps.Reply | None = None
    answer: Answer | None = None


def rehearsed(spec: Spec) -> Spec:
    """The spec as it is tried, with an end for the person who tries it."""
    last_check = max((check.after for check in spec.study.attention_checks), default=0)
    quota = spec.study.answers_per_follower or max(QUESTIONS, last_check)
    study = spec.study.model_copy(update={"answers_per_follower": quota})
    return spec.model_copy(update={"study": study, "settle": 1})


def play(store: Store, session_id: str, call: Call) -> dict[str, Any]:
    """The new `state`, the `work` that a follower would get, and at the end their `bonus`."""
    with reading(store, session_id) as session:
        spec, now = rehearsed(session.spec), datetime.now(UTC)
        opened = history.opening(session.db, session_id, session.row.round - session.row.ended)
        points = opened.probes if opened else [session.standing.x]
    role, given = enrolment.known_role(spec, call.role), [*call.state.answers]
    variables = [spec.follower[place] for place in spec.roles[role]]
    if any((len(g.x), len(g.y)) != (len(spec.leader), len(variables)) for g in given):
        raise InputError("state", "is not of this study; reload the page")
    if call.answer and call.answer.probe == str(len(given)):
        y = read_y(variables, call.answer.y, 1, "y")
        given.append(Given(len(given), now, points[len(given) % len(points)], y))
    follower = FollowerRow(session_id, 1, role, "joined", now, len(given))
    follower.progress = call.state.progress.model_dump() if call.state.progress else None
    follower.dismissal = call.state.dismissal
    played = standing.has_played(spec, follower, ended=False)
    step = steps.due(spec, follower, has_played=played)
    if call.reply and step and step.id == call.reply.step:
        record = Replied(seq=0, at=now, **steps.judge(spec, follower, step, call.reply.answers))
        vars(follower).update(steps.columns_after(follower, record))
        played = standing.has_played(spec, follower, ended=False)
    verdict = gate.verdict_on(spec, follower, played=played, done=played)
    probe = Probe(id=str(len(given)), x=points[len(given) % len(points)], expires_at=now)
    work = Receipts(
        **verdict,
        status="running",
        probes=[] if played or "step" in verdict else [probe],
        answers=len(given),
        answers_left=(spec.study.answers_per_follower or 0) - len(given),
        results=[Receipt(probe=call.answer.probe, outcome="accepted")] if call.answer else [],
    )
    state = {"progress": follower.progress, "dismissal": follower.dismissal, "answers": given}
    is_paid = work.done and spec.study.bonus
    bonus = pay.earnings(spec, payoff_of(spec, role), given) if is_paid else None
    return {"state": state, "work": work, "bonus": bonus}
