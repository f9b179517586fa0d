"""Trading the leader's key for a cookie."""

import re
from typing import Any

from fastapi import APIRouter, Request, Response

from firstmover.api.context import base_url, site_of
from firstmover.api.throttle import Throttled
from firstmover.web import pages
from firstmover.web.dashboard import frame, passes, wording
from firstmover.web.dashboard.frame import HOME

router = APIRouter(route_class=frame.PageRoute, include_in_schema=False)
leaving = frame.leader_router()

_OWN_PAGE = re.compile(rf"{HOME}(/[\w-]+)*", re.ASCII)


def _destination(wanted: str) -> str:
    return wanted if _OWN_PAGE.fullmatch(wanted) and "sign-" not in wanted else HOME


def _cookie_scope(request: Request) -> dict[str, Any]:
    return {
        "key": frame.cookie_name(request),
        "path": pages.url(request, HOME),
        "httponly": True,
        # Not Strict, under which a link from an email or a chat would ask for the key again.
        "samesite": "lax",
        "secure": base_url(request).startswith("https:"),
    }


def _form(request: Request, wanted: str, status: int = 200, problem: str = "") -> Response:
    return frame.page(request, "sign_in", status, next=wanted, problem=problem, csrf=None)


@router.get("/")
@router.get(f"{HOME}/")
async def to_dashboard(request: Request) -> Response:
    return frame.redirect(request, HOME)


@router.get(f"{HOME}/sign-in")
async def ask_for_key(request: Request, next: str = HOME) -> Response:
    return _form(request, _destination(next))


@router.post(f"{HOME}/sign-in", max_body_size=64 * 1024)
async def sign_in(request: Request) -> Response:
    frame.refuse_other_sites(request)
    site, form = site_of(request), await frame.form_of(request)
    wanted = _destination(form.get("next", ""))
    signed_in = frame.seconds_signed_in(request) > frame.GRACE_SECONDS
    if link := form.get("link"):
        if not (signed_in or passes.seconds_left(site.api_key, "link", link)):
            return _form(request, wanted, 403, "That link has expired. Sign in with the key.")
    else:
        try:
            if not site.logs_in(request, form.get("key", "").strip()):
                return _form(request, wanted, 403, "That is not the leader's key.")
        except Throttled as refusal:
            reply = _form(request, wanted, 429, wording.sentence(str(refusal)))
            reply.headers["Retry-After"] = str(refusal.seconds)
            return reply
    reply = frame.redirect(request, wanted)
    # Signing in again keeps the cookie, or the forms in other tabs would no longer send.
    if not signed_in:
        cookie, lifetime = passes.issue(site.api_key, "cookie"), passes.LIFETIME_SECONDS["cookie"]
        reply.set_cookie(value=cookie, max_age=lifetime, **_cookie_scope(request))
    return reply


@leaving.post(f"{HOME}/sign-out")
async def sign_out(request: Request) -> Response:
    reply = frame.redirect(request, f"{HOME}/sign-in")
    reply.delete_cookie(**_cookie_scope(request))
    return reply
