"""A follower joins, claims probes and answers them."""

import asyncio
from contextlib import nullcontext
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import ConfigDict, Field

from firstmover.api.context import (
    INVITE,
    LEADER_KEY,
    MAX_WAIT_SECONDS,
    FollowerToken,
    IdempotencyKey,
    InviteToken,
    SessionId,
    api_router,
    service_of,
    site_of,
)
from firstmover.api.problems import documented
from firstmover.game.fields import WHOLE, Input, Line, Number
from firstmover.sessions.people import enrolment, places, replies
from firstmover.sessions.play import claims
from firstmover.sessions.play.answer_forms import GivenContext
from firstmover.sessions.play.answers import Answer
from firstmover.sessions.play.claims import MAX_BATCH
from firstmover.sessions.play.leasing import Terms
from firstmover.sessions.views import documents, reports
from firstmover.store.records import Identity

router = api_router("following", leader=False)

BatchSize = Annotated[int, Field(strict=True, ge=0, le=MAX_BATCH), WHOLE]


class Joining(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"label": "simulator 1"}]})

    label: Line | None = None
    """Any name by which the leader may know this follower."""
    role: Line | None = None
    """Needed only when the leader's key enrols a follower in a game with roles."""
    participant: Line | None = None
    """A recruiter's id for the person (PROLIFIC_PID). Joining with it again resumes them."""
    study: Line | None = None
    """The recruiter's id for the study (STUDY_ID)."""
    submission: Line | None = None
    """The recruiter's id for this person's part in it (SESSION_ID)."""


class Leasing(Input):
    context: GivenContext | None = None
    """In a game with context, what is known before the play, by name. With `next`, the default is
    the context of the last probe answered."""
    lease_seconds: Annotated[Number, Field(ge=1)] | None = None
    """A shorter lease than the spec's, for a follower who renews it by claiming."""

    @property
    def terms(self) -> Terms:
        return Terms(self.context, self.lease_seconds)


class Claim(Leasing):
    model_config = ConfigDict(json_schema_extra={"examples": [{"count": 1, "wait": 0}]})

    count: Annotated[int, Field(strict=True, ge=1, le=MAX_BATCH), WHOLE] = 1
    """The most probes to lease."""
    wait: Annotated[Number, Field(ge=0, le=MAX_WAIT_SECONDS)] = 0
    """Seconds to wait for one, if none is free."""


class Responses(Leasing):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"responses": [{"probe": "8d2e6b1f0a9c47d3e5b0", "y": [41]}], "next": 1}]
        }
    )

    responses: Annotated[list[Answer], Field(max_length=MAX_BATCH)]
    next: BatchSize = 0
    """Lease up to this many more probes in the same call."""


@router.post(
    "/{session_id}/followers",
    status_code=201,
    dependencies=[Depends(LEADER_KEY)],
    responses=documented(403, 409),
)
async def join_session(
    request: Request,
    session_id: SessionId,
    token: InviteToken,
    joining: Joining | None = None,
    idempotency_key: IdempotencyKey = None,
) -> documents.Enrolment:
    """Become a follower, with the session's invite or the leader's key."""
    joining = joining or Joining()
    site = site_of(request)
    # Anything but an invite is a try at the leader's key, and counts as one.
    is_leader = not token.startswith("invite_") and site.logs_in(request, token)
    invite = None if is_leader else token
    identity = Identity(**joining.model_dump(exclude={"role"}))
    with nullcontext() if is_leader else site.throttle.joining(request, session_id):
        details = session_id, invite, identity, joining.role, idempotency_key
        try:
            return await site.service.run(enrolment.join, *details)
        except places.PlaceSoon as soon:
            await asyncio.sleep(soon.seconds)
        return await site.service.run(enrolment.join, *details)


@router.get("/{session_id}/brief", dependencies=[Depends(INVITE)], responses=documented(403))
async def get_brief(
    request: Request, session_id: SessionId, token: FollowerToken
) -> documents.Brief:
    """The variables' names and the study's text. An invite may read it before joining."""
    return await service_of(request).run(reports.brief, session_id, token)


@router.post("/{session_id}/claims", responses=documented(403))
async def claim_probes(
    request: Request, session_id: SessionId, token: FollowerToken, claim: Claim | None = None
) -> documents.Work:
    """Lease probes. Those already held come first and are renewed, so it is safe to retry."""
    claim = claim or Claim()
    service, gone = service_of(request), request.is_disconnected
    work = await service.claim(session_id, token, claim.count, claim.terms, claim.wait, gone)
    if work.outcome == "timed_out" and await service.run(replies.regain_place, session_id, token):
        return await service.claim(session_id, token, claim.count, claim.terms, claim.wait, gone)
    return work


@router.delete("/{session_id}/claims", status_code=204, responses=documented(403))
async def release_probes(
    request: Request,
    session_id: SessionId,
    token: FollowerToken,
    after: Annotated[
        float, Query(ge=0, le=60, description="Seconds of grace, in which a claim renews them.")
    ] = 0,
) -> None:
    """End this follower's leases, on leaving early. It may still answer those probes."""
    await service_of(request).run(claims.release, session_id, token, after)


@router.post("/{session_id}/responses", responses=documented(403, 409))
async def submit_responses(
    request: Request, session_id: SessionId, token: FollowerToken, batch: Responses
) -> documents.Receipts:
    """Answer leased probes. A batch is stored whole or not at all, and is safe to retry."""
    return await service_of(request).respond(
        session_id, token, batch.responses, batch.next, batch.terms
    )
