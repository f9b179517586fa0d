"""Branching a session: the same history up to a round, then other settings or another cost."""

from collections.abc import Collection
from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from firstmover.game.answers import breach
from firstmover.game.errors import InputError
from firstmover.game.fields import WHOLE, Input
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.sessions import games, lifecycle
from firstmover.sessions.draft import NewSession
from firstmover.sessions.history.consistency import same_variables
from firstmover.sessions.history.restore import copy_history
from firstmover.sessions.loaded import reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import evidence, planning, rounds
from firstmover.sessions.play.facts import Corrections, Fact
from firstmover.sessions.play.fitting import replies_from
from firstmover.sessions.views import reports
from firstmover.store import records
from firstmover.store.queries import followers
from firstmover.store.records import Record
from firstmover.store.store import Store

# A method's memory is about the game, so it carries over only where these stay as they were.
_GAME_FIELDS = (
    *("leader", "follower", "context", "minimize", "maximize", "constants", "constraints"),
    *("goal", "drift", "method"),
)
_ARRIVALS = (records.Joined, records.Imported, records.Observation)
_SETTINGS = (records.Created, records.Amended, records.Forked, records.StatusChanged)


class Fork(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"round": 3, "changes": {"stop": {"max_responses": 400}}}]}
    )

    round: Annotated[int, Field(strict=True, ge=0), WHOLE] | None = None
    """Keep the rounds before this one, and play it anew without what was imported since it began.
    By default all closed rounds and all imports are kept."""
    changes: dict[str, Any] = Field(default_factory=dict)
    """Fields of the spec to replace. Objects merge, and null restores a default."""


def fork(store: Store, parent_id: str, request: Fork, idempotency_key: str | None = None) -> str:
    """Start a session from the parent's history, and return its id."""
    with reading(store, parent_id) as parent:
        before, played = parent.spec, parent.row.round
        excluded = followers.excluded(parent.db, parent_id)
    index = played if request.round is None else request.round
    if index > played:
        raise InputError("round", f"the session has closed {played} rounds, so that is the most")
    game = _changed_game(before, request.changes)
    history = list(reports.records(store, parent_id))
    inherited = _inherited(history, index, to_the_present=request.round is None)
    unfinished = [r for r in history if isinstance(r, records.Response) and r.round >= index]
    unfinished = Corrections(history).applied(unfinished) if request.round is None else []
    _refuse_unfit_types(before, game.spec, [*inherited, *unfinished], excluded)

    def fill(session: NewSession) -> None:
        copy_history(session, inherited)
        same = all(getattr(game.spec, name) == getattr(session.spec, name) for name in _GAME_FIELDS)
        x = np.array(session.standing.x)
        if index == 0:
            x = game.start
        elif not same:
            x = planning.nearest_playable(game, x)
        state = session.standing.state if same else {}
        session.record(records.Forked, parent=parent_id, spec=game.spec, x=x.tolist(), state=state)
        # Their round will not close here, so they carry over as plain observations.
        replies = evidence.assemble(before, evidence.usable(unfinished, excluded))
        for reply in sorted(replies, key=lambda reply: reply.turn):
            session.record(
                records.Observation,
                **{name: getattr(reply, name) for name in ("x", "y", "size", "context")},
                follower=reply.followers[0] if len(reply.followers) == 1 else None,
                round=index,
            )
        session.set_status("running")
        session.reconsider(refit=True)
        _play_on(session, game)

    digest = tokens.digest(f"fork {parent_id} {request.round} {games.spec_digest(game.spec)}")
    return lifecycle.establish(store, game, fill, idempotency_key, digest)


def _play_on(session: NewSession, game: Game) -> None:
    try:
        probes = planning.plan(game, session.row, session.standing)
        session.offer(rounds.open_round(session, probes))
    except planning.BudgetSpent as spent:
        session.set_status("finished", spent.problem)
    except InputError as error:
        raise InputError(f"changes.{error.field}", error.problem) from None


