"""The leader creates, reads and steers sessions."""

from typing import Annotated

from fastapi import Query, Request

from firstmover.api.context import (
    IdempotencyKey,
    Limit,
    SessionId,
    api_router,
    service_of,
    show_session,
)
from firstmover.api.problems import documented
from firstmover.game.spec import Spec
from firstmover.sessions import lifecycle
from firstmover.sessions.leading import amendments
from firstmover.sessions.views import documents, reports
from firstmover.store.records import Status

router = api_router("sessions", leader=True)


@router.post("", status_code=201)
async def create_session(
    request: Request,
    spec: Spec,
    idempotency_key: IdempotencyKey = None,
) -> documents.Session:
    """Start a session. Give its `join_url` or its `invite` to followers."""
    session_id = await service_of(request).run_slow(lifecycle.create, spec, idempotency_key)
    return await show_session(request, session_id)


@router.get("")
async def list_sessions(
    request: Request,
    after: Annotated[
        str | None, Query(pattern=reports.CURSOR_PATTERN, description="The last page's `next`.")
    ] = None,
    status: Annotated[Status | None, Query(description="Only sessions with this status.")] = None,
    limit: Limit = 100,
) -> documents.SessionPage:
    """Sessions, the newest first."""
    return await service_of(request).run(reports.session_page, after, status, limit)


@router.get("/{session_id}")
async def get_session(request: Request, session_id: SessionId) -> documents.Session:
    """The session's status and recommendation."""
    return await show_session(request, session_id)


@router.patch("/{session_id}", responses=documented(409))
async def tune_session(
    request: Request, session_id: SessionId, changes: amendments.Changes
) -> documents.Session:
    """Change bounds, constraints, constants, the formula, or the gradient method's settings.

    The session keeps its id, its links and every response. The change is part of the history.
    """
    await service_of(request).catch_up(session_id)
    await service_of(request).run_slow(amendments.amend, session_id, changes)
    return await show_session(request, session_id)


@router.delete("/{session_id}", status_code=204)
async def delete_session(request: Request, session_id: SessionId) -> None:
    """Delete the session and every response to it, for good."""
    await service_of(request).run_slow(lifecycle.delete, session_id)


@router.post("/{session_id}/pause", responses=documented(409))
async def pause_session(request: Request, session_id: SessionId) -> documents.Session:
    """Hand out no more probes. Answers to those already leased still count."""
    await service_of(request).run(lifecycle.pause, session_id)
    return await show_session(request, session_id)


@router.post("/{session_id}/resume", responses=documented(409))
async def resume_session(request: Request, session_id: SessionId) -> documents.Session:
    """Go on after a pause or a failure."""
    await service_of(request).run(lifecycle.resume, session_id)
    return await show_session(request, session_id)


@router.post("/{session_id}/extend")
async def extend_session(
    request: Request, session_id: SessionId, extension: lifecycle.Extension
) -> documents.Session:
    """Raise the budget, or the cap on followers. A finished session runs again."""
    await service_of(request).run_slow(lifecycle.extend, session_id, extension)
    return await show_session(request, session_id)


@router.post("/{session_id}/finish")
async def finish_session(request: Request, session_id: SessionId) -> documents.Session:
    """End the session now. Answers that still arrive are kept as late."""
    await service_of(request).run(lifecycle.finish, session_id)
    return await show_session(request, session_id)
