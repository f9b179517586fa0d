"""Join links, and the followers who came by them."""

from typing import Annotated, Literal

import segno
from fastapi import Query, Request, Response

from firstmover.api.context import MAX_NUMBER, FollowerId, service_of
from firstmover.game.fields import Line
from firstmover.sessions.people import enrolment
from firstmover.sessions.views import documents, overview, reports
from firstmover.web.dashboard import frame
from firstmover.web.follower.text import missing_images

router = frame.leader_router(frame.SESSION)

PAGE = 50
INVITES_ON_A_PAGE = 24

Skip = Annotated[int, Query(ge=0, le=MAX_NUMBER)]
Action = Literal["exclude", "include", "revoke", "erase"]
CHANGE_OF: dict[Action, enrolment.Change] = {
    "exclude": "excluded",
    "include": "included",
    "revoke": "revoked",
    "erase": "erased",
}


def _links(session: documents.Session) -> dict[str, str]:
    if session.join_url:
        return {"": session.join_url}
    return {role: invite.join_url for role, invite in session.roles.items()}


def _qr_code(link: str) -> str:
    # Always dark on white, since some cameras cannot read the inverse.
    return segno.make_qr(link, error="m").svg_data_uri(light="#fff", omitsize=True)


@router.get("/invite")
async def show_invites(request: Request, session_id: str, skip: Skip = 0) -> Response:
    session = await frame.session_of(request, session_id)
    links = list(_links(session).items())
    shown = links[skip : skip + INVITES_ON_A_PAGE]
    invites = await service_of(request).run(lambda _: [(r, u, _qr_code(u)) for r, u in shown])
    return frame.page(
        request,
        "invite",
        **frame.about(request, session),
        invites=invites,
        skip=skip,
        size=INVITES_ON_A_PAGE,
        more=skip + INVITES_ON_A_PAGE < len(links),
        missing_images=missing_images(session.spec.study),
    )


@router.get("/invite/room")
async def show_to_a_room(request: Request, session_id: str, role: str = "") -> Response:
    session = await frame.session_of(request, session_id)
    link = _links(session)[enrolment.known_role(session.spec, role)]
    values = {"role": role, "link": link, "code": _qr_code(link)}
    return frame.page(request, "room", **frame.about(request, session), **values)


@router.get("/invite/replace")
async def confirm_replacing(request: Request, session_id: str, role: str = "") -> Response:
    return await frame.session_page(request, session_id, "confirm", action="replace", role=role)


@router.post("/invite/replace")
async def replace_invite(request: Request, session_id: str, role: str = "") -> Response:
    await service_of(request).run(enrolment.replace_invite, session_id, role)
    return frame.to_session(request, session_id, "/invite", done="replaced")


@router.get("/followers")
async def list_followers(
    request: Request,
    session_id: str,
    order: overview.RosterOrder = "joined",
    skip: Skip = 0,
    find: Line = "",
) -> Response:
    found = await service_of(request).run(
        overview.roster, session_id, find.strip(), order, skip, PAGE + 1
    )
    values = {"order": order, "skip": skip, "find": find, "size": PAGE, "more": len(found) > PAGE}
    return await frame.session_page(request, session_id, "followers", found=found[:PAGE], **values)


@router.get("/followers/{follower_id}/{action}")
async def confirm_change(
    request: Request, session_id: str, follower_id: FollowerId, action: Literal["revoke", "erase"]
) -> Response:
    follower = await service_of(request).run(reports.follower, session_id, follower_id)
    return await frame.session_page(
        request, session_id, "confirm", action=action, follower=follower
    )


@router.post("/followers/{follower_id}/{action}")
async def change_follower(
    request: Request, session_id: str, follower_id: FollowerId, action: Action
) -> Response:
    service, change = service_of(request), CHANGE_OF[action]
    await service.run(enrolment.change_follower, session_id, follower_id, change)
    await service.catch_up(session_id)
    # Back to the same page of the list. A search is dropped, as it may hold what was just erased.
    place = {k: v for k, v in request.query_params.items() if k in ("order", "skip")}
    return frame.to_session(request, session_id, "/followers", done=change, **place)
