"""A follower replies to a study's surveys, quiz and practice, and learns their bonus."""

from fastapi import Request

from firstmover.api.context import FollowerToken, SessionId, api_router, service_of
from firstmover.api.problems import documented
from firstmover.sessions.people import pay, replies
from firstmover.sessions.people.documents import Earnings
from firstmover.sessions.people.steps import Reply

router = api_router("following", leader=False)


@router.post("/{session_id}/replies", status_code=204, responses=documented(403))
async def reply_to_step(
    request: Request, session_id: SessionId, token: FollowerToken, reply: Reply
) -> None:
    """Reply to the `step` that a claim gave, then claim again. A retry uses up no try."""
    await service_of(request).run(replies.reply, session_id, token, reply)


@router.get("/{session_id}/bonus", responses=documented(403, 409))
async def get_bonus(request: Request, session_id: SessionId, token: FollowerToken) -> Earnings:
    """What this follower has earned, once they are done."""
    return await service_of(request).run(pay.own_earnings, session_id, token)
