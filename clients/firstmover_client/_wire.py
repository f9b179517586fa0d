"""One request to the server: its retries, and its reply as a model or an error."""

import logging
import math
import random
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import IO, Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from firstmover_client import errors
from firstmover_client._encoding import encode
from firstmover_client._io import Io

FIRST_CONTACT_SECONDS = 3.0
"""Patience with an address that has never answered, since it is probably wrong."""
CONNECT_SECONDS = 5.0
READ_SECONDS = 120.0
SLOW_READ_SECONDS = 3_600.0
POLL_SECONDS = 20.0
"""A long poll, short enough for a proxy's idle limit."""
FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 5.0
WARN_AFTER_SECONDS = 10.0
FAULT_RETRIES = 2

_BUSY = (408, 429, 503)
_GATEWAY = (502, 504, *range(520, 531))
"""520 to 530 are what some gateways, such as Cloudflare, send while the server is away."""
_ERROR_OF: dict[int, type[errors.FirstmoverError]] = {
    401: errors.NotAllowed,
    403: errors.NotAllowed,
    404: errors.NotFound,
    409: errors.Conflict,
}

M = TypeVar("M", bound=BaseModel)

log = logging.getLogger("firstmover_client")


def web_address(text: str, field: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(text.strip())
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16:
            return url
    raise errors.BadInput(f"{field}: must be a web address, such as http://127.0.0.1:8000")


def bearer_token(text: str, field: str) -> str:
    token = text.strip()
    if not (token and token.isascii() and token.isprintable()):
        raise errors.BadInput(f"{field}: is empty, or holds a character that no token has")
    return token


class Wire:
    """Every request that the SDK makes is safe to repeat, so any of them may be retried."""

    def __init__(
        self, io: Io, url: httpx.URL, token: str, patience: float | None, usual_patience: float
    ) -> None:
        self.io, self.token = io, token
        bare = url.copy_with(query=None, fragment=None, username=None, password=None)
        self.url = str(bare).rstrip("/")
        self._patience, self._usual_patience = patience, usual_patience
        self._has_answered = False

    async def get(self, model: type[M], path: str, **params: Any) -> M:
        return self.parse(model, await self.request("GET", path, params=params))

    async def post(self, model: type[M], path: str, json: Any = None, **options: Any) -> M:
        return self.parse(model, await self.request("POST", path, json=json, **options))

    def parse(self, model: type[M], reply: httpx.Response) -> M:
        try:
            return model.model_validate_json(reply.content)
        except ValidationError as error:
            raise errors.ServerFault(
                f"the reply from {self.url} is not firstmover's; check the address",
                reply.status_code,
            ) from error

    async def request(
        self,
        method: str,
        path: str,
        *,
        json: Any = None,
        content: bytes | None = None,
        params: Mapping[str, Any] | None = None,
        creates: bool | str = False,
        sink: IO[bytes] | None = None,
        read_seconds: float = READ_SECONDS,
        persistent: bool = False,
        once: bool = False,
    ) -> httpx.Response:
        """`creates` adds an Idempotency-Key, or is one. A `persistent` request outwaits outages."""
        headers = {"Authorization": f"Bearer {self.token}", "User-Agent": "firstmover_client"}
        if json is not None:
            content, headers["Content-Type"] = encode(json), "application/json"
        if creates:
            key = str(uuid.uuid4()) if creates is True else str(creates)
            headers["Idempotency-Key"] = quote(key, safe="")
        request = httpx.Request(
            method,
            self.url + path,
            content=content,
            params={name: value for name, value in (params or {}).items() if value is not None},
            headers=headers,
            extensions={"timeout": httpx.Timeout(read_seconds, connect=CONNECT_SECONDS).as_dict()},
        )
        backoff = _Backoff(self.url, None if self._has_answered else time.monotonic())
        while True:
            if sink is not None:
                sink.seek(0)
                sink.truncate()
            try:
                reply = await self.io.send(request, sink)
            except httpx.RequestError as error:
                trouble, status, asked = str(error) or type(error).__name__, None, 0.0
            else:
                status = reply.status_code
                self._has_answered |= status not in _GATEWAY
                # An attempt whose reply was lost may already have done the deleting.
                if reply.is_success or (method == "DELETE" and status == 404 and backoff.failures):
                    return reply
                passing_fault = status == 500 and backoff.failures < FAULT_RETRIES
                if status not in _BUSY + _GATEWAY and not passing_fault:
                    raise self._refusal(reply)
                trouble, asked = str(self._refusal(reply)), _retry_after(reply)
            patience = 0.0 if once else self._patience_now(persistent)
            await self.io.sleep(backoff.pause(trouble, status, asked, patience))

    def _patience_now(self, persistent: bool) -> float:
        if self._patience is not None:
            return self._patience
        if not self._has_answered:
            return FIRST_CONTACT_SECONDS
        return math.inf if persistent else self._usual_patience

    def _refusal(self, reply: httpx.Response) -> errors.FirstmoverError:
        status = reply.status_code
        kind = _ERROR_OF.get(status, errors.BadInput if 400 <= status < 500 else errors.ServerFault)
        with suppress(ValidationError):
            problem = _Problem.model_validate_json(reply.content)
            if problem.detail != reply.reason_phrase:
                return kind(problem.detail, status, {f.field: f.message for f in problem.errors})
        place = reply.headers.get("Location", "").partition("/v1/")[0]
        advice = f"use {place}" if reply.is_redirect and place else "check the address"
        return kind(f"{self.url} answered {status} {reply.reason_phrase}; {advice}", status)


class _Fault(BaseModel):
    field: str
    message: str


class _Problem(BaseModel):
    detail: str
    errors: list[_Fault] = []


class _Backoff:
    """Pauses that double, with jitter so that a crowd does not come back all at once."""

    def __init__(self, url: str, since: float | None) -> None:
        """Patience counts from `since`, or else from the first failure."""
        self.failures = 0
        self._url = url
        self._since = since
        self._ceiling = FIRST_PAUSE_SECONDS
        self._warn_at = WARN_AFTER_SECONDS

    def pause(self, trouble: str, status: int | None, asked: float, patience: float) -> float:
        """Seconds until the next attempt. Raises once patience has run out."""
        self.failures += 1
        if self._since is None:
            self._since = time.monotonic()
        waited = time.monotonic() - self._since
        if waited + asked >= patience:
            advice = "try later" if status else "check the address, and that the server is running"
            raise errors.Unavailable(f"{self._url} is unavailable ({trouble}); {advice}", status)
        if waited >= self._warn_at:
            self._warn_at = 2 * waited
            log.warning("%s is unavailable (%s); still trying", self._url, trouble)
        # The system's generator leaves alone the stream that a user's simulation has seeded.
        pause = asked + self._ceiling * random.SystemRandom().uniform(0.5, 1)
        self._ceiling = min(2 * self._ceiling, LONGEST_PAUSE_SECONDS)
        return min(pause, patience - waited)


def _retry_after(reply: httpx.Response) -> float:
    header = reply.headers.get("Retry-After", "").strip()
    if header.isdecimal():
        return float(header)
    try:
        return max(float(parsedate_to_datetime(header).timestamp()) - time.time(), 0.0)
    except ValueError:
        return 0.0
