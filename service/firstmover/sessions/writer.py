"""Followers' transactions, off the event loop. Those that must take turns share a commit.

On SQLite that is all of them, since it has one writer at a time. On PostgreSQL it is those of one
session, which would otherwise queue for its lock.
"""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

from firstmover.sessions.people import tokens
from firstmover.store.errors import StoreUnavailable
from firstmover.store.queries import followers
from firstmover.store.store import Store, Transaction

T = TypeVar("T")

POSTGRESQL_THREADS = 6
LARGEST_GROUP = 32


class Write(NamedTuple):
    """What the follower with this token does to this session."""

    session_id: str
    token: str
    run: Callable[[Transaction], Any]


class Writer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(1 if store.is_sqlite else POSTGRESQL_THREADS, "writer")
        self._queues: dict[str, list[tuple[Write, asyncio.Future[Any]]]] = {}
        """Each exists for as long as a commit from it is under way."""

    def run(
        self, session_id: str, token: str, run: Callable[[Transaction], T]
    ) -> asyncio.Future[T]:
        """Done once the write is committed. It may be undone and run again before that."""
        done = asyncio.get_running_loop().create_future()
        name = "" if self._store.is_sqlite else session_id
        idle = name not in self._queues
        self._queues.setdefault(name, []).append((Write(session_id, token, run), done))
        if idle:
            self._commit_next(name)
        return done

    def close(self) -> None:
        """Take no more writes."""
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _commit_next(self, name: str) -> None:
        queue = self._queues[name]
        if not queue:
            del self._queues[name]
            return
        writes, waiters = zip(*queue[:LARGEST_GROUP], strict=True)
        del queue[:LARGEST_GROUP]
        loop = asyncio.get_running_loop()

        def commit() -> None:
            outcomes = commit_together(self._store, writes)
            loop.call_soon_threadsafe(self._report, name, waiters, outcomes)

        self._threads.submit(commit)

    def _report(
        self, name: str, waiters: Sequence[asyncio.Future[Any]], outcomes: list[Any]
    ) -> None:
        for done, outcome in zip(waiters, outcomes, strict=True):
            if not done.cancelled():
                (done.set_exception if isinstance(outcome, Exception) else done.set_result)(outcome)
        self._commit_next(name)


def commit_together(store: Store, writes: Sequence[Write]) -> list[Any]:
    """Each one's result or error. One that fails leaves no trace, and does not hinder the rest."""
    try:
        with store.write() as db:
            if len(writes) > 1 and not store.is_sqlite:
                digests = [tokens.digest(write.token) for write in writes]
                followers.lock_with_session(db, writes[0].session_id, digests)
            return [write.run(db) for write in writes]
    except Exception as error:
        if len(writes) == 1 or isinstance(error, StoreUnavailable):
            return [error] * len(writes)
    return [commit_together(store, [write])[0] for write in writes]
