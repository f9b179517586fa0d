"""Waiting for a session to change, while holding no thread and no connection."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from firstmover.sessions.play.claims import Offer

POLL_SECONDS = 0.5
"""Waiters look again this often: a lease expires silently, and a notification can be lost."""
CLAIMS_AT_ONCE = 8
"""So many waiters look for a slot together, and so can share a commit."""


class Room:
    """All who wait on one session in this process."""

    def __init__(self) -> None:
        self.occupants = 0
        self.generation = 0
        self.turn = asyncio.Semaphore(CLAIMS_AT_ONCE)
        self.exhausted: dict[str, int] = {}
        """By role, the `Offer.exhausted` of a claim in this generation that found no slot left."""
        self.turned_away: dict[str, Offer] = {}
        """By token, the empty offers that came with an answer's receipt in this generation."""
        self._woken = asyncio.Event()
        self._timer = self._next_poll()

    def _next_poll(self) -> asyncio.TimerHandle:
        return asyncio.get_running_loop().call_later(POLL_SECONDS, self.wake)

    def wake(self) -> None:
        """Start a new generation, so that every waiter looks again."""
        self.generation += 1
        self.exhausted, self.turned_away = {}, {}
        self._woken.set()
        self._woken = asyncio.Event()
        self._timer.cancel()
        self._timer = self._next_poll()

    async def wait(self, seen: int, deadline: float | None = None) -> None:
        """Return once the generation is past `seen`, or at the deadline on the loop's clock."""
        if self.generation == seen:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._woken.wait()

    def close(self) -> None:
        """Stop polling."""
        self._timer.cancel()


class Rooms:
    def __init__(self) -> None:
        self._rooms: dict[str, Room] = {}

    def __contains__(self, session_id: str) -> bool:
        return session_id in self._rooms

    @contextmanager
    def enter(self, session_id: str) -> Iterator[Room]:
        """The session's room, which lasts as long as somebody is in it."""
        if session_id not in self._rooms:
            self._rooms[session_id] = Room()
        room = self._rooms[session_id]
        room.occupants += 1
        try:
            yield room
        finally:
            room.occupants -= 1
            if not room.occupants:
                self._rooms.pop(session_id).close()

    def wake(self, session_id: str) -> None:
        """Wake those who wait on this session, if any do."""
        if room := self._rooms.get(session_id):
            room.wake()

    def wake_all(self) -> None:
        """Wake every waiter of this process."""
        for room in self._rooms.values():
            room.wake()