def changed_spec(before: Spec, changes: dict[str, Any]) -> Spec:
    """The spec with these fields replaced. Objects merge, and null restores a default."""
    document = before.model_dump(exclude_none=True)
    if changes.keys() & {"minimize", "maximize"}:
        document |= {"minimize": None, "maximize": None}
    if not _keeps_method(changes.get("method", {}), before.method.kind):
        del document["method"]
        document["stop"] |= {"tolerance": None, "min_gain": None}
    for name, value in changes.items():
        if isinstance(value, dict) and isinstance(document.get(name), dict):
            value = _without_nulls(document[name] | value)
        document[name] = value
    return lifecycle.read_spec(_without_nulls(document))


def _changed_game(before: Spec, changes: dict[str, Any]) -> Game:
    try:
        spec = changed_spec(before, changes)
        game = games.compile_game(spec)
        planning.check_staffing(spec)
    except InputError as error:
        raise InputError(f"changes.{error.field}".rstrip("."), error.problem) from None
    if not same_variables(spec, before):
        raise InputError(
            "changes", "a fork keeps the variables' names, order, roles and categories"
        )
    return game


def _refuse_unfit_types(
    before: Spec, spec: Spec, kept: list[Record], excluded: Collection[int]
) -> None:
    """A 2 read as a yes or no would give advice that only looks sound. Bounds may narrow."""
    if [(v.type, v.choice) for v in spec.follower] == [(v.type, v.choice) for v in before.follower]:
        return
    unbounded = [v.model_copy(update={"lower": None, "upper": None}) for v in spec.follower]
    for reply in replies_from(spec, [r for r in kept if isinstance(r, Fact)], excluded):
        if problem := breach(unbounded, reply.y, reply.size):
            raise InputError(
                "changes.follower",
                f"does not fit the answer at seq {reply.seqs[0]}, where {problem}."
                " Correct or retract it first",
            )


def _keeps_method(change: Any, current: str) -> bool:
    """Whether this value of `changes.method` leaves the same method playing."""
    if change is None:
        change = Spec.model_fields["method"].default.model_dump()
    return isinstance(change, dict) and change.get("kind", current) == current


def _without_nulls(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _inherited(history: list[Record], index: int, *, to_the_present: bool) -> list[Record]:
    """The history until round `index` began, and what has since been learnt about that part.

    With `to_the_present`, the followers and imports that arrived later come too.
    """
    kept: list[Record] = []
    seqs: set[int] = set()
    told = {record.asked for record in history if isinstance(record, records.Response)}
    closed = joined = 0
    opened = False
    for record in history:
        opened |= isinstance(record, records.RoundOpened) and record.round >= index
        if isinstance(record, records.Asked) and record.round >= index:
            # It can still be told, though the plan that it came from is gone.
            keep = to_the_present and record.seq not in told
            record = record.model_copy(update={"probe": records.OFF_PLAN})
        elif isinstance(record, records.Response | records.Asked):
            keep = record.round < index
        elif isinstance(record, records.Corrected):
            keep = record.target in seqs
        elif isinstance(record, records.ImportUndone):
            keep = record.first in seqs
        elif isinstance(record, records.FollowerChanged):
            keep = record.follower <= joined
        elif isinstance(record, records.Replied | records.PlaceChanged):
            keep = False  # They are about people, who stay with the parent.
        elif isinstance(record, _ARRIVALS):
            keep = closed < index or to_the_present
        else:
            keep = closed < index or (isinstance(record, _SETTINGS) and not opened)
        closed += isinstance(record, records.RoundClosed)
        if keep and isinstance(record, records.Joined):
            joined = record.follower
            # No identifiers, or erasing a person from the parent would leave them in its forks.
            source = "imported" if record.source == "imported" else "inherited"
            record = record.model_copy(update={"source": source, "identity": records.Identity()})
        if keep:
            kept.append(record)
            seqs.add(record.seq)
    return kept
