"""Opening and closing rounds."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.methods.registry import method_for
from firstmover.sessions import advisors
from firstmover.sessions.draft import Draft
from firstmover.sessions.history.folding import Standing
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import dealing
from firstmover.sessions.play.facts import Fact, all_facts
from firstmover.sessions.play.fitting import CostNeeded, Inputs, Result, fit
from firstmover.sessions.play.in_flight import in_flight
from firstmover.sessions.play.planning import BudgetSpent, all_in, plan
from firstmover.store.queries import followers, history, slots
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.queries.slots import Slot
from firstmover.store.records import (
    LEADER,
    Assessed,
    Corrected,
    Evaluation,
    Points,
    Response,
    RoundClosed,
    RoundOpened,
)
from firstmover.store.store import Store

T = TypeVar("T")

log = logging.getLogger(__name__)


class Run(NamedTuple):
    """What a method made of a session. An exception stands in for the step that raised it."""

    read: SessionRow
    """The session as far as the method read it."""
    standing: Standing
    in_flight: Points
    evaluations: int = 0
    """How many reports of an external cost it had."""
    fitted: Result | Exception | None = None
    probes: Array | Exception | None = None
    """Of the round to open."""


def catch_up(store: Store, session_id: str) -> None:
    """Do the work that the method is due to do, if any.

    The method runs outside every lock. Its result is stored only if its input still stands, so any
    number of processes may race here, or die here.
    """
    if run := run_method(store, session_id):
        with editing(store, session_id) as session:
            store_run(session, run)


def run_method(store: Store, session_id: str) -> Run | None:
    """Plan a round where none is open. Or else fit, and if that closes a round, plan the next."""
    with reading(store, session_id) as seen:
        if not seen.row.due:
            return None
        row, game, standing = seen.row, seen.game, seen.standing
        read = replace(row, responses=row.responses - len(_unread(seen)))
        plans = row.awaits_round or row.round_complete
        flying = in_flight(seen) if plans and seen.flexible else []
        inputs = None if row.awaits_round else _read_inputs(seen, read, flying)
    if inputs is None:
        return Run(read, standing, flying, probes=_attempt(plan, game, read, standing, flying))
    fitted = _attempt(fit, inputs)
    if not isinstance(fitted, Result):
        return Run(read, standing, flying, len(inputs.evaluations), fitted)
    if fitted.advisor and not game.spec.external:
        after = replace(read, round=read.round + (inputs.closing is not None))
        advisors.remember(advisors.Fitted(fitted.advisor, fitted.evidence, game, after))
    probes = _attempt(_plan_after, inputs, fitted)
    return Run(read, standing, flying, len(inputs.evaluations), fitted, probes)


def _unread(session: LoadedSession) -> list[Response]:
    """The counted responses that came after the method's input was fixed."""
    row = session.row
    later = history.responses_between(session.db, row.id, row.read_to + 1, row.seq)
    return [response for response in later if response.outcome == "accepted"]


def _attempt(step: Callable[..., T], *arguments: Any) -> T | Exception:
    try:
        return step(*arguments)
    except Exception as error:
        return error


def _plan_after(inputs: Inputs, fitted: Result) -> Array | None:
    """The next round's probes, as they will be once this fit is stored."""
    outcome = fitted.outcome
    if outcome is None or outcome.failure or outcome.converged or inputs.row.ended:
        return None
    closed = Draft(replace(inputs.row))
    closed.standing = inputs.standing
    closed.record(RoundClosed, **fitted.fields)
    return plan(inputs.game, closed.row, closed.standing, inputs.in_flight)


