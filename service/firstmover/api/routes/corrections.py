"""The leader reviews what came in, and mends it."""

from typing import Annotated

from fastapi import Path, Query, Request

from firstmover.api.context import MAX_NUMBER, Limit, SessionId, api_router, service_of
from firstmover.api.problems import documented
from firstmover.sessions.leading import corrections

router = api_router("corrections", leader=True)


@router.get("/{session_id}/responses")
async def list_responses(
    request: Request,
    session_id: SessionId,
    before: Annotated[
        int | None, Query(ge=1, le=MAX_NUMBER, description="The last page's `next`.")
    ] = None,
    limit: Limit = 100,
) -> corrections.ResponsePage:
    """Responses, told plays and imported rows as they now read, the newest first."""
    return await service_of(request).run(corrections.response_page, session_id, before, limit)


@router.post("/{session_id}/corrections", responses=documented(409))
async def correct_responses(
    request: Request, session_id: SessionId, batch: corrections.CorrectionBatch
) -> corrections.StoredResponses:
    """Correct or retract responses. The recommendation reflects it when this returns.

    It is safe to retry. Steps that the gradient method has taken are not taken back.
    """
    service = service_of(request)
    corrected = await service.run_slow(corrections.correct, session_id, batch)
    await service.catch_up(session_id)
    return corrected


@router.get("/{session_id}/imports")
async def list_imports(request: Request, session_id: SessionId) -> corrections.StoredImports:
    """Every table that was imported."""
    return await service_of(request).run(corrections.imports, session_id)


@router.delete("/{session_id}/imports/{import_id}", status_code=204)
async def undo_import(
    request: Request,
    session_id: SessionId,
    import_id: Annotated[int, Path(ge=1, le=MAX_NUMBER, description="The import's id.")],
) -> None:
    """Take an import's rows out of use. They stay in the history, and it is safe to retry."""
    await service_of(request).run(corrections.undo_import, session_id, import_id)
    await service_of(request).catch_up(session_id)
