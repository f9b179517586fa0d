"""Routes for load balancers and supervisors."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel

from firstmover.api.context import service_of
from firstmover.api.problems import documented
from firstmover.store.store import Store

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/healthz", responses=documented(503))
async def check_health(request: Request) -> Health:
    """200 when the database answers."""
    await service_of(request).run(Store.ping)
    return Health()
