"""Branching a session: the same history up to a round, then other settings or another cost."""

from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from firstmover.game.errors import InputError
from firstmover.game.fields import WHOLE, Input
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.sessions import games, lifecycle
from firstmover.sessions.history.consistency import same_variables
from firstmover.sessions.history.restore import copy_history
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import evidence, rounds
from firstmover.sessions.views import reports
from firstmover.store import records
from firstmover.store.queries import followers
from firstmover.store.records import Record
from firstmover.store.store import Store

# A method's memory is about the game, so it carries over only where these stay as they were.
_GAME_FIELDS = ("leader", "follower", "minimize", "maximize", "constants", "constraints", "method")
_TIMELESS = (records.FollowerChanged, records.Imported, records.Observation, records.Response)


class Fork(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"round": 3, "changes": {"stop": {"max_responses": 400}}}]}
    )

    round: Annotated[int, Field(strict=True, ge=0), WHOLE] | None = None
    """Keep the rounds before this one, and play it anew. By default all closed rounds are kept."""
    changes: dict[str, Any] = Field(default_factory=dict)
    """Fields of the spec to replace. Objects merge, and null restores a default."""


def fork(store: Store, parent_id: str, request: Fork, idempotency_key: str | None = None) -> str:
    with reading(store, parent_id) as parent:
        before, played = parent.spec, parent.row.round
        excluded = followers.excluded(parent.db, parent_id)
    index = played if request.round is None else request.round
    if index > played:
        raise InputError("round", f"the session has closed {played} rounds, so that is the most")
    game = _changed_game(before, request.changes)
    history = list(reports.records(store, parent_id))
    unfinished = [r for r in history if isinstance(r, records.Response) and r.round >= index]

    def fill(session: LoadedSession) -> None:
        copy_history(session, _inherited(history, index))
        same = all(getattr(game.spec, name) == getattr(session.spec, name) for name in _GAME_FIELDS)
        x = np.array(session.standing.x)
        if index == 0:
            x = game.start
        elif not same:
            x = game.feasible.snap(x, game.start)
        state = session.standing.state if same else {}
        session.record(records.Forked, parent=parent_id, spec=game.spec, x=x.tolist(), state=state)
        if request.round is None:
            # Their round will not close here, so they carry over as plain observations.
            for reply in evidence.assemble(before, evidence.usable(unfinished, excluded)):
                who = reply.followers[0] if len(reply.followers) == 1 else None
                session.record(records.Observation, x=reply.x, y=reply.y, follower=who)
        session.set_status("running")
        _play_on(session)
        session.reconsider(refit=True)

    digest = tokens.digest(f"fork {parent_id} {request.round} {games.spec_digest(game.spec)}")
    return lifecycle.establish(store, fill, idempotency_key, digest)


def _play_on(session: LoadedSession) -> None:
    try:
        rounds.open_round(session, rounds.plan(session.game, session.row, session.standing))
    except rounds.BudgetSpent as spent:
        session.set_status("finished", spent.problem)
    except InputError as error:
        raise InputError(f"changes.{error.field}", error.problem) from None


def _changed_game(before: Spec, changes: dict[str, Any]) -> Game:
    document = before.model_dump(exclude_none=True)
    if changes.keys() & {"minimize", "maximize"}:
        document |= {"minimize": None, "maximize": None}
    method = changes.get("method", {})
    kind = method.get("kind", before.method.kind) if isinstance(method, dict) else "surrogate"
    if kind != before.method.kind:
        del document["method"]
        document["stop"] |= {"tolerance": None, "min_gain": None}
    for name, value in changes.items():
        if isinstance(value, dict) and isinstance(document.get(name), dict):
            value = _without_nulls(document[name] | value)
        document[name] = value
    try:
        spec = lifecycle.read_spec(_without_nulls(document))
        game = games.compile_game(spec)
        rounds.check_staffing(spec)
    except InputError as error:
        raise InputError(f"changes.{error.field}".rstrip("."), error.problem) from None
    if not same_variables(spec, before):
        raise InputError("changes", "a fork keeps the variables' names, order and roles")
    return game


def _without_nulls(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _inherited(history: list[Record], index: int) -> list[Record]:
    """The rounds before `index`, with every import, follower and exclusion whenever it came."""
    kept: list[Record] = []
    past_cut = carried_over = False
    for record in history:
        in_later_round = getattr(record, "round", -1) >= index
        past_cut |= in_later_round
        # The observations that follow a fork are answers to its parent's open round.
        carried_over &= isinstance(record, records.Observation)
        carried_over |= isinstance(record, records.Forked)
        timeless = isinstance(record, _TIMELESS) and not carried_over
        if isinstance(record, records.Joined):
            # No identifiers, or erasing a person from the parent would leave them in its forks.
            source = "imported" if record.source == "imported" else "inherited"
            kept.append(
                record.model_copy(update={"source": source, "identity": records.Identity()})
            )
        elif not in_later_round and (not past_cut or timeless):
            kept.append(record)
    return kept
