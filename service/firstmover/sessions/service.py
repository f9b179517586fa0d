"""The sessions' functions for an event loop: off the loop, with waiting, and with rounds closed."""

import asyncio
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from firstmover.sessions import games
from firstmover.sessions.history import verify
from firstmover.sessions.loaded import compiled_game
from firstmover.sessions.play import answers, claims, cost_requests, rounds
from firstmover.sessions.play.claims import Offer
from firstmover.sessions.play.waiting import Rooms
from firstmover.sessions.play.writer import Writer
from firstmover.sessions.views import documents, reports
from firstmover.store import listener
from firstmover.store.errors import StoreUnavailable
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.store import Store, Transaction

P = ParamSpec("P")
T = TypeVar("T")
Operation = Callable[Concatenate[Store, P], T]
Gone = Callable[[], Awaitable[bool]]
"""Whether the client that asked has hung up."""


def _in(pool: ThreadPoolExecutor, call: Callable[[], T]) -> asyncio.Future[T]:
    return asyncio.get_running_loop().run_in_executor(pool, call)


class Service:
    """Holds nothing that a restart could lose: the database is the only state."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.rooms = Rooms()
        self.draining = False
        # Separate pools, so that neither a slow fit nor a long verify holds up an answer.
        self._writer = Writer(store)
        self._quick = ThreadPoolExecutor(8, "quick")
        self._fitting = ThreadPoolExecutor(8, "fitting")
        self._slow = ThreadPoolExecutor(4, "slow")
        self._catching_up: dict[str, asyncio.Future[Any]] = {}

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Listen for commits during the block, and release the threads and the store after it."""
        loop = asyncio.get_running_loop()

        def wake(session_id: str) -> None:
            if session_id in self.rooms:
                loop.call_soon_threadsafe(self.rooms.wake, session_id)

        self.store.on_change = wake
        stop = threading.Event()
        if not self.store.is_sqlite:
            threading.Thread(target=listener.listen, args=(self.store, stop), daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            self._writer.close()
            for pool in (self._quick, self._fitting, self._slow):
                pool.shutdown(wait=False, cancel_futures=True)
            self.store.close()

    def drain(self) -> None:
        """End every long poll and event stream, because the server is about to stop."""
        self.draining = True
        self.rooms.wake_all()

    async def run(self, operation: Operation[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `operation(store, ...)` in a thread."""
        return await _in(self._quick, partial(operation, self.store, *args, **kwargs))

    async def run_slow(self, operation: Operation[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Likewise, for one that may take seconds."""
        return await _in(self._slow, partial(operation, self.store, *args, **kwargs))

    async def stream(self, chunks: Iterator[bytes]) -> AsyncIterator[bytes]:
        """Draw each chunk in a thread."""
        while (chunk := await _in(self._quick, lambda: next(chunks, None))) is not None:
            yield chunk

    async def catch_up(self, session_id: str) -> SessionRow:
        """Let the method do what is due, such as closing a round that a dead process left."""
        row = await self.run(reports.row_of, session_id)
        # A database that takes no writes can still be read.
        with suppress(StoreUnavailable):
            while row.due:
                await self._run_method(session_id, rounds.catch_up)
                seen, row = row.round, await self.run(reports.row_of, session_id)
                if row.round > seen:
                    break  # Anything due now is the work of followers who are still answering.
        return row

    async def _run_method(self, session_id: str, operation: Callable[[Store, str], T]) -> T | None:
        """Run an operation that catches up, or else wait for the one under way and give None."""
        # Sharing one run only saves work: they are safe to race.
        if under_way := self._catching_up.get(session_id):
            await asyncio.wait([under_way])
            return None
        run = _in(self._fitting, partial(operation, self.store, session_id))
        run.add_done_callback(lambda _: self._catching_up.pop(session_id))
        self._catching_up[session_id] = run
        return await asyncio.shield(run)

    async def session(self, session_id: str, base_url: str) -> documents.Session:
        """The leader's view, once the method has done what is due."""
        await self.catch_up(session_id)
        return await self.run(reports.session, session_id, base_url)

    async def verify(self, session_id: str) -> documents.Verdict:
        """Verify the history, once the method has done what is due."""
        await self.catch_up(session_id)
        return await self.run_slow(
            lambda store: verify.verify(partial(reports.records, store, session_id))
        )

    async def watch(self, session_id: str) -> AsyncIterator[SessionRow]:
        """The session now, then after each change or pause in polling, until the server stops."""
        with self.rooms.enter(session_id) as room:
            while not self.draining:
                seen = room.generation
                yield await self.catch_up(session_id)
                await room.wait(seen)

    async def claim(
        self, session_id: str, token: str, count: int, wait: float, gone: Gone
    ) -> documents.Work:
        """Lease up to `count` slots, waiting up to `wait` seconds for the first."""
        if not wait:
            return (await self._claim(session_id, token, count)).work
        loop = asyncio.get_running_loop()
        deadline = loop.time() + wait
        with self.rooms.enter(session_id) as room:
            seen = room.generation
            offer = room.turned_away.pop(token, None) or await self._claim(session_id, token, count)
            while not (offer.work.probes or offer.work.done) and loop.time() < deadline:
                await room.wait(seen, deadline)
                # Taking turns lets a few empty claims speak for a thousand waiters.
                async with room.turn:
                    seen = room.generation
                    if self.draining:
                        break
                    no_news = (offer.role, offer.exhausted) in room.exhausted.items()
                    if no_news and loop.time() < deadline:
                        continue
                    if await gone():
                        break  # A lease for a client that has left would hold up the round.
                    offer = await self._claim(session_id, token, count)
                    if offer.exhausted is not None and room.generation == seen:
                        room.exhausted[offer.role] = offer.exhausted
        return offer.work

    async def _claim(self, session_id: str, token: str, count: int) -> Offer:
        offer = await self._lease(session_id, token, count)
        return await self._after_method(offer, session_id, token, count)

    async def _lease(self, session_id: str, token: str, count: int) -> Offer:
        return await self._write(
            session_id, token, lambda db: claims.claim(db, session_id, token, count)
        )

    async def _write(self, session_id: str, token: str, run: Callable[[Transaction], T]) -> T:
        while True:
            with suppress(games.NotCompiled):
                return await self._writer.run(session_id, token, run)
            await _in(self._fitting, partial(compiled_game, self.store, session_id))

    async def _after_method(self, offer: Offer, session_id: str, token: str, count: int) -> Offer:
        close_and_claim = partial(claims.claim_after_method, token=token, count=count)
        while offer.due and not offer.work.probes:
            own = await self._run_method(session_id, close_and_claim)
            offer = own or await self._lease(session_id, token, count)
        return offer

    async def respond(
        self, session_id: str, token: str, given: Sequence[answers.Answer], count: int
    ) -> documents.Receipts:
        """Store the answers, close the round if they complete it, and lease `count` more slots."""
        with self.rooms.enter(session_id) as room:
            seen = room.generation
            results, offer = await self._write(
                session_id, token, lambda db: answers.respond(db, session_id, token, given, count)
            )
            # The answers are committed, so acknowledge them even if the round cannot close now.
            with suppress(StoreUnavailable):
                offer = await self._after_method(offer, session_id, token, count)
            if offer.exhausted is not None and room.generation == seen:
                room.turned_away[token] = offer  # Its long poll comes next, and need not look.
        return documents.Receipts(**vars(offer.work), results=results)

    async def cost_request(self, session_id: str, wait: float) -> documents.CostWork:
        """What the method needs of an external cost, waiting up to `wait` seconds for it."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + wait
        with self.rooms.enter(session_id) as room:
            while True:
                seen = room.generation
                await self.catch_up(session_id)
                work = await self.run(cost_requests.pending, session_id)
                if work.request or work.done or self.draining or loop.time() >= deadline:
                    return work
                await room.wait(seen, deadline)
