"""What a leader does to a session: create, pause, resume, change, extend, finish and delete."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from pydantic import ConfigDict, ValidationError

from firstmover.game.errors import InputError, describe
from firstmover.game.fields import Count, Input, Positive
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions import games
from firstmover.sessions.errors import Conflict
from firstmover.sessions.history.folding import Standing, situation
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import dealing, rounds
from firstmover.sessions.play.answers import MAX_UNUSABLE
from firstmover.store.errors import AlreadyStored
from firstmover.store.queries import followers, history, sessions, slots
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Amended, Created
from firstmover.store.store import Store


class Tuning(Input):
    """New settings for the gradient method. A radius applies from the next round that opens."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"step_size": 0.1}]})

    step_size: Positive | None = None
    radius: Positive | None = None


class Extension(Input):
    """New limits. They are totals, not additions, so the request is safe to retry."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"max_responses": 400}]})

    max_rounds: Count | None = None
    max_responses: Count | None = None
    max_followers: Count | None = None


def create(store: Store, spec: Spec, idempotency_key: str | None = None) -> str:
    """Start a session, and return its id."""
    # Compiling and planning are slow for a large game, so they come before the write lock.
    game = games.compile_game(spec)
    rounds.check_staffing(spec)
    unplayed = SessionRow(id="", created_at=datetime.now(UTC))
    try:
        probes = rounds.plan(game, unplayed, Standing(x=[v.start for v in spec.leader]))
    except rounds.BudgetSpent as spent:
        raise InputError(f"stop.{spent.field}", f"too low: {spent.problem}") from None

    def fill(session: LoadedSession) -> None:
        session.record(Created, id=session.row.id, spec=spec)
        rounds.open_round(session, probes)

    return establish(store, fill, idempotency_key, games.spec_digest(spec))


def establish(
    store: Store,
    fill: Callable[[LoadedSession], None],
    idempotency_key: str | None,
    request_digest: str,
    wanted_id: str | None = None,
) -> str:
    """Store a new session whose history `fill` writes, unless this key has already made one."""
    key = tokens.digest(idempotency_key) if idempotency_key else None

    def attempt() -> str:
        with store.write() as db:
            if key and (earlier := sessions.by_request(db, key)):
                if earlier[1] != request_digest:
                    raise InputError(
                        "Idempotency-Key", "was used for another request; use a new one"
                    )
                return earlier[0]
            free = wanted_id if wanted_id and not sessions.get(db, wanted_id) else tokens.new_id()
            row = SessionRow(id=free, created_at=datetime.now(UTC))
            sessions.add(
                db, row, standing=Standing(), request_key=key, request_digest=request_digest
            )
            session = LoadedSession(db, row)
            fill(session)
            for role in session.spec.roles:
                sessions.set_invite(db, row.id, role, tokens.new_secret("invite"))
            session.save()
            return row.id

    try:
        return attempt()
    except AlreadyStored:
        return attempt()  # A retry of the same request got there first.


def pause(store: Store, session_id: str) -> None:
    with editing(store, session_id) as session:
        if session.row.ended:
            raise Conflict(f"the session has {session.row.status}, so there is nothing to pause")
        session.set_status("paused", "paused by the leader")


def resume(store: Store, session_id: str) -> None:
    with editing(store, session_id) as session:
        if session.row.status == "finished":
            raise Conflict("the session has finished; extend its budget to go on")
        failed = session.row.status == "failed"
        session.set_status("running")
        if not failed:
            return
        if session.row.round_open:
            _get_past_unusable(session)
        else:
            rounds.open_or_finish(session)
        session.reconsider()


def _get_past_unusable(session: LoadedSession) -> None:
    waiting = slots.in_round(session.db, session.row.id, session.row.round, state="open")
    stuck = [slot for slot in waiting if slot.attempt >= MAX_UNUSABLE]
    if method_for(session.spec).USES_HISTORY:
        dealing.withdraw(session, stuck)
    elif stuck and _radius_changed(session):
        dealing.withdraw(session, waiting)
    else:
        slots.change(session.db, stuck, attempt=0)


def _radius_changed(session: LoadedSession) -> bool:
    opened = history.opening(session.db, session.row.id, session.row.round)
    now = situation(session.spec, session.row, session.standing, "opening")
    probes = method_for(session.spec).probes(session.game, now)
    return opened is not None and probes.tolist() != opened.probes


def tune(store: Store, session_id: str, tuning: Tuning) -> None:
    changes = tuning.model_dump(exclude_none=True)
    if not changes:
        raise InputError("step_size", "give a new step_size, a new radius or both")
    with reading(store, session_id) as seen:
        spec = seen.spec
    if changes.keys() - type(spec.method).model_fields:
        raise Conflict("only the gradient method has a step_size and a radius")
    _amended(spec, method=changes)  # Compiled here, so that the write lock need not wait for it.
    with editing(store, session_id) as session:
        _amend(session, method=changes)


def extend(store: Store, session_id: str, extension: Extension) -> None:
    """Raise limits. A finished session runs again."""
    limits = extension.model_dump(exclude_none=True)
    if not limits:
        raise InputError("max_responses", "give a new max_responses, max_rounds or max_followers")
    study = {"max_followers": limits.pop("max_followers")} if extension.max_followers else {}
    with reading(store, session_id) as seen:
        _refuse_lower_limits(seen, extension)
        spec, standing = seen.spec, seen.standing
    game = _amended(spec, stop=limits, study=study)
    if limits:
        with suppress(rounds.BudgetSpent):
            # The old budget may be all that kept a round within the limit on its size.
            rounds.plan(game, seen.row, standing)
    with editing(store, session_id) as session:
        _refuse_lower_limits(session, extension)
        _amend(session, stop=limits, study=study)
        if session.row.status == "finished" and limits:
            session.set_status("running")
            session.reconsider()
            if not session.row.round_open:
                try:
                    rounds.open_round(
                        session, rounds.plan(session.game, session.row, session.standing)
                    )
                except rounds.BudgetSpent as spent:
                    raise InputError(spent.field, f"raise it: {spent.problem}") from None


def _refuse_lower_limits(session: LoadedSession, extension: Extension) -> None:
    row, stop = session.row, session.spec.stop
    least = {
        "max_rounds": stop.max_rounds or row.round + row.round_open,
        "max_responses": stop.max_responses or row.responses + row.pending,
        "max_followers": session.spec.study.max_followers or 0,
    }
    for name, limit in extension.model_dump(exclude_none=True).items():
        if limit < least[name]:
            raise InputError(name, f"is the new total, so it must be at least {least[name]}")


def _amended(spec: Spec, **blocks: dict[str, Any]) -> Game:
    document = spec.model_dump()
    changed = {name: document[name] | new for name, new in blocks.items()}
    return games.compile_game(read_spec(document | changed))


def _amend(session: LoadedSession, **blocks: dict[str, Any]) -> None:
    spec = _amended(session.spec, **blocks).spec
    if spec != session.spec:
        session.record(Amended, spec=spec)
        session.reconsider()


def read_spec(document: Any) -> Spec:
    try:
        return Spec.model_validate(document)
    except ValidationError as error:
        raise InputError(*describe(error.errors())[0]) from None


def finish(store: Store, session_id: str) -> None:
    with editing(store, session_id) as session:
        if session.row.status != "finished":
            session.set_status("finished", "finished by the leader")
            # The open round's answers would otherwise never reach the recommendation.
            answered = slots.in_round(session.db, session_id, session.row.round, state="filled")
            session.reconsider(refit=bool(answered))


def delete(store: Store, session_id: str) -> None:
    with store.write() as db:
        session = LoadedSession.load(db, session_id)
        # Followers before their session, as everywhere, or an answer on its way would deadlock.
        followers.find(db, session_id, lock=True)
        sessions.remove(db, session_id)
        session.announce()
    store.scrub()
