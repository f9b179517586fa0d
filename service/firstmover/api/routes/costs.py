"""The leader's own client evaluates an external cost."""

from typing import Annotated, Literal

from fastapi import Query, Request
from pydantic import BaseModel

from firstmover.api.context import MAX_WAIT_SECONDS, SessionId, api_router, service_of
from firstmover.api.problems import documented
from firstmover.sessions.play import cost_requests
from firstmover.sessions.views import documents

router = api_router("external cost", leader=True)


class CostReceipt(BaseModel):
    outcome: Literal["accepted", "outdated"]


@router.get("/{session_id}/evaluations", responses=documented(409))
async def get_cost_request(
    request: Request,
    session_id: SessionId,
    wait: Annotated[
        float, Query(ge=0, le=MAX_WAIT_SECONDS, description="Seconds to wait for a request.")
    ] = 0,
) -> documents.CostWork:
    """The points at which the method needs the cost. The session waits until it is reported."""
    return await service_of(request).cost_request(session_id, wait)


@router.post("/{session_id}/evaluations", responses=documented(409))
async def report_cost(
    request: Request, session_id: SessionId, report: cost_requests.CostReport
) -> CostReceipt:
    """Report the cost. A retry, or a report that is no longer needed, is `outdated`."""
    outcome = await service_of(request).run(cost_requests.report, session_id, report)
    await service_of(request).catch_up(session_id)
    return CostReceipt(outcome=outcome)
