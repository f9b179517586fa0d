"""The follower's page. Its script plays through the same API as any other follower."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse

from firstmover.api.context import service_of
from firstmover.sessions.errors import NotFound
from firstmover.sessions.views.documents import Brief
from firstmover.store.errors import StoreUnavailable
from firstmover.web import pages
from firstmover.web.follower import text
from firstmover.web.follower.arrival import Arrival, arrive
from firstmover.web.follower.fields import fields_for
from firstmover.web.follower.link import read_link

RETRY_SECONDS = 5
# Instructions may show pictures. The form is only ever sent by the script.
POLICY = {"img-src": "'self' data: https:", "form-action": "'none'"}
WORDS_FOR_STRANGERS = (
    *("title", "loading", "no_script", "offline"),
    *("bad_link", "bad_link_title", "gone", "gone_title", "revoked", "revoked_title"),
)

router = APIRouter(include_in_schema=False)


@router.api_route("/join/{session_id}", methods=["GET", "HEAD"])
@router.api_route("/join/{session_id}/", methods=["GET", "HEAD"])
async def join_page(request: Request, session_id: str) -> HTMLResponse:
    link = read_link(request.scope["query_string"].decode(errors="replace"))
    scheme, _, credentials = request.headers.get("Authorization", "").partition(" ")
    token = credentials if scheme == "Bearer" else None
    try:
        arrival = await service_of(request).run(arrive, session_id, link, token)
    except NotFound:
        arrival = Arrival("gone")
    except StoreUnavailable:
        reply = pages.render(request, "follower/templates/unavailable.html", status=503)
        reply.headers["Refresh"] = reply.headers["Retry-After"] = str(RETRY_SECONDS)
        return reply
    settings = {
        "session": session_id,
        "api": pages.url(request, f"/v1/sessions/{session_id}"),
        "invite": link.invite,
        "identity": link.identity,
    }
    status = 200 if arrival.brief else 404 if arrival.screen == "gone" else 403
    return _render(request, arrival, "join", settings, status, POLICY)


def preview(request: Request, brief: Brief, x: Sequence[float]) -> HTMLResponse:
    """The page at this x, for a frame of the same origin. It enrols nobody and sends nothing."""
    arrival = Arrival("welcome", brief.language, brief.words, brief)
    policy = {**POLICY, "connect-src": "'none'", "frame-ancestors": "'self'"}
    return _render(request, arrival, "preview", {"x": [*x]}, 200, policy)


def _render(
    request: Request,
    arrival: Arrival,
    script: str,
    settings: dict[str, Any],
    status: int,
    policy: dict[str, str],
) -> HTMLResponse:
    brief = arrival.brief
    phrases = text.phrases(arrival.words)
    if brief is None:
        phrases = {key: phrases[key] for key in WORDS_FOR_STRANGERS}
    words = {key: "".join(p for p in phrases[key] if isinstance(p, str)) for key in phrases}
    question: list[str | int] = []
    if brief:
        names = [quantity.name for quantity in brief.leader]
        question = text.question_parts(brief.question or "", names)
    fields = fields_for(brief.follower, words) if brief else []
    context = {
        "language": arrival.language,
        "direction": text.direction(arrival.language),
        "brief": brief,
        "words": words,
        "question": question,
        "fields": fields,
        "markdown": text.markdown,
        "script": f"follower/{script}.js",
        "settings": {
            **settings,
            "screen": arrival.screen,
            "phrases": phrases,
            "fields": [*map(asdict, fields)],
            "decimals": arrival.decimals,
            "brief": brief and brief.model_dump(include={"role", "leader", "lease_seconds"}),
        },
    }
    template = "follower/templates/page.html"
    return pages.render(request, template, context, status=status, policy=policy)
