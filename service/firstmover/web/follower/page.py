"""The follower's page. Its script plays through the same API as any other follower."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from firstmover.api.context import service_of
from firstmover.game.spec import Spec
from firstmover.sessions.errors import NotFound
from firstmover.store.errors import StoreUnavailable
from firstmover.store.store import Store
from firstmover.web import pages
from firstmover.web.follower import images
from firstmover.web.follower.arrival import Arrival, arrive
from firstmover.web.follower.link import Link
from firstmover.web.follower.rendering import render

RETRY_SECONDS = 5
# Instructions may show pictures. The form is only ever sent by the script.
POLICY = {"img-src": "'self' data: https:", "form-action": "'none'"}
# With no study at hand to name its frames, and nothing on the page to press.
IN_ANY_FRAME = {"frame-ancestors": "*"}
NO_LINK = Link("", {})

router = APIRouter(include_in_schema=False)
router.include_router(images.router)


@router.api_route("/join/{session_id}", methods=["GET", "HEAD"])
@router.api_route("/join/{session_id}/", methods=["GET", "HEAD"])
async def join_page(request: Request, session_id: str) -> HTMLResponse:
    try:
        return await service_of(request).run(_joining, request, session_id)
    except StoreUnavailable:
        template = "follower/templates/unavailable.html"
        reply = pages.render(request, template, status=503, policy=IN_ANY_FRAME)
        reply.headers["Refresh"] = reply.headers["Retry-After"] = str(RETRY_SECONDS)
        return reply


def _joining(store: Store, request: Request, session_id: str) -> HTMLResponse:
    query = request.scope["query_string"].decode(errors="replace")
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    try:
        arrival = arrive(store, session_id, query, token if scheme == "Bearer" else None)
    except NotFound:
        arrival = Arrival("gone", NO_LINK)
    settings = {"session": session_id, "api": pages.url(request, f"/v1/sessions/{session_id}")}
    if arrival.spec is None:
        return render(request, arrival, "join", settings, POLICY | IN_ANY_FRAME, status=404)
    study = arrival.spec.study
    policy = POLICY | {"frame-ancestors": " ".join(study.frame_origins) or "'none'"}
    if arrival.role is None:
        return render(request, arrival, "join", settings, policy, status=403)
    pictures = images.addresses(request, session_id, study)
    return render(request, arrival, "join", settings, policy, pictures)


def preview(request: Request, spec: Spec, role: str) -> HTMLResponse:
    """The page at the start, for a frame of the same origin. It enrols nobody and sends nothing."""
    policy = POLICY | {"connect-src": "'none'", "frame-ancestors": "'self'"}
    settings = {"x": [variable.start for variable in spec.leader]}
    arrival = Arrival("welcome", NO_LINK, spec, role)
    return render(request, arrival, "preview", settings, policy, spec.study.images)


def rehearsal(
    request: Request, session_id: str, spec: Spec, role: str, leader: dict[str, str]
) -> HTMLResponse:
    """The real page, whose requests go to `leader["address"]` and are not stored."""
    arrival = Arrival("welcome", Link("", {"participant": "rehearsal"}), spec, role)
    settings = {"session": session_id, "rehearsal": leader}
    pictures = images.addresses(request, session_id, spec.study)
    return render(request, arrival, "join", settings, POLICY, pictures)
