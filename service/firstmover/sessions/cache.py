"""What a process remembers of each session, within a bound on memory."""

import threading
from collections import OrderedDict
from typing import Any, Generic, TypeVar

from firstmover.sessions import memory

T = TypeVar("T")

WORTH_GIVING_BACK = 16 * 2**20

_caches: list["SessionCache[Any]"] = []


class SessionCache(Generic[T]):
    """The least recently used go first, and the latest stays however large it is."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._entries: OrderedDict[str, tuple[T, int]] = OrderedDict()
        self._size = 0
        self._lock = threading.RLock()
        _caches.append(self)

    def get(self, session_id: str) -> T | None:
        """What is kept for the session, if anything."""
        with self._lock:
            if session_id not in self._entries:
                return None
            self._entries.move_to_end(session_id)
            return self._entries[session_id][0]

    def put(self, session_id: str, value: T, size: int) -> None:
        """Keep this for the session, in place of what it had. `size` is about its bytes."""
        with self._lock:
            self.drop(session_id)
            self._entries[session_id] = value, size
            self._size += size
            while self._size > self.limit and len(self._entries) > 1:
                self.drop(next(iter(self._entries)))

    def drop(self, session_id: str) -> int:
        """Returns the size of what was kept."""
        with self._lock:
            size = self._entries.pop(session_id)[1] if session_id in self._entries else 0
            self._size -= size
            return size


def forget(session_id: str) -> None:
    """Free all that was kept for a session that no longer exists."""
    if sum(cache.drop(session_id) for cache in _caches) > WORTH_GIVING_BACK:
        memory.give_back()
