"""A leader who plays asks what to set, and tells what happened."""

from fastapi import Request

from firstmover.api.context import IdempotencyKey, Limit, SessionId, api_router, service_of
from firstmover.api.problems import documented
from firstmover.methods.interface import Recommendation
from firstmover.sessions.leading import advice, asks, tells

router = api_router("playing", leader=True)


@router.post("/{session_id}/ask", responses=documented(409))
async def ask(
    request: Request,
    session_id: SessionId,
    wanted: asks.Ask | None = None,
    idempotency_key: IdempotencyKey = None,
) -> asks.Plays:
    """What to play next. It waits for a fit that is under way, so it reflects the last tell.

    Each call makes new asks, unless it repeats an `Idempotency-Key`. `probes` is empty while the
    session is paused or has ended.
    """
    return await service_of(request).ask(session_id, wanted or asks.Ask(), idempotency_key)


@router.get("/{session_id}/asks")
async def list_open_asks(request: Request, session_id: SessionId, limit: Limit = 100) -> asks.Plays:
    """The asks whose results have not been told, the newest first."""
    return await service_of(request).run(asks.open_asks, session_id, limit)


@router.post("/{session_id}/tell", responses=documented(409))
async def tell(
    request: Request,
    session_id: SessionId,
    results: tells.Tell,
    idempotency_key: IdempotencyKey = None,
) -> tells.TellReceipts:
    """What was played and what happened, in any order and at any time. All is stored, or nothing.

    A result with a `probe` is safe to send again. One without needs an `Idempotency-Key` for that.
    """
    return await service_of(request).tell(session_id, results, idempotency_key)


@router.post("/{session_id}/predictions", responses=documented(409))
async def predict(
    request: Request, session_id: SessionId, points: advice.Points
) -> advice.Predictions:
    """The mean response and the formula's value at each point, from every answer so far."""
    await service_of(request).close_rounds(session_id)
    return await service_of(request).run_slow(advice.predictions, session_id, points)


@router.post("/{session_id}/recommendation")
async def recommend(
    request: Request, session_id: SessionId, given: advice.Circumstances | None = None
) -> Recommendation:
    """The best x for a context, with no exploring in it. Nothing is stored."""
    await service_of(request).catch_up(session_id)
    given = given or advice.Circumstances()
    return await service_of(request).run_slow(advice.recommendation, session_id, given)
