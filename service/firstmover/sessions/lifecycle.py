"""What a leader does to a session: create, pause, resume, change, extend, finish and delete."""

from collections.abc import Callable
from typing import Any

from pydantic import ConfigDict, ValidationError

from firstmover.game.errors import InputError, describe
from firstmover.game.fields import Count, Input, Positive
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions import cache, games
from firstmover.sessions.draft import NewSession
from firstmover.sessions.errors import Conflict
from firstmover.sessions.history.folding import situation
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import dealing, planning, rounds
from firstmover.sessions.play.answers import MAX_UNUSABLE
from firstmover.store.errors import AlreadyStored
from firstmover.store.queries import followers, history, sessions, slots
from firstmover.store.queries.slots import Slot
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
    game = games.compile_game(spec)
    planning.check_staffing(spec)

    def fill(session: NewSession) -> None:
        session.record(Created, id=session.row.id, spec=spec)
        session.reconsider()
        try:
            probes = planning.plan(game, session.row, session.standing)
        except planning.BudgetSpent as spent:
            raise InputError(f"stop.{spent.field}", f"too low: {spent.problem}") from None
        session.offer(rounds.open_round(session, probes))

    return establish(store, game, fill, idempotency_key, games.spec_digest(spec))


def establish(
    store: Store,
    game: Game,
    fill: Callable[[NewSession], None],
    idempotency_key: str | None,
    request_digest: str,
    wanted_id: str | None = None,
) -> str:
    """Store a new session that `fill` builds under no lock, unless this key has made one."""
    key = tokens.digest(idempotency_key) if idempotency_key else None

    def attempt() -> str:
        with store.read() as db:
            earlier = sessions.by_request(db, key) if key else None
            free = wanted_id if wanted_id and not sessions.get(db, wanted_id) else tokens.new_id()
        if earlier and earlier[1] != request_digest:
            raise InputError("Idempotency-Key", "was used for another request; use a new one")
        if earlier:
            return earlier[0]
        session = NewSession(free)
        fill(session)
        _insert(store, session, request_key=key, request_digest=request_digest)
        games.remember(session.row, game)
        return free

    try:
        return attempt()
    except AlreadyStored:
        return attempt()  # Another request with this key or this id got there first.


def _insert(store: Store, session: NewSession, **columns: str | None) -> None:
    row = session.row
    encoded = history.encode(row.id, session.records)
    with store.write() as db:
        sessions.add(db, row, standing=session.standing, **columns)
        followers.add(db, session.followers)
        slots.add(db, session.slots)
        history.append(db, encoded)
        for role in session.spec.roles:
            sessions.set_invite(db, row.id, role, tokens.new_secret("invite"))


def pause(store: Store, session_id: str) -> None:
    """Hand out no more probes until `resume`. Those that are leased may still be answered."""
    with editing(store, session_id) as session:
        if session.row.ended:
            raise Conflict(f"the session has {session.row.status}, so there is nothing to pause")
        session.set_status("paused", "paused by the leader")


def resume(store: Store, session_id: str) -> None:
    """Play on after a pause or a failure."""
    with reading(store, session_id) as seen:
        replan = seen.row.status == "failed" and _probes_changed(seen)
    with editing(store, session_id) as session:
        if session.row.status == "finished":
            raise Conflict("the session has finished; extend its budget to go on")
        failed = session.row.status == "failed"
        session.set_status("running")
        if failed:
            _get_past_unusable(session, replan)
            session.reconsider()


def _probes_changed(session: LoadedSession) -> bool:
    """Whether the open round is stuck, and would ask elsewhere under the settings of today."""
    opened = history.opening(session.db, session.row.id, session.row.round)
    if opened is None or not _stuck(session):
        return False
    now = situation(session.spec, session.row, session.standing, "opening")
    return bool(method_for(session.spec).probes(session.game, now).tolist() != opened.probes)


def _waiting(session: LoadedSession) -> list[Slot]:
    return slots.in_round(session.db, session.row.id, session.row.round, state="open")


def _stuck(session: LoadedSession) -> list[Slot]:
    return [slot for slot in _waiting(session) if slot.attempt >= MAX_UNUSABLE]


def _get_past_unusable(session: LoadedSession, replan: bool) -> None:
    stuck = _stuck(session)
    if session.flexible:
        dealing.withdraw(session, stuck)
        session.need_fewer(len(stuck))
    elif stuck and replan:
        dealing.withdraw(session, _waiting(session))
        session.need_fewer(session.row.pending)
    else:
        slots.change(session.db, stuck, attempt=0)


