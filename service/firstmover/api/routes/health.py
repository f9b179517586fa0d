"""Routes for load balancers and supervisors."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel

from firstmover.api.context import service_of
from firstmover.api.problems import RETRY_SOON, documented
from firstmover.store.admin import migrate
from firstmover.store.errors import StoreError, StoreUnavailable
from firstmover.store.store import Store

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/healthz", responses=documented(503))
async def check_health(request: Request) -> Health:
    """200 when the database answers."""
    await service_of(request).run(Store.ping)
    return Health()


@router.get("/livez")
async def check_liveness() -> Health:
    """200 while the process runs, whatever the database does. Restart it if this fails."""
    return Health()


@router.get("/readyz", responses=documented(503))
async def check_readiness(request: Request) -> Health:
    """200 when the database answers with this release's schema, and the server is not stopping."""
    service = service_of(request)
    if service.draining:
        raise HTTPException(503, "this server is stopping", RETRY_SOON)
    if not await service.run(_schema_is_current):
        raise HTTPException(503, "the database has another release's schema", RETRY_SOON)
    return Health()


def _schema_is_current(store: Store) -> bool:
    try:
        with store.read() as db:
            return migrate.revision(db) == migrate.REVISIONS[-1]
    except StoreUnavailable:
        raise
    except StoreError:
        return False
