"""Changing the game itself within a session: its bounds, constraints, constants or formula."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from firstmover.game.checks import MAX_SCALE
from firstmover.game.errors import InputError
from firstmover.game.fields import Flag, Input, Line, Matrix, Number, Positive, Vector, suggestion
from firstmover.game.game import Game
from firstmover.game.spec import (
    LONGEST_SCALE,
    MAX_CONSTRAINTS,
    MAX_FOLLOWER_VARIABLES,
    FollowerVariable,
    Formula,
    Spec,
)
from firstmover.sessions import games, lifecycle
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.play import dealing, planning
from firstmover.store.queries import history, slots
from firstmover.store.records import Amended
from firstmover.store.store import Store

_VARIABLES = ("leader", "follower", "context")
_FEW = Field(max_length=MAX_FOLLOWER_VARIABLES)


class NewBounds(Input):
    """What is left out stays as it is, and null removes a bound."""

    name: Line
    lower: Number | None = None
    upper: Number | None = None


class NewLimits(NewBounds):
    """What is left out stays as it is, and null removes a limit."""

    start: Number | None = None
    """Gains are measured from it. It must lie within the new bounds and constraints."""
    step: Positive | None = None
    max_move: Positive | None = None


class Changes(lifecycle.Tuning):
    """Fields of the spec to change. Variables are matched by name; the rest are replaced whole."""

    leader: Annotated[list[NewLimits], _FEW] | None = None
    follower: Annotated[list[NewBounds], _FEW] | None = None
    context: Annotated[list[NewBounds], _FEW] | None = None
    constraints: Annotated[list[Formula], Field(max_length=MAX_CONSTRAINTS)] | None = None
    constants: dict[Line, Number | Vector | Matrix] | None = None
    minimize: Formula | None = None
    maximize: Formula | None = None
    drift: Flag | None = None
    max_loss: Positive | None = None
    """Null removes the cap."""


def amend(store: Store, session_id: str, changes: Changes) -> None:
    """Every response stays in use. Nothing that breaks the new limits is handed out again."""
    given = changes.model_dump(exclude_unset=True)
    given = {name: new for name, new in given.items() if new is not None or name == "max_loss"}
    if not given:
        raise InputError("body", f"changes nothing; give one of {', '.join(Changes.model_fields)}")
    tuning = {name: given.pop(name) for name in lifecycle.Tuning.model_fields if name in given}
    if not given:
        return lifecycle.tune(store, session_id, lifecycle.Tuning(**tuning))
    while True:
        with reading(store, session_id) as seen:
            lifecycle.refuse_other_settings(seen.spec, tuning)
            spec = _changed(seen.spec, given, tuning)
            if spec == seen.spec:
                return None
            game = games.compile_game(spec)
            x = planning.nearest_playable(game, np.array(seen.standing.x)).tolist()
            ends_round = seen.row.round_open and not _round_still_serves(seen, game, x)
        with editing(store, session_id) as session:
            if _basis(session) != _basis(seen):
                continue
            session.record(Amended, spec=game.spec, x=x, ends_round=ends_round)
            if session.flexible:
                slots.recall(session.db, session_id)
            elif ends_round:
                waiting = slots.in_round(session.db, session_id, session.row.round, state="open")
                dealing.withdraw(session, waiting)
            session.need_fewer(session.row.pending if ends_round else 0)
            session.reconsider(refit=True)
            session.announce()
        return games.remember(session.row, game)


def _basis(session: LoadedSession) -> object:
    return session.row.spec_seq, session.row.round, session.row.round_open


def _changed(spec: Spec, given: dict[str, Any], tuning: dict[str, float]) -> Spec:
    document = spec.model_dump()
    document["method"] |= tuning
    if given.keys() & {"minimize", "maximize"}:
        document |= {"minimize": None, "maximize": None}
    for name, new in given.items():
        if name not in _VARIABLES:
            document[name] = new
            continue
        variables = {variable["name"]: variable for variable in document[name]}
        for number, change in enumerate(new):
            if change["name"] not in variables:
                hint = suggestion(change["name"], variables) or "; variables cannot be added"
                raise InputError(f"{name}[{number}].name", f"is not one of this session's{hint}")
            variables[change["name"]] |= change
    for was, now in zip(spec.follower, document["follower"], strict=True):
        now["buttons"] = _keeps_buttons(was, now)
    return lifecycle.read_spec(document)


def _keeps_buttons(was: FollowerVariable, now: dict[str, Any]) -> bool:
    """A short range gets buttons unasked, and they must not stand in the way of a wider one."""
    most = LONGEST_SCALE if (was.levels or 0) <= LONGEST_SCALE else MAX_SCALE
    return was.buttons and 2 <= (was.model_copy(update=now).levels or 0) <= most


def _round_still_serves(session: LoadedSession, game: Game, x: list[float]) -> bool:
    """A flexible round loses no answer by closing. Another would, so it goes on where it can."""
    opened = history.opening(session.db, session.row.id, session.row.round)
    if session.flexible or opened is None or x != session.standing.x:
        return False
    probes = np.array(opened.probes)
    return all(np.allclose(game.feasible.snap(p, game.start), p, 1e-12, 0) for p in probes)
