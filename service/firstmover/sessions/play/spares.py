"""Probes beyond a flexible round's plan, so that nobody waits. They are computed under no lock."""

import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.registry import method_for
from firstmover.sessions import advisors
from firstmover.sessions.cache import SessionCache
from firstmover.sessions.history.folding import situation
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.play.in_flight import in_flight
from firstmover.store.queries import history
from firstmover.store.records import Context, Points
from firstmover.store.store import Store

CACHE_BYTES = 64 * 2**20
LARGEST_STOCK = 64
MOST_REMEMBERED = 256
"""The latest spares of a round that its next ones keep away from."""
PROPOSAL_STREAM = 2**31 - 1
"""Far from the random streams that methods use."""


class Spares(NamedTuple):
    points: Points
    spec_digest: str
    """Of the game in which they are feasible."""


@dataclass
class _Stock:
    """A round's spares are made several at a time, since a crowd takes many."""

    basis: tuple[int, str]
    made: Points = field(default_factory=list)
    unused: Points = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def portion(self) -> int:
        """How many to add to the round at once. The rest of a crowd then finds them free."""
        return max(len(self.made) // 8, 1)

    def take(self, count: int) -> Points:
        taken, self.unused = self.unused[:count], self.unused[count:]
        return taken


_stocks: SessionCache[_Stock] = SessionCache(CACHE_BYTES)
_stocks_lock = threading.Lock()


def for_follower(store: Store, session_id: str, context: Context, count: int) -> Spares:
    """A few more probes, or under `whole_round` one more set. With context, `count` of them."""
    with reading(store, session_id) as session:
        spec, digest = session.spec, session.row.spec_digest
        if not session.row.round_open:
            return Spares([], digest)
        if spec.assignment == "whole_round":
            planned = _planned(session)
            if not spec.context:
                return Spares(planned, digest)
            count = len(planned)
        elif not spec.context:
            return Spares(beyond_plan(session, _stock_of(session).portion), digest)
    return proposed(store, session_id, context, count, exact=False)


def ready(session: LoadedSession) -> Spares | None:
    """Spares that are made already, if there are any. It never waits, so a write may ask."""
    row, stock = session.row, _stocks.get(session.row.id)
    if stock is None or stock.basis != (row.round, row.spec_digest):
        return None
    if not stock.lock.acquire(blocking=False):
        return None
    try:
        return Spares(stock.take(stock.portion), row.spec_digest) if stock.unused else None
    finally:
        stock.lock.release()


def proposed(store: Store, session_id: str, context: Context, count: int, *, exact: bool) -> Spares:
    """What the session's model would play next in this context."""
    advisor, _, game, read = advisors.advisor_of(store, session_id, exact=exact)
    with reading(store, session_id) as session:
        flying, seq = np.array(in_flight(session)).reshape(-1, game.n), session.row.seq
    rng = np.random.default_rng([game.spec.seed, seq, PROPOSAL_STREAM, len(flying)])
    points = advisor.propose(game.context.encode(context), count, flying, rng)
    return Spares(points.tolist(), read.spec_digest)


def beyond_plan(session: LoadedSession, count: int) -> Points:
    """So many probes that differ from the round's plan, and from its other spares."""
    row, stock = session.row, _stock_of(session)
    with stock.lock:
        if len(stock.unused) < count:
            game, planned = session.game, _planned(session)
            now = situation(game.spec, row, session.standing, "opening", in_flight(session))
            given: Array = np.array([*planned, *stock.made]).reshape(-1, game.n)
            wanted = max(count - len(stock.unused), min(len(stock.made), LARGEST_STOCK))
            more = method_for(game.spec).more_probes(game, now, given, wanted).tolist()
            stock.made = (stock.made + more)[-MOST_REMEMBERED:]
            stock.unused += more
        return stock.take(count)


def _stock_of(session: LoadedSession) -> _Stock:
    row = session.row
    with _stocks_lock:
        stock = _stocks.get(row.id)
        if stock is None or stock.basis != (row.round, row.spec_digest):
            stock = _Stock((row.round, row.spec_digest))
            _stocks.put(row.id, stock, MOST_REMEMBERED * (100 + 32 * len(session.spec.leader)))
    return stock


def _planned(session: LoadedSession) -> Points:
    opened = history.opening(session.db, session.row.id, session.row.round)
    return opened.probes if opened else []
