"""What routes share: the service, the caller's token, and common parameters.

Dependencies are async because FastAPI would give each plain function a thread.
"""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from firstmover.api.problems import documented
from firstmover.api.throttle import Throttle
from firstmover.game.errors import InputError
from firstmover.sessions.errors import Unauthorized
from firstmover.sessions.service import Service
from firstmover.sessions.views import documents

MAX_NUMBER = 2_000_000_000
MAX_WAIT_SECONDS = 300


@dataclass(frozen=True)
class Site:
    """One running server."""

    service: Service
    api_key: str
    public_url: str | None
    throttle: Throttle = field(default_factory=Throttle)

    def logs_in(self, request: Request, offered: str) -> bool:
        """Whether this is the leader's key. Raises `Throttled` after too many wrong ones."""
        return self.throttle.logs_in(request, offered, self.api_key)


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site


def service_of(request: Request) -> Service:
    return site_of(request).service


def base_url(request: Request) -> str:
    return (site_of(request).public_url or str(request.base_url)).rstrip("/")


async def show_session(request: Request, session_id: str) -> documents.Session:
    return await service_of(request).session(session_id, base_url(request))


class Bearer(HTTPBearer):
    """Gives the token itself, and names its kind in the OpenAPI document."""

    def __init__(self, name: str, description: str) -> None:
        super().__init__(scheme_name=name, description=description)

    async def __call__(self, request: Request) -> str:  # type: ignore[override]
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not token.strip():
            raise Unauthorized("Authorization: send a token as `Authorization: Bearer TOKEN`")
        return token.strip()


LEADER_KEY = Bearer("leaderKey", "The leader's key: FIRSTMOVER_API_KEY.")
INVITE = Bearer("invite", "A session's invite.")
FOLLOWER_TOKEN = Bearer("followerToken", "The token that a follower got on joining.")


async def require_leader(request: Request, key: Annotated[str, Depends(LEADER_KEY)]) -> None:
    if not site_of(request).logs_in(request, key):
        raise Unauthorized("Authorization: this route needs the leader's key, and that is not it")


FollowerToken = Annotated[str, Depends(FOLLOWER_TOKEN)]
InviteToken = Annotated[str, Depends(INVITE)]
SessionId = Annotated[str, Path(description="The session's id.", examples=["3f9a1c0e5b7d2a4c6e81"])]
FollowerId = Annotated[int, Path(ge=1, le=MAX_NUMBER, description="The follower's id.")]
Limit = Annotated[int, Query(ge=1, le=1_000, description="The most items on a page.")]
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=200, description="Any unique text. A retry with it gets the same result."),
]


class JsonRoute(APIRoute):
    """Reads a body as JSON whatever its Content-Type, which `curl -d` gives as a form's.

    That is safe from forged cross-site forms, because these routes take no cookies.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        if self.body_field is None:
            return handle

        async def handle_as_json(request: Request) -> Response:
            others = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
            request.scope["headers"] = [*others, (b"content-type", b"application/json")]
            try:
                return await handle(Request(request.scope, request.receive))
            except HTTPException as error:
                if isinstance(error.__cause__, ValueError | RecursionError):
                    raise InputError("body", "is not JSON in UTF-8, or nests too deeply") from None
                raise

        return handle_as_json


def api_router(tag: str, *, leader: bool, prefix: str = "/v1/sessions") -> APIRouter:
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=JsonRoute,
        dependencies=[Depends(require_leader)] if leader else [],
        responses=documented(401, 404, 413, 422, 429, 503),
    )
