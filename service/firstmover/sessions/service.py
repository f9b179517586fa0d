"""The sessions' functions for an event loop: off the loop, with waiting, and with rounds closed."""

import asyncio
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from firstmover.game.errors import InputError
from firstmover.sessions import games
from firstmover.sessions.errors import NotFound
from firstmover.sessions.history.verify import History, SpotCheck, spot_check, verify
from firstmover.sessions.leading import asks, tells
from firstmover.sessions.loaded import compiled_game
from firstmover.sessions.play import answers, claims, cost_requests, rounds, spares
from firstmover.sessions.play.claims import Offer
from firstmover.sessions.play.leasing import Terms
from firstmover.sessions.views import documents, reports
from firstmover.sessions.waiting import Rooms
from firstmover.sessions.writer import Writer
from firstmover.store import listener
from firstmover.store.errors import StoreUnavailable
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.store import Store, Transaction

P = ParamSpec("P")
T = TypeVar("T")
Operation = Callable[Concatenate[Store, P], T]
Gone = Callable[[], Awaitable[bool]]
"""Whether the client that asked has hung up."""

FITS_TO_READ = 2
"""After so many, one has read a given answer: the first may have begun before it came."""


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
        self._proposing = ThreadPoolExecutor(8, "proposing")
        self._background: dict[str, asyncio.Task[None]] = {}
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
            for task in self._background.values():
                task.cancel()
            for pool in (self._quick, self._fitting, self._slow, self._proposing):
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
            # A round may be to open before those fits, and a recommendation due after them.
            for _ in range(FITS_TO_READ + 2):
                if not row.due:
                    break
                await self._run_method(session_id, rounds.catch_up)
                seen, row = row.round, await self.run(reports.row_of, session_id)
                if row.round > seen and row.round_complete:
                    break  # That is the work of followers who are still answering.
        return row

    async def close_rounds(self, session_id: str) -> None:
        """Wait until no round is to close or open on the answers that are in now."""
        for _ in range(FITS_TO_READ + 1):
            row = await self.run(reports.row_of, session_id)
            if not (row.due and (row.round_complete or row.awaits_round)):
                return
            await self._run_method(session_id, rounds.catch_up)

    def _close_rounds_soon(self, session_id: str) -> None:
        """Do that while nobody waits. Should it fail, the next request will do it."""

        async def close() -> None:
            try:
                with suppress(StoreUnavailable, NotFound):
                    await self.close_rounds(session_id)
            finally:
                del self._background[session_id]

        if session_id not in self._background:
            self._background[session_id] = asyncio.create_task(close())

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
        return await self._check(session_id, verify)

    async def spot_check(self, session_id: str) -> SpotCheck:
        """Likewise, with a bounded number of fits."""
        return await self._check(session_id, spot_check)

    async def _check(self, session_id: str, check: Callable[[History], T]) -> T:
        await self.catch_up(session_id)
        return await self.run_slow(lambda store: check(partial(reports.records, store, session_id)))

    async def watch(self, session_id: str) -> AsyncIterator[SessionRow]:
        """The session now, then after each change or pause in polling, until the server stops."""
        with self.rooms.enter(session_id) as room:
            while not self.draining:
                seen = room.generation
                yield await self.catch_up(session_id)
                await room.wait(seen)

    async def claim(
        self, session_id: str, token: str, count: int, terms: Terms, wait: float, gone: Gone
    ) -> documents.Work:
        """Lease up to `count` slots, waiting up to `wait` seconds for the first."""
        claim = partial(self._claim, session_id, token, count, terms)
        if not wait:
            return (await claim()).work
        loop = asyncio.get_running_loop()
        deadline = loop.time() + wait
        with self.rooms.enter(session_id) as room:
            seen = room.generation
            offer = room.turned_away.pop(token, None) or await claim()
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
                    offer = await claim()
                    if offer.exhausted is not None and room.generation == seen:
                        room.exhausted[offer.role] = offer.exhausted
        return offer.work

    async def _claim(self, session_id: str, token: str, count: int, terms: Terms) -> Offer:
        offer = await self._lease(session_id, token, count, terms)
        return await self._find_work(offer, session_id, token, count, terms)

    async def _lease(self, session_id: str, token: str, count: int, terms: Terms) -> Offer:
        return await self._write(
            session_id, token, lambda db: claims.claim(db, session_id, token, count, terms)
        )

    async def _write(self, session_id: str, token: str, run: Callable[[Transaction], T]) -> T:
        while True:
            with suppress(games.NotCompiled):
                return await self._writer.run(session_id, token, run)
            await _in(self._fitting, partial(compiled_game, self.store, session_id))

    async def _find_work(
        self, offer: Offer, session_id: str, token: str, count: int, terms: Terms
    ) -> Offer:
        """Mend an empty offer: with spare probes, or by waiting for the next round."""
        patience = FITS_TO_READ if offer.patient else 0
        while not offer.work.probes:
            idle = count and not (offer.spares_wanted or offer.work.done)
            if offer.due and (patience > 0 or idle):
                patience -= 1
                close = partial(claims.claim_after_method, token=token, count=count, terms=terms)
                own = await self._run_method(session_id, close)
                offer = own or await self._lease(session_id, token, count, terms)
            elif offer.spares_wanted:
                wanted = (self.store, session_id, offer.context, offer.spares_wanted)
                more = await _in(self._proposing, partial(spares.for_follower, *wanted))
                offer = await self._lease(session_id, token, count, terms._replace(spares=more))
                if not more.points:
                    break
            else:
                break
        if offer.due:
            self._close_rounds_soon(session_id)
        return offer

    async def respond(
        self, session_id: str, token: str, given: Sequence[answers.Answer], count: int, terms: Terms
    ) -> documents.Receipts:
        """Store the answers, close the round if they complete it, and lease `count` more slots."""
        with self.rooms.enter(session_id) as room:
            seen = room.generation
            results, offer = await self._write(
                session_id,
                token,
                lambda db: answers.respond(db, session_id, token, given, count, terms),
            )
            # The answers are committed, so acknowledge them even if the round cannot close now.
            with suppress(StoreUnavailable, InputError):
                terms = terms._replace(context=offer.context)
                offer = await self._find_work(offer, session_id, token, count, terms)
            if offer.exhausted is not None and room.generation == seen:
                room.turned_away[token] = offer  # Its long poll comes next, and need not look.
        return documents.Receipts(**vars(offer.work), results=results)

    async def ask(self, session_id: str, request: asks.Ask, key: str | None = None) -> asks.Plays:
        """What the leader should play next, once a fit has read what they have told."""
        ask = partial(asks.ask, self.store, session_id, request, key)
        for _ in range(FITS_TO_READ + 1):
            await self.close_rounds(session_id)
            plays = await _in(self._proposing, ask)
            if plays.probes or plays.status != "running":
                break  # Otherwise somebody's answer has just completed the round.
        return plays

    async def tell(
        self, session_id: str, request: tells.Tell, key: str | None = None
    ) -> tells.TellReceipts:
        """Store what the leader played. A fit that this makes due runs after the reply."""
        receipts = await self.run(tells.tell, session_id, request, key)
        self._close_rounds_soon(session_id)
        return receipts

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
