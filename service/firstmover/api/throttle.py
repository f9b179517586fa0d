"""Limits on failed logins and on joins. Each process keeps its own counts, in bounded memory."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ipaddress import IPv6Address, IPv6Network
from typing import Any

from starlette.requests import Request

from firstmover.sessions.people import tokens

WINDOW_SECONDS = 600
MAX_FAILED_LOGINS = 100
MAX_JOINS = 5_000
MAX_ADDRESSES = 20_000
UNGUESSABLE_LENGTH = 32


class Throttled(Exception):
    """Too many attempts came from one address. Shown as 429 with Retry-After."""

    def __init__(self, what: str, seconds: int) -> None:
        super().__init__(f"too many {what} from this address; try again in {seconds} s")
        self.seconds = seconds


class Allowance:
    """A token bucket for each key: `limit` at once, and `limit` more in each window."""

    def __init__(self, what: str, limit: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._what, self._limit, self._clock = what, limit, clock
        self._per_second = limit / WINDOW_SECONDS
        self._spent: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def __len__(self) -> int:
        return len(self._spent)

    def _used(self, key: str) -> float:
        now = self._clock()
        used, then = self._spent.get(key, (0, now))
        return max(used - (now - then) * self._per_second, 0)

    def check(self, key: str) -> None:
        excess = self._used(key) + 1 - self._limit
        if excess > 0:
            raise Throttled(self._what, math.ceil(excess / self._per_second))

    def spend(self, key: str) -> None:
        self._spent[key] = self._used(key) + 1, self._clock()
        _keep_recent(self._spent, key)


class Throttle:
    """Call it on the event loop only."""

    def __init__(self, failed_logins: int = MAX_FAILED_LOGINS, joins: int = MAX_JOINS) -> None:
        self._failures = Allowance("wrong keys", failed_logins)
        self._joins = Allowance("joins", joins)
        self._leaders: OrderedDict[str, None] = OrderedDict()

    def logs_in(self, request: Request, offered: str, key: str) -> bool:
        """Whether `offered` is the key. Raises `Throttled` after too many that were not."""
        address = client_address(request)
        right = tokens.matches(offered, key)
        # Refusing the right key too is what slows a guesser. It would also let a neighbour lock
        # the leader out, so it is spared where the leader is at work or guessing is hopeless.
        if not (right and (address in self._leaders or len(key) >= UNGUESSABLE_LENGTH)):
            self._failures.check(address)
        if right:
            self._leaders[address] = None
            _keep_recent(self._leaders, address)
        else:
            self._failures.spend(address)
        return right

    @contextmanager
    def joining(self, request: Request, session_id: str) -> Iterator[None]:
        """Wraps a join by invite. One that fails is free, so a stale link locks nobody out."""
        key = f"{client_address(request)} {session_id}"
        self._joins.check(key)
        yield
        self._joins.spend(key)


def client_address(request: Request) -> str:
    """Uvicorn has already applied X-Forwarded-For, if a trusted proxy sent it."""
    host = request.client.host[:64] if request.client else ""
    if ":" in host:
        with suppress(ValueError):
            address = IPv6Address(host)
            # One subscriber has a whole /64 to choose from.
            return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
    return host


def _keep_recent(entries: OrderedDict[str, Any], key: str) -> None:
    entries.move_to_end(key)
    if len(entries) > MAX_ADDRESSES:
        entries.popitem(last=False)
