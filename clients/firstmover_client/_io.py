"""The few things that differ between blocking and async code.

The SDK's logic is written once, as coroutines over `Io`. With `BlockingIo` they never suspend,
so `finish` runs one to its end with no event loop, even inside a notebook's running loop.
"""

import asyncio
import functools
import inspect
import ipaddress
import ssl
import threading
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import IO, Any, Concatenate, ParamSpec, Protocol, TypeVar

import httpx

P = ParamSpec("P")
T = TypeVar("T")
Chore = Callable[[], Coroutine[Any, Any, None]]


class Io(Protocol):
    async def send(self, request: httpx.Request, sink: IO[bytes] | None) -> httpx.Response:
        """The whole reply. The body of a successful one goes to the sink, if there is one."""

    async def sleep(self, seconds: float) -> None: ...

    async def call(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call a user's function, which may be slow."""

    def repeating(self, chore: Chore, seconds: float) -> AbstractAsyncContextManager[None]:
        """Do the chore in the background at this interval, while the block runs."""

    async def close(self) -> None: ...


class BlockingIo:
    def __init__(self, url: httpx.URL, transport: httpx.BaseTransport | None) -> None:
        self._http = httpx.Client(transport=transport, **_connection_options(url))

    async def send(self, request: httpx.Request, sink: IO[bytes] | None) -> httpx.Response:
        reply = self._http.send(request, stream=True)
        try:
            if sink is not None and reply.is_success:
                sink.writelines(reply.iter_bytes())
            else:
                reply.read()
        finally:
            reply.close()
        return reply

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)  # noqa: ASYNC251 - blocking is this class's job

    async def call(self, function: Callable[..., Any], *args: Any) -> Any:
        result = function(*args)
        if inspect.iscoroutine(result):
            result.close()
            raise TypeError("the function is async; use follow_async or AsyncFollower")
        return result

    @asynccontextmanager
    async def repeating(self, chore: Chore, seconds: float) -> AsyncIterator[None]:
        over = threading.Event()

        def repeat() -> None:
            while not over.wait(seconds):
                finish(chore())

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    async def close(self) -> None:
        self._http.close()


class AsyncIo:
    def __init__(self, url: httpx.URL, transport: httpx.AsyncBaseTransport | None) -> None:
        self._http = httpx.AsyncClient(transport=transport, **_connection_options(url))

    async def send(self, request: httpx.Request, sink: IO[bytes] | None) -> httpx.Response:
        reply = await self._http.send(request, stream=True)
        try:
            if sink is not None and reply.is_success:
                async for chunk in reply.aiter_bytes():
                    sink.write(chunk)
            else:
                await reply.aread()
        finally:
            await reply.aclose()
        return reply

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def call(self, function: Callable[..., Any], *args: Any) -> Any:
        if inspect.iscoroutinefunction(function):
            return await function(*args)
        result = await asyncio.to_thread(_call_in_thread, function, *args)
        return await result if inspect.isawaitable(result) else result

    @asynccontextmanager
    async def repeating(self, chore: Chore, seconds: float) -> AsyncIterator[None]:
        async def repeat() -> None:
            while True:
                await asyncio.sleep(seconds)
                await chore()

        task = asyncio.create_task(repeat())
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def close(self) -> None:
        await self._http.aclose()


def _call_in_thread(function: Callable[..., Any], *args: Any) -> Any:
    try:
        return function(*args)
    except StopIteration as error:
        # A future cannot hold this one exception, and whoever awaits it would wait for ever.
        raise RuntimeError("the function raised StopIteration") from error


def finish(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine that never suspends."""
    try:
        coroutine.send(None)
    except StopIteration as end:
        result: T = end.value
        return result
    coroutine.close()
    raise RuntimeError("a blocking call tried to suspend")


def blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, T]],
) -> Callable[Concatenate[Any, P], T]:
    """A method of `self._core` as a blocking one, with the same signature and docstring."""

    @functools.wraps(method)
    def call(self: Any, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return finish(method(self._core, *args, **kwargs))

    return call


def _connection_options(url: httpx.URL) -> dict[str, Any]:
    if url.scheme == "http" and _is_loopback(url.host):
        # A proxy cannot reach this machine's loopback, and loading certificates is slow.
        return {"trust_env": False, "verify": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}
    return {"verify": _certificates()}


@functools.cache
def _certificates() -> ssl.SSLContext:
    """Loaded once, however many followers a process runs."""
    return httpx.create_ssl_context()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
