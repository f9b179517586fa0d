"""The leader reads, verifies, restores and forks a history."""

from typing import Annotated

from fastapi import Query, Request
from fastapi.responses import StreamingResponse

from firstmover.api.body_limit import MIB
from firstmover.api.context import (
    MAX_NUMBER,
    IdempotencyKey,
    Limit,
    SessionId,
    api_router,
    service_of,
    show_session,
)
from firstmover.sessions.history import fork, restore
from firstmover.sessions.views import documents, reports

router = api_router("history", leader=True)

MAX_REPLAY_BYTES = 256 * MIB


class JsonLines(StreamingResponse):
    media_type = "application/jsonl"


@router.get("/{session_id}/rounds")
async def list_rounds(
    request: Request,
    session_id: SessionId,
    after: Annotated[int, Query(ge=-1, le=MAX_NUMBER, description="A round's index.")] = -1,
    limit: Limit = 100,
) -> documents.RoundPage:
    """Closed rounds, in order. A page of large rounds may be shorter than `limit`."""
    await service_of(request).catch_up(session_id)
    return await service_of(request).run_slow(reports.round_page, session_id, after, limit)


@router.get("/{session_id}/replay", response_class=JsonLines)
async def stream_replay(
    request: Request,
    session_id: SessionId,
    after: Annotated[int, Query(ge=0, le=MAX_NUMBER, description="A record's `seq`.")] = 0,
) -> JsonLines:
    """The whole history as JSON Lines, in order. It holds no token."""
    service = service_of(request)
    await service.catch_up(session_id)
    return JsonLines(service.stream(reports.replay(service.store, session_id, after)))


@router.get("/{session_id}/replay/verify")
async def verify_replay(request: Request, session_id: SessionId) -> documents.Verdict:
    """Recompute every round from its stored responses, and name the first mismatch."""
    return await service_of(request).verify(session_id)


@router.post(
    "/restore",
    status_code=201,
    max_body_size=MAX_REPLAY_BYTES,
    openapi_extra={
        "requestBody": {
            "required": True,
            "description": "A replay, as it was saved.",
            "content": {JsonLines.media_type: {"schema": {"type": "string"}}},
        }
    },
)
async def restore_session(
    request: Request, idempotency_key: IdempotencyKey = None
) -> documents.Session:
    """Make a whole session from a replay. It keeps its id if that is free, and gets new invites."""
    body = await request.body()
    session_id = await service_of(request).run_slow(restore.restore, body, idempotency_key)
    return await show_session(request, session_id)


@router.post("/{session_id}/forks", status_code=201)
async def fork_session(
    request: Request,
    session_id: SessionId,
    branch: fork.Fork | None = None,
    idempotency_key: IdempotencyKey = None,
) -> documents.Session:
    """Start a new session from this one's history, with other settings or another cost."""
    service = service_of(request)
    await service.catch_up(session_id)
    fork_id = await service.run_slow(fork.fork, session_id, branch or fork.Fork(), idempotency_key)
    return await show_session(request, fork_id)
