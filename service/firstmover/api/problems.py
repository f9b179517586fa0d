"""Errors as RFC 9457 problem documents."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from firstmover.api.throttle import Throttled
from firstmover.game.errors import InputError, describe
from firstmover.sessions import errors
from firstmover.store.errors import StoreUnavailable

MEDIA_TYPE = "application/problem+json"
MAX_FAULTS = 10
RETRY_SOON = {"Retry-After": "1"}

STATUS_OF: dict[type[errors.Refusal], int] = {
    errors.Unauthorized: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
}
_EXPECTED = (InputError, errors.Refusal, StoreUnavailable)
"""What a sound operation on a session may raise."""

log = logging.getLogger(__name__)


class Fault(BaseModel):
    field: str
    message: str


class Problem(BaseModel):
    """An RFC 9457 problem document. `detail` names the field and the mend."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "type": "about:blank",
                    "title": "Unprocessable Entity",
                    "status": 422,
                    "detail": "leader[0].start: is required",
                    "errors": [{"field": "leader[0].start", "message": "is required"}],
                }
            ]
        }
    )

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    errors: list[Fault] = []


def problem(
    status: int,
    detail: str,
    headers: Mapping[str, str] | None = None,
    faults: Sequence[Fault] = (),
) -> Response:
    document = Problem(
        title=HTTPStatus(status).phrase, status=status, detail=_printable(detail), errors=[*faults]
    )
    challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return Response(
        document.model_dump_json(), status, {**challenge, **(headers or {})}, MEDIA_TYPE
    )


def status_of(refusal: errors.Refusal) -> int:
    return next(status for kind, status in STATUS_OF.items() if isinstance(refusal, kind))


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {code: {"description": HTTPStatus(code).phrase, "content": content} for code in statuses}


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _invalid(pairs: Sequence[tuple[str, str]]) -> Response:
    faults = [
        Fault(field=_printable(field or "body"), message=_printable(message))
        for field, message in pairs[:MAX_FAULTS]
    ]
    return problem(422, "; ".join(f"{f.field}: {f.message}" for f in faults), faults=faults)


async def _explain(_: Request, error: Exception) -> Response:
    """The reply to one of the expected errors."""
    if isinstance(error, InputError):
        return _invalid([(error.field, error.problem)])
    if isinstance(error, errors.Refusal):
        return problem(status_of(error), str(error))
    log.warning("the database is unavailable: %s", error)
    detail = "the database is unavailable; send the same request again shortly"
    return problem(503, detail, RETRY_SOON)


def install(app: FastAPI) -> None:
    for kind in _EXPECTED:
        app.add_exception_handler(kind, _explain)

    @app.exception_handler(RequestValidationError)
    async def _malformed(_: Request, error: RequestValidationError) -> Response:
        # A huge bad list has a fault for each item, and the first few tell enough.
        return _invalid(describe(error.errors()[: 100 * MAX_FAULTS]))

    @app.exception_handler(Throttled)
    async def _throttled(_: Request, error: Throttled) -> Response:
        return problem(429, str(error), {"Retry-After": str(error.seconds)})

    @app.exception_handler(HTTPException)
    async def _http(_: Request, error: HTTPException) -> Response:
        return problem(error.status_code, error.detail, error.headers)

    @app.exception_handler(ClientDisconnect)
    async def _hung_up(_: Request, error: ClientDisconnect) -> Response:
        return problem(400, "body: the connection closed before all of it came")

    @app.exception_handler(Exception)
    async def _fault(_: Request, error: Exception) -> Response:
        return problem(500, "the server hit a fault of its own; its log has the cause")
