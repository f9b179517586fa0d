"""The leader asks what to play. An ask holds no lease and none of the budget."""

import re
from collections import Counter
from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field

from firstmover.game.fields import WHOLE, Input
from firstmover.game.spec import Spec
from firstmover.sessions.errors import Conflict
from firstmover.sessions.leading.retries import Retries
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import tokens
from firstmover.sessions.play import spares
from firstmover.sessions.play.answer_forms import GivenContext, read_context
from firstmover.sessions.play.planning import MAX_SLOTS
from firstmover.store.queries import asks, history, slots
from firstmover.store.records import (
    ID_PATTERN,
    OFF_PLAN,
    Asked,
    Context,
    Document,
    RoundOpened,
    Status,
)
from firstmover.store.store import Store

MAX_COUNT = 1_000
_SEQ_DIGITS = 8
"""An ask's id ends in its `seq`, so that it needs no index and outlives a restore or a fork."""

Choice = tuple[int, list[float]]
"""A position in the open round, and its x."""


class Ask(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"count": 1}]})

    context: GivenContext = Field(default_factory=dict)
    """A value for each of the spec's context variables, by name."""
    count: Annotated[int, Field(strict=True, ge=1, le=MAX_COUNT), WHOLE] = 1
    """How many plays to propose. There are fewer if the budget has fewer left."""


class Play(Document):
    id: str
    """Pass it as `probe` when you tell the result."""
    x: list[float]
    context: Context
    at: datetime


class Plays(Document):
    status: Status
    reason: str | None
    """Why the session is not running."""
    probes: list[Play]


def refuse_unless_playable(spec: Spec) -> None:
    """A told play is one whole reply."""
    if "" not in spec.roles or spec.settle > 1:
        raise Conflict(
            "ask and tell need a game without roles and without settle;"
            " join this one as a follower, or import the rows"
        )


def ask(store: Store, session_id: str, request: Ask, idempotency_key: str | None) -> Plays:
    """Record what to play next. There is nothing while the session is paused or has ended."""
    retries = Retries(idempotency_key, request, Plays)
    while True:
        with reading(store, session_id) as seen:
            if earlier := retries.earlier(seen):
                return earlier
            refuse_unless_playable(seen.spec)
            context = read_context(seen.spec, request.context, "context")
            count = int(min(request.count, seen.budget_left))
            if seen.row.status != "running" or not count:
                return _plays(seen, [])
            if seen.row.blocked and not seen.row.pending:
                raise Conflict("the method waits for the external cost; report it, then ask again")
            latest = asks.latest(seen.db, session_id, 1)
            by_model = seen.spec.context or seen.spec.goal == "earn"
            chosen = [] if by_model else _from_plan(seen, count)
        if by_model:
            points = spares.proposed(store, session_id, context, count, exact=True).points
            chosen = [(OFF_PLAN, x) for x in points]
        with editing(store, session_id) as session:
            if earlier := retries.earlier(session):
                return earlier
            row = session.row
            if (row.spec_digest, row.status) != (seen.row.spec_digest, "running"):
                continue
            if not by_model and (row.round, asks.latest(session.db, session_id, 1)) != (
                seen.row.round,
                latest,
            ):
                continue  # Another ask may have taken the same probes.
            new = [_record(session, *choice, context) for choice in chosen]
            session.announce()
            return retries.keep(session, _plays(session, new)) if new else _plays(session, [])


def _record(session: LoadedSession, position: int, x: list[float], context: Context) -> Asked:
    row = session.row
    name = f"{tokens.new_id()[_SEQ_DIGITS:]}{row.seq + 1:0{_SEQ_DIGITS}x}"
    return session.record(Asked, id=name, round=row.round, probe=position, x=x, context=context)


def _from_plan(session: LoadedSession, count: int) -> list[Choice]:
    db, row = session.db, session.row
    opened = history.opening(db, row.id, row.round)
    if opened is None:
        return []
    if not session.flexible:
        return _still_needed(session, opened, count)
    # A follower's probes are shuffled to keep them blind. The leader gets the centre first.
    planned = list(enumerate(opened.probes)) * session.spec.replicates
    taken = len(history.events_of(db, row.id, Asked, opened.seq))
    chosen = planned[taken : taken + count]
    return chosen + [(OFF_PLAN, x) for x in spares.beyond_plan(session, count - len(chosen))]


def _still_needed(session: LoadedSession, opened: RoundOpened, count: int) -> list[Choice]:
    """The unanswered probes that fewest asks await. One whose result never comes is asked again."""
    db, row = session.db, session.row
    waiting = slots.in_round(db, row.id, row.round, state="open")
    waiting.sort(key=lambda slot: (slot.expires_at >= session.now, slot.replicate, slot.probe))
    awaited = Counter(ask.probe for ask in asks.untold(db, row.id, opened.seq, MAX_SLOTS))
    wanted = Counter(slot.probe for slot in waiting)
    chosen = []
    for _ in range(min(count, len(waiting))):
        probe = min(wanted, key=lambda probe: awaited[probe] / wanted[probe])
        awaited[probe] += 1
        chosen.append((probe, opened.probes[probe]))
    return chosen


def find(session: LoadedSession, ids: list[str]) -> dict[str, Asked]:
    """The asks that have these ids."""
    seqs = [int(name[-_SEQ_DIGITS:], 16) for name in ids if re.fullmatch(ID_PATTERN, name)]
    found = history.events_at(
        session.db, session.row.id, Asked, [s for s in seqs if s <= session.row.seq]
    )
    return {ask.id: ask for ask in found}


def open_asks(store: Store, session_id: str, limit: int) -> Plays:
    """The asks whose results have not been told, the newest first."""
    with reading(store, session_id) as session:
        return _plays(session, asks.untold(session.db, session_id, 0, limit))


def _plays(session: LoadedSession, records: list[Asked]) -> Plays:
    probes = [Play(**dict(record)) for record in records]
    return Plays(status=session.row.status, reason=session.row.reason, probes=probes)
