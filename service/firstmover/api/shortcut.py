"""A short way to the two routes that every answer takes.

FastAPI's routing and dependencies cost half as much as storing the answer. So a small, well-formed
request goes straight to its endpoint. Any other takes the usual way, which explains what is wrong.
"""

import json
import re

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firstmover.api import problems
from firstmover.api.context import FOLLOWER_TOKEN
from firstmover.api.routes import following
from firstmover.sessions.errors import Unauthorized

LARGEST_BODY = 65_536

_PATH = re.compile(r"/v1/sessions/([0-9a-f]+)/(claims|responses)")
_ROUTES = {route.name: route for route in following.router.routes if isinstance(route, APIRoute)}
_TARGETS: dict[str, tuple[APIRoute, type[following.Claim | following.Responses]]] = {
    "claims": (_ROUTES["claim_probes"], following.Claim),
    "responses": (_ROUTES["submit_responses"], following.Responses),
}


class Shortcut:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "").removeprefix(scope.get("root_path", ""))
        found = scope.get("method") == "POST" and _PATH.fullmatch(path)
        if not (found and _is_small(request := Request(scope, receive))):
            await self.app(scope, receive, send)
            return
        session_id, (route, model) = found[1], _TARGETS[found[2]]
        try:
            body = await request.body()
            token, given = await FOLLOWER_TOKEN(request), model.model_validate(json.loads(body))
        except ClientDisconnect:
            await self.app(scope, receive, send)
            return
        except (Unauthorized, ValueError, RecursionError):
            await self.app(scope, _again(body, receive), send)
            return
        scope.update(route=route, path_params={"session_id": session_id})
        try:
            reply = await route.endpoint(request, session_id, token, given)
            response = Response(reply.model_dump_json(), media_type="application/json")
        except problems.EXPECTED as error:
            response = await problems.explain(request, error)
        await response(scope, receive, send)


def _is_small(request: Request) -> bool:
    headers = request.headers
    length = headers.get("content-length", "")
    return length.isdecimal() and int(length) <= LARGEST_BODY and "transfer-encoding" not in headers


def _again(body: bytes, receive: Receive) -> Receive:
    """Gives the body that was already read, and then whatever follows it."""
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again
