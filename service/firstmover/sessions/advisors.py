"""The model that was last fitted to each session, kept for the questions between its fits."""

import threading
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.interface import Advisor, Evidence, Method
from firstmover.methods.registry import method_for
from firstmover.sessions.cache import SessionCache
from firstmover.sessions.history.folding import situation
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.play import evidence
from firstmover.sessions.play.facts import Fact, all_facts
from firstmover.sessions.play.fitting import replies_from
from firstmover.store.queries import followers, history
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Corrected
from firstmover.store.store import Store

CACHE_BYTES = 256 * 2**20
MOST_BORROWED = 5_000
"""The latest answers that the default method reads for a session that another method plays."""


class Fitted(NamedTuple):
    advisor: Advisor
    evidence: Evidence
    game: Game
    read: SessionRow
    """The session as far as the model has read it."""


_cache: SessionCache[Fitted] = SessionCache(CACHE_BYTES)
_turns: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
_turns_lock = threading.Lock()


def remember(fitted: Fitted) -> None:
    """Keep the model that a fit has just made."""
    arrays = sum(values.nbytes for values in vars(fitted.evidence).values())
    _cache.put(fitted.read.id, fitted, fitted.advisor.nbytes + arrays + fitted.game.nbytes)


def advisor_of(store: Store, session_id: str, *, exact: bool = True) -> Fitted:
    """A model of every answer so far. Fitting one may take seconds.

    Without `exact`, one that has read the last closed round will do, and so will any model of this
    game while another thread fits the next.
    """
    with reading(store, session_id) as session:
        kept, row = _cache.get(session_id), session.row
    if kept and _serves(kept, row, exact):
        return kept
    with _turns_lock:
        turn = _turns.setdefault(session_id, threading.Semaphore())
    fallback = kept if kept and not exact and kept.read.spec_digest == row.spec_digest else None
    if not turn.acquire(blocking=fallback is None) and fallback:
        return fallback
    try:
        kept = _cache.get(session_id)
        return kept if kept and _serves(kept, row, exact) else _fit(store, session_id)
    finally:
        turn.release()


def _serves(kept: Fitted, row: SessionRow, exact: bool) -> bool:
    read = kept.read
    if read.spec_digest != row.spec_digest:
        return False
    if exact:
        return read.read_to >= row.read_to and read.responses >= row.responses
    return read.round >= row.round and (row.due or read.read_to >= row.read_to)


def _fit(store: Store, session_id: str) -> Fitted:
    with reading(store, session_id) as session:
        row, game, standing = session.row, session.game, session.standing
        facts, excluded = _facts(session), followers.excluded(session.db, session_id)
    spec = game.spec
    read = evidence.as_evidence(spec, replies_from(spec, facts, excluded), None)
    now = situation(spec, row, standing, "opening")
    advisor = method_for(spec).advisor(game, now, read)
    advisor = advisor or default_method(spec).advisor(game, replace(now, state={}), read)
    assert advisor is not None
    fitted = Fitted(advisor, read, game, row)
    remember(fitted)
    return fitted


def _facts(session: LoadedSession) -> list[Fact]:
    db, session_id = session.db, session.row.id
    if method_for(session.spec).USES_HISTORY:
        return all_facts(session)
    latest = history.latest_responses(db, session_id, MOST_BORROWED)
    return [*latest, *history.events_of(db, session_id, Corrected)]


def default_method(spec: Spec) -> Method:
    """It lends its model to a session whose own method keeps none."""
    return method_for(spec.model_copy(update={"method": Spec.model_fields["method"].default}))
