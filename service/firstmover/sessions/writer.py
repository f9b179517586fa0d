"""Followers' transactions, off the event loop.

SQLite has one writer at a time, so those that had to wait for it share a commit. PostgreSQL runs
them side by side, and shares its flushes by itself.
"""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypeVar

from firstmover.store.driver import Later
from firstmover.store.errors import StoreUnavailable
from firstmover.store.store import Store, Transaction

T = TypeVar("T")
Write = Callable[[Transaction], Later[T]]

POSTGRESQL_THREADS = 6
LARGEST_GROUP = 32


class _Job(NamedTuple):
    write: Write[Any]
    done: asyncio.Future[Any]


class Writer:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._threads = ThreadPoolExecutor(1 if store.is_sqlite else POSTGRESQL_THREADS, "writer")
        self._group = LARGEST_GROUP if store.is_sqlite else 1
        self._waiting: SimpleQueue[_Job] = SimpleQueue()

    def run(self, write: Write[T]) -> asyncio.Future[T]:
        """Done once the write is committed. It may be undone and run again before that."""
        done = asyncio.get_running_loop().create_future()
        self._waiting.put(_Job(write, done))
        self._threads.submit(self._commit_waiting)
        return done

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _commit_waiting(self) -> None:
        jobs: list[_Job] = []
        with suppress(Empty):
            while len(jobs) < self._group:
                jobs.append(self._waiting.get_nowait())
        if jobs:
            outcomes = commit_together(self._store, [job.write for job in jobs])
            jobs[0].done.get_loop().call_soon_threadsafe(_report, jobs, outcomes)


def commit_together(store: Store, writes: Sequence[Write[T]]) -> list[T | Exception]:
    """Each one's result or error. One that fails leaves no trace, and does not hinder the rest."""
    try:
        with store.write() as db:
            results = [write(db) for write in writes]
        return [result() for result in results]
    except Exception as error:
        if len(writes) == 1 or isinstance(error, StoreUnavailable):
            return [error] * len(writes)
    return [commit_together(store, [write])[0] for write in writes]


def _report(jobs: list[_Job], outcomes: list[Any]) -> None:
    for (_, done), outcome in zip(jobs, outcomes, strict=True):
        if done.cancelled():
            continue
        if isinstance(outcome, Exception):
            done.set_exception(outcome)
        else:
            done.set_result(outcome)
