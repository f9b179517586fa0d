"""Opening and closing rounds."""

import logging
from typing import NamedTuple

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.history.folding import Standing, situation
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import dealing
from firstmover.sessions.play.fitting import CostNeeded, Inputs, Result, fit
from firstmover.store.queries import followers, history
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Assessed, Evaluation, Observation, RoundClosed, RoundOpened
from firstmover.store.store import Store

MAX_SLOTS = 20_000
MAX_SLOT_NUMBERS = 2_000_000

log = logging.getLogger(__name__)


class BudgetSpent(InputError):
    """No further round fits. The field is the limit to raise."""


def plan(game: Game, row: SessionRow, standing: Standing) -> Array:
    """The next round's probes. Any `InputError` but `BudgetSpent` names a field of the spec."""
    spec = game.spec
    now = situation(spec, row, standing, "opening")
    if now.rounds_left == 0:
        raise BudgetSpent("max_rounds", f"all {spec.stop.max_rounds} rounds are played")
    if now.probes_left != 0:
        probes = method_for(spec).probes(game, now)
        if now.probes_left is None or len(probes) <= now.probes_left:
            check_size(game, len(probes))
            return probes
        needed = len(probes)
    else:
        needed = 1
    answers, limit = needed * spec.answers_per_probe, spec.stop.max_responses
    if limit is None or row.responses + answers <= limit:
        problem = f"too low: a whole round takes {needed * spec.settle} answers from one follower"
        raise InputError("study.answers_per_follower", problem)
    problem = f"{row.responses} of {limit} responses are used, and a round needs {answers}"
    raise BudgetSpent("max_responses", problem)


def check_size(game: Game, probes: int) -> None:
    answers = game.spec.answers_per_probe
    most = min(MAX_SLOTS, MAX_SLOT_NUMBERS // game.n)
    if probes * answers > most:
        raise InputError(
            "replicates",
            f"a round would ask for {probes * answers:,} answers, and the limit is {most:,};"
            " use fewer replicates, showings or probes",
        )


def check_staffing(spec: Spec) -> None:
    """Refuse limits on followers under which no round could ever close."""
    quota, cap = spec.study.answers_per_follower, spec.study.max_followers
    if quota is not None and quota < spec.settle:
        problem = f"too low: with settle, a probe takes {spec.settle} answers from one follower"
        raise InputError("study.answers_per_follower", problem)
    needed = len(spec.roles) * (spec.replicates if spec.distinct_followers else 1)
    if cap is not None and cap < needed:
        raise InputError("study.max_followers", f"too low: a round needs {needed} followers")


def open_round(session: LoadedSession, probes: Array) -> None:
    revision = method_for(session.spec).REVISION
    opened = session.record(
        RoundOpened, round=session.row.round, revision=revision, probes=probes.tolist()
    )
    dealt = dealing.deal(session.spec, session.row.id, opened)
    dealing.offer(session, [slot for task in dealt for slot in task])


def open_or_finish(session: LoadedSession) -> None:
    try:
        probes = plan(session.game, session.row, session.standing)
    except BudgetSpent as spent:
        session.set_status("finished", spent.problem)
    except InputError as error:
        session.set_status("failed", f"{error.field}: {error.problem}. A fork can change that")
    except Exception as error:
        _fail(session, error)
    else:
        open_round(session, probes)


class Run(NamedTuple):
    """What a method read, and what came of it."""

    inputs: Inputs
    result: Result | Exception


def catch_up(store: Store, session_id: str) -> None:
    """Do the work that the method is due to do, if any.

    The method runs outside every lock. Its result is stored only if its input still stands, so any
    number of processes may race here, or die here.
    """
    if run := run_method(store, session_id):
        with editing(store, session_id) as session:
            store_run(session, run)


def run_method(store: Store, session_id: str) -> Run | None:
    with reading(store, session_id) as seen:
        if not seen.row.due:
            return None
        inputs = _read_inputs(seen)
    try:
        return Run(inputs, fit(inputs))
    except Exception as error:
        return Run(inputs, error)


def store_run(session: LoadedSession, run: Run) -> None:
    """Store the run's result in a locked session, unless that has moved on."""
    (inputs, result), row = run, session.row
    if not row.due or (row.round, row.read_to) != (inputs.row.round, inputs.row.read_to):
        return
    if isinstance(result, Result):
        session.standing = inputs.standing
        _store(session, result)
    elif isinstance(result, CostNeeded):
        # An answer that came while the method ran is among the inputs of the next run.
        if len(_evaluations(session)) == len(inputs.evaluations):
            session.block({"id": tokens.new_id(), "x": result.x.tolist(), "y": result.y.tolist()})
    else:
        _fail(session, result)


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


def _store(session: LoadedSession, result: Result) -> None:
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
    else:
        open_or_finish(session)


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
