"""One copy of whatever is costly to build, for as long as somebody uses it."""

import hashlib
import threading
from collections.abc import Callable
from typing import Generic, TypeVar
from weakref import WeakValueDictionary

from pydantic_core import to_json

T = TypeVar("T")


class Shared(Generic[T]):
    """It keeps nothing alive itself, so it needs no bound."""

    def __init__(self) -> None:
        self._built: WeakValueDictionary[bytes, T] = WeakValueDictionary()
        self._turns: WeakValueDictionary[bytes, threading.Lock] = WeakValueDictionary()
        self._lock = threading.Lock()

    def get(self, source: object, build: Callable[[], T]) -> T:
        """What `build` makes of `source`. Threads that ask together wait for one build."""
        key = hashlib.sha256(to_json(source)).digest()
        with self._lock:
            turn = self._turns.setdefault(key, threading.Lock())
        with turn:
            built = self._built.get(key)
            if built is None:
                built = self._built[key] = build()
            return built
