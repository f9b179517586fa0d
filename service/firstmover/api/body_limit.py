"""The limit on a request's body, refused as a problem document."""

from starlette.middleware.body_limit import MAX_BODY_SIZE_SCOPE_KEY, RequestBodyLimitMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firstmover.api.problems import problem

MIB = 2**20
MAX_BODY_BYTES = 16 * MIB
"""A route may set another with `max_body_size`."""


class BodyLimit:
    """Starlette's limiter, whose own refusal is plain text that does not give the limit."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = RequestBodyLimitMiddleware(app, MAX_BODY_BYTES)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        replaced = False

        async def explain(message: Message) -> None:
            nonlocal replaced
            if message["type"] == "http.response.start" and message["status"] == 413:
                replaced = True
                limit = scope.get(MAX_BODY_SIZE_SCOPE_KEY, MAX_BODY_BYTES) / MIB
                detail = f"body: is over this route's limit of {limit:g} MiB"
                await problem(413, detail)(scope, receive, send)
            elif not replaced:
                await send(message)

        await self.app(scope, receive, explain)
