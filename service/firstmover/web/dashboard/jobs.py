"""Slow reads that pages share, so that reloading or opening more tabs adds no work."""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

KEPT = 32
FRESH_SECONDS = 300
PATIENCE_SECONDS = 20
"""Well within a proxy's timeout. The page then asks again."""

T = TypeVar("T")


class Jobs(Generic[T]):
    """Runs one at a time, which leaves threads free for creating sessions and importing."""

    def __init__(self) -> None:
        self._tasks: OrderedDict[Hashable, asyncio.Task[tuple[T, float]]] = OrderedDict()
        self._turn = asyncio.Lock()

    async def result(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> T:
        """Raises TimeoutError while the work goes on."""
        if key not in self._tasks or _is_spent(self._tasks[key]):
            self._tasks[key] = asyncio.create_task(self._run(work))
        self._tasks.move_to_end(key)
        for old in [old for old, task in self._tasks.items() if task.done()][:-KEPT]:
            del self._tasks[old]
        return (await asyncio.wait_for(asyncio.shield(self._tasks[key]), PATIENCE_SECONDS))[0]

    async def _run(self, work: Callable[[], Awaitable[T]]) -> tuple[T, float]:
        async with self._turn:
            return await work(), time.monotonic()


def _is_spent(task: asyncio.Task[tuple[T, float]]) -> bool:
    if not task.done():
        return False
    if task.cancelled() or task.exception():
        return True
    return time.monotonic() - task.result()[1] > FRESH_SECONDS