def tune(store: Store, session_id: str, tuning: Tuning) -> None:
    """Change the settings of the session's method."""
    changes = tuning.model_dump(exclude_none=True)
    if not changes:
        raise InputError("step_size", "give a new step_size, a new radius or both")

    def tuned(seen: LoadedSession) -> Game:
        refuse_other_settings(seen.spec, changes)
        return _amended(seen.spec, method=changes)

    _amend(store, session_id, tuned)


def refuse_other_settings(spec: Spec, settings: dict[str, Any]) -> None:
    """Raise `Conflict` unless the session's method has these settings."""
    if settings.keys() - type(spec.method).model_fields:
        raise Conflict("only the gradient method has a step_size and a radius")


def extend(store: Store, session_id: str, extension: Extension) -> None:
    """Raise limits. A finished session runs again."""
    limits = extension.model_dump(exclude_none=True)
    if not limits:
        raise InputError("max_responses", "give a new max_responses, max_rounds or max_followers")
    study = {"max_followers": limits.pop("max_followers")} if extension.max_followers else {}

    def extended(seen: LoadedSession) -> Game:
        _refuse_lower_limits(seen, extension)
        game = _amended(seen.spec, stop=limits, study=study)
        if limits:
            _refuse_unplayable(game, seen)
        return game

    def run_again(session: LoadedSession) -> None:
        _refuse_lower_limits(session, extension)  # A round may have opened meanwhile.
        if session.row.status == "finished" and limits:
            session.set_status("running")
            session.reconsider()

    _amend(store, session_id, extended, run_again)


def _refuse_unplayable(game: Game, session: LoadedSession) -> None:
    # The old budget may be all that kept a round within the limit on its size.
    try:
        planning.plan(game, session.row, session.standing)
    except planning.BudgetSpent as spent:
        if session.row.status == "finished" and not session.row.round_open:
            raise InputError(spent.field, f"raise it: {spent.problem}") from None


def _refuse_lower_limits(session: LoadedSession, extension: Extension) -> None:
    row, stop = session.row, session.spec.stop
    least = {
        "max_rounds": max(stop.max_rounds or 0, row.round + row.round_open),
        "max_responses": max(stop.max_responses or 0, row.responses + row.pending),
        "max_followers": session.spec.study.max_followers or 0,
    }
    for name, limit in extension.model_dump(exclude_none=True).items():
        if limit < least[name]:
            raise InputError(name, f"is the new total, so it must be at least {least[name]}")


def _amended(spec: Spec, **blocks: dict[str, Any]) -> Game:
    document = spec.model_dump()
    changed = {name: document[name] | new for name, new in blocks.items()}
    return games.compile_game(read_spec(document | changed))


def _amend(
    store: Store,
    session_id: str,
    change: Callable[[LoadedSession], Game],
    then: Callable[[LoadedSession], None] = lambda session: None,
) -> None:
    """Give the session the game that `change` compiles under no lock. `then` shares the commit."""
    while True:
        with reading(store, session_id) as seen:
            game = change(seen)
            differs = game.spec != seen.spec
        with editing(store, session_id) as session:
            if session.row.spec_seq != seen.row.spec_seq:
                continue  # Somebody else's change came between, and must not be undone.
            if differs:
                session.record(Amended, spec=game.spec)
                session.reconsider()
            then(session)
        games.remember(session.row, game)
        return


def read_spec(document: Any) -> Spec:
    """The spec that a document describes. Raises `InputError` for its first fault."""
    try:
        return Spec.model_validate(document)
    except ValidationError as error:
        raise InputError(*describe(error.errors())[0]) from None


def finish(store: Store, session_id: str) -> None:
    """End the session now. The answers to its open round still reach the recommendation."""
    with editing(store, session_id) as session:
        if session.row.status != "finished":
            session.set_status("finished", "finished by the leader")
            # The open round's answers would otherwise never reach the recommendation.
            db, row = session.db, session.row
            opened = history.opening(db, session_id, row.round)
            first = (opened.news_after if opened else row.read_to) + 1
            news = history.responses_between(db, session_id, first, row.seq)
            session.reconsider(refit=any(response.outcome == "accepted" for response in news))


def delete(store: Store, session_id: str) -> None:
    """Remove the session and all that it holds, for good."""
    with store.write() as db:
        session = LoadedSession.load(db, session_id)
        # Followers before their session, as everywhere, or an answer on its way would deadlock.
        followers.find(db, session_id, lock=True)
        sessions.remove(db, session_id)
        session.announce()
    cache.forget(session_id)
    store.scrub()
