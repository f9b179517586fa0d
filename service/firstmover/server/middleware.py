"""What every request passes through. Plain ASGI, since it is on the path of each answer."""

import logging
import re
from functools import cache
from http import HTTPMethod
from time import perf_counter

from prometheus_client import Counter, Histogram
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firstmover.server import metrics
from firstmover.store.records import ID_PATTERN

_METHODS = frozenset(method.value for method in HTTPMethod)
_FOLLOWER_ROUTE = re.compile(r"/v1/sessions/[^/]+/(followers|brief|claims|responses|replies|bonus)")

log = logging.getLogger("firstmover.requests")


class Observer:
    """Counts and logs a request by its route's template. A path or a query could hold a token."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        status = 500

        async def note_status(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        metrics.OPEN.inc()
        started = perf_counter()
        try:
            await self.app(scope, receive, note_status)
        finally:
            _record(scope, status, perf_counter() - started)
            metrics.OPEN.dec()


def _record(scope: Scope, status: int, seconds: float) -> None:
    method = scope["method"] if scope["method"] in _METHODS else "other"
    route = getattr(scope.get("route"), "path", "other")
    requests, durations = _series(method, route, status)
    requests.inc()
    durations.observe(seconds)
    level = {500: logging.ERROR, 429: logging.WARNING}.get(status, logging.DEBUG)
    if log.isEnabledFor(level):
        session_id = scope.get("path_params", {}).get("session_id", "")
        fields = {
            "method": method,
            "route": route,
            "status": status,
            "ms": round(1000 * seconds, 1),
            "session": session_id if re.fullmatch(ID_PATTERN, session_id) else None,
            "client": scope["client"][0][:64] if scope.get("client") else None,
        }
        log.log(level, "request", extra={"fields": fields})


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return metrics.REQUESTS.labels(method, route, status), metrics.SECONDS.labels(method, route)


class Prefix:
    """Serves under the public URL's path, whether or not the proxy strips it."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self.prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["root_path"] = self.prefix
            if scope["path"] == self.prefix:
                scope["path"] += "/"
            elif not scope["path"].startswith(self.prefix + "/"):
                scope["path"] = self.prefix + scope["path"]
        await self.app(scope, receive, send)


class FollowerCors:
    """Opens the follower's routes, and no others, to pages from these origins."""

    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        self.app = app
        self.opened = CORSMiddleware(
            app,
            allow_origins=origins,
            allow_methods=["GET", "POST", "DELETE"],
            allow_headers=["Authorization", "Idempotency-Key"],
            expose_headers=["Retry-After"],
            max_age=7200,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        route = _FOLLOWER_ROUTE.fullmatch(path)
        is_open = route and (route[1], scope["method"]) != ("followers", "GET")
        await (self.opened if is_open else self.app)(scope, receive, send)
