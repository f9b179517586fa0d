"""The leader looks after followers, invites and payments."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import ConfigDict

from firstmover.api.context import (
    MAX_NUMBER,
    FollowerId,
    IdempotencyKey,
    Limit,
    SessionId,
    api_router,
    service_of,
    show_session,
)
from firstmover.api.problems import documented
from firstmover.game.fields import Input, Line
from firstmover.sessions.people import copies, enrolment, pay
from firstmover.sessions.people.documents import Payments
from firstmover.sessions.views import documents, reports

router = api_router("followers", leader=True)

ONE = "/{session_id}/followers/{follower_id}"


class InviteChoice(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{}]})

    role: Line | None = None
    """Whose invite, in a game with roles."""


@router.get("/{session_id}/followers")
async def list_followers(
    request: Request,
    session_id: SessionId,
    after: Annotated[int, Query(ge=0, le=MAX_NUMBER, description="A follower's id.")] = 0,
    limit: Limit = 100,
) -> documents.FollowerPage:
    """Followers in the order they joined, each with a count, a speed and flagged answers."""
    return await service_of(request).run(reports.follower_page, session_id, after, limit)


async def _change(
    request: Request, session_id: str, follower_id: int, change: enrolment.Change
) -> documents.Follower:
    service = service_of(request)
    await service.run(enrolment.change_follower, session_id, follower_id, change)
    await service.catch_up(session_id)
    return await service.run(reports.follower, session_id, follower_id)


@router.post(f"{ONE}/exclude")
async def exclude_follower(
    request: Request, session_id: SessionId, follower_id: FollowerId
) -> documents.Follower:
    """Leave the follower out of future rounds and fits. Their answers stay in the history."""
    return await _change(request, session_id, follower_id, "excluded")


@router.post(f"{ONE}/include")
async def include_follower(
    request: Request, session_id: SessionId, follower_id: FollowerId
) -> documents.Follower:
    """Undo an exclusion."""
    return await _change(request, session_id, follower_id, "included")


@router.post(f"{ONE}/revoke")
async def revoke_follower(
    request: Request, session_id: SessionId, follower_id: FollowerId
) -> documents.Follower:
    """Stop the follower's tokens from working. Their answers so far still count."""
    return await _change(request, session_id, follower_id, "revoked")


@router.post(f"{ONE}/erase")
async def erase_follower(
    request: Request, session_id: SessionId, follower_id: FollowerId
) -> documents.Follower:
    """Erase the follower's label, recruiter's ids and free text, for good. Their answers stay."""
    return await _change(request, session_id, follower_id, "erased")


@router.post("/{session_id}/invite")
async def replace_invite(
    request: Request, session_id: SessionId, choice: InviteChoice | None = None
) -> documents.Session:
    """Make a new invite. The old link stops working, and those who have joined carry on."""
    role = choice.role if choice else None
    await service_of(request).run(enrolment.replace_invite, session_id, role)
    return await show_session(request, session_id)


@router.post("/{session_id}/copies", status_code=201)
async def copy_session(
    request: Request,
    session_id: SessionId,
    wanted: copies.Copy | None = None,
    idempotency_key: IdempotencyKey = None,
) -> documents.Session:
    """Start a fresh session with this one's spec, and none of its answers or followers."""
    service, wanted = service_of(request), wanted or copies.Copy()
    copy_id = await service.run_slow(copies.copy, session_id, wanted, idempotency_key)
    return await show_session(request, copy_id)


@router.get("/{session_id}/payments", responses=documented(409))
async def list_payments(request: Request, session_id: SessionId) -> Payments:
    """Each person's bonus, and the total that is due."""
    return await service_of(request).run_slow(pay.payments, session_id)


class BulkFile(Response):
    media_type = "text/csv"


@router.get(
    "/{session_id}/bonuses.csv",
    response_class=BulkFile,
    responses={
        200: {"content": {BulkFile.media_type: {"example": "EXAMPLE,1.24\n"}}},
        **documented(409),
    },
)
async def export_bonuses(
    request: Request,
    session_id: SessionId,
    unfinished: Annotated[bool, Query(description="Add those who have not finished.")] = False,
) -> BulkFile:
    """`participant,amount` for each bonus that is due, as Prolific's bulk payment takes them."""
    listed = await list_payments(request, session_id)
    headers = {
        "Content-Disposition": f'attachment; filename="firstmover-{session_id}-bonuses.csv"',
        "X-Content-Type-Options": "nosniff",
    }
    return BulkFile(pay.bulk_file(listed, unfinished=unfinished), headers=headers)
