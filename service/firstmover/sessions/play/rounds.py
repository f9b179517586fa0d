"""Opening and closing rounds."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.methods.registry import method_for
from firstmover.sessions.draft import Draft
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import dealing
from firstmover.sessions.play.fitting import CostNeeded, Inputs, Result, fit
from firstmover.sessions.play.planning import BudgetSpent, plan
from firstmover.store.queries import followers, history
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.queries.slots import Slot
from firstmover.store.records import Assessed, Evaluation, Observation, RoundClosed, RoundOpened
from firstmover.store.store import Store

T = TypeVar("T")

log = logging.getLogger(__name__)


class Run(NamedTuple):
    """What a method made of a session. An exception stands in for the step that raised it."""

    read: SessionRow
    """The session as it was when the method read it."""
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
        inputs = None if row.awaits_round else _read_inputs(seen)
    if inputs is None:
        return Run(row, probes=_attempt(plan, game, row, standing))
    fitted = _attempt(fit, inputs)
    probes = _attempt(_plan_after, inputs, fitted) if isinstance(fitted, Result) else None
    return Run(row, len(inputs.evaluations), fitted, probes)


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
    return plan(inputs.game, closed.row, closed.standing)


def store_run(session: LoadedSession, run: Run) -> None:
    """Store the run's result in a locked session, unless that has moved on."""
    row = session.row
    if not row.due or _basis(row) != _basis(run.read):
        return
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
        _open_or_finish(session, run.probes)


def _basis(row: SessionRow) -> object:
    return row.round, row.round_open, row.read_to


def open_round(session: Draft, probes: Array) -> list[Slot]:
    """Record that a round opens. Returns its slots, for the caller to offer."""
    revision = method_for(session.spec).REVISION
    opened = session.record(
        RoundOpened, round=session.row.round, revision=revision, probes=probes.tolist()
    )
    return [slot for task in dealing.deal(session.spec, session.row.id, opened) for slot in task]


def _open_or_finish(session: LoadedSession, probes: Array | Exception) -> None:
    if isinstance(probes, BudgetSpent):
        session.set_status("finished", probes.problem)
    elif isinstance(probes, InputError):
        session.set_status("failed", f"{probes.field}: {probes.problem}. A fork can change that")
    elif isinstance(probes, Exception):
        _fail(session, probes)
    else:
        dealing.offer(session, open_round(session, probes))


def _read_inputs(session: LoadedSession) -> Inputs:
    db, row = session.db, session.row
    whole_history = method_for(session.spec).USES_HISTORY
    return Inputs(
        game=session.game,
        row=row,
        standing=session.standing,
        closing=history.opening(db, row.id, row.round) if row.round_complete else None,
        responses=history.responses_of(db, row.id, 0 if whole_history else row.round, row.round),
        observations=history.events_of(db, row.id, Observation) if whole_history else [],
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