def store_run(session: LoadedSession, run: Run) -> None:
    """Store the run's result in a locked session, unless that has moved on."""
    row = session.row
    if not row.due or _basis(row) != _basis(run.read):
        return
    session.standing = run.standing  # Whatever changes it also changes the basis.
    unread = _unread(session) if row.responses > run.read.responses else []
    if isinstance(run.fitted, Result):
        _store_fit(session, run.fitted)
    elif isinstance(run.fitted, CostNeeded):
        # A report that came while the method ran is among the inputs of the next run.
        if len(_evaluations(session)) == run.evaluations:
            points = {"x": run.fitted.x.tolist(), "y": run.fitted.y.tolist()}
            session.block({"id": tokens.new_id(), **points})
    elif run.fitted is not None:
        _fail(session, run.fitted)
    if run.probes is not None and row.awaits_round:
        _open_or_finish(session, run.probes, run.in_flight, unread)
    # Followers' answers can wait for the round's end, but not if there will be none.
    told = any(response.follower == LEADER for response in unread)
    if unread and isinstance(run.fitted, Result) and run.fitted.outcome and (told or row.ended):
        session.reconsider(refit=True)


def _basis(row: SessionRow) -> object:
    return row.round, row.round_open, row.read_to, row.stale


def open_round(session: Draft, probes: Array, flying: Points | None = None) -> list[Slot]:
    """Record that a round opens. Returns its slots, for the caller to offer."""
    row, spec = session.row, session.spec
    opened = session.record(
        RoundOpened,
        round=row.round,
        revision=method_for(spec).REVISION,
        probes=probes.tolist(),
        read_to=row.read_to,
        in_flight=flying or [],
    )
    row.pending = len(probes) * spec.answers_per_probe
    return [slot for task in dealing.deal(spec, row.id, opened) for slot in task]


def _open_or_finish(
    session: LoadedSession, probes: Array | Exception, flying: Points, unread: list[Response]
) -> None:
    if session.budget_left <= 0:
        session.set_status("finished", all_in(session.row.responses))
    elif isinstance(probes, BudgetSpent):
        session.set_status("finished", probes.problem)
    elif isinstance(probes, InputError):
        session.set_status("failed", f"{probes.field}: {probes.problem}. A fork can change that")
    elif isinstance(probes, Exception):
        _fail(session, probes)
    else:
        dealing.offer(session, open_round(session, probes, flying))
        if session.flexible:
            session.need_fewer(dealing.progress(session, unread))


def _read_inputs(session: LoadedSession, row: SessionRow, flying: Points) -> Inputs:
    db = session.db
    closing = history.opening(db, row.id, row.round) if row.round_complete else None
    facts: list[Fact] = []
    if method_for(session.spec).USES_HISTORY:
        facts = all_facts(session)
    elif closing:
        facts += history.responses_between(db, row.id, closing.news_after + 1, row.read_to)
        if sum(fact.seq > closing.seq for fact in facts) < row.read_to - closing.seq:
            facts += history.events_of(db, row.id, Corrected, closing.seq)
    return Inputs(
        game=session.game,
        row=row,
        standing=session.standing,
        closing=closing,
        facts=facts,
        in_flight=flying,
        evaluations=_evaluations(session),
        excluded=followers.excluded(db, row.id),
    )


def _evaluations(session: LoadedSession) -> list[Evaluation]:
    if not session.spec.external:
        return []
    return history.events_of(session.db, session.row.id, Evaluation, after=session.row.read_to)


def _store_fit(session: LoadedSession, result: Result) -> None:
    outcome = result.outcome
    try:
        session.record(RoundClosed if outcome else Assessed, **result.fields)
    except ValueError as error:
        _fail(session, error)
        return
    session.announce()
    if outcome and session.flexible:
        slots.withdraw_untouched(session.db, session.row.id, result.fields["round"])
    if outcome is None or session.row.ended:
        return
    if outcome.failure:
        session.set_status("failed", outcome.failure)
    elif outcome.converged:
        session.set_status("finished", outcome.converged)


def _fail(session: LoadedSession, error: Exception) -> None:
    """A fault in a method stops its session, not the server, and costs no response."""
    log.error("the method failed in session %s", session.row.id, exc_info=error)
    session.block()
    if not session.row.ended:
        session.set_status(
            "failed",
            f"the method could not go on ({type(error).__name__}; the server's log has more)."
            " Every response is kept: resume to try again, or fork with other settings",
        )
