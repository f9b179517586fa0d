"""What every page of the dashboard shares: the guard, the layout and errors as pages."""

from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import urlencode, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from fastapi.routing import APIRoute

from firstmover.api.body_limit import MAX_BODY_BYTES
from firstmover.api.context import base_url, site_of
from firstmover.api.problems import status_of
from firstmover.game.errors import InputError, describe
from firstmover.methods.registry import method_for
from firstmover.sessions.errors import Forbidden, Refusal
from firstmover.sessions.people import tokens
from firstmover.sessions.views import documents, reports
from firstmover.store.errors import StoreUnavailable
from firstmover.web import pages
from firstmover.web.dashboard import passes, plotly_script, wording

HOME = "/dashboard"
SESSION = HOME + "/sessions/{session_id}"
MAX_FIELDS = 20_000
GRACE_SECONDS = 3600
"""Pages ask for the key this long before a cookie expires, so that an open form still sends."""

NOTICES = {
    "created": "The session is running. Send the join link to those who will answer.",
    "started": "The session is running. Come here for each value to play, and enter what happened.",
    "forked": "This is the fork. It has the answers so far, and a join link of its own.",
    "deleted": "The session was deleted.",
    "extended": "The new limits are saved.",
    "tuned": "The new settings are saved.",
    "replaced": "The invite was replaced. The old link no longer works.",
    "shared": "Anyone with the link below can now read the report.",
    "unshared": "The link no longer works.",
    "excluded": "The follower is left out of future rounds and fits.",
    "included": "The follower counts again.",
    "revoked": "The follower's access was revoked.",
    "erased": "The follower's identifiers were erased.",
}


def cookie_name(request: Request) -> str:
    # Cookies ignore ports, and two servers on one machine must not sign each other out.
    return f"firstmover_leader{urlsplit(base_url(request)).port or ''}"


def seconds_signed_in(request: Request) -> float:
    cookie = request.cookies.get(cookie_name(request), "")
    return passes.seconds_left(site_of(request).api_key, "cookie", cookie)


def _csrf_token(request: Request) -> str:
    return passes.csrf_token(site_of(request).api_key, request.cookies[cookie_name(request)])


def refuse_other_sites(request: Request) -> None:
    if request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none"):
        raise Forbidden("this form came from another site, so nothing was changed")


async def form_of(request: Request) -> dict[str, str]:
    """The text fields of the posted form."""
    form = await request.form(max_files=1, max_fields=MAX_FIELDS, max_part_size=MAX_BODY_BYTES)
    return {k: v.replace("\r\n", "\n") for k, v in form.items() if isinstance(v, str)}


async def file_of(request: Request) -> tuple[str, bytes] | None:
    """The name and content of the posted file, if one was chosen."""
    upload = (await request.form()).get("file")
    if upload is None or isinstance(upload, str) or not upload.filename:
        return None
    return upload.filename, await upload.read()


def context(request: Request, **values: Any) -> dict[str, Any]:
    return {
        "csrf": _csrf_token(request) if seconds_signed_in(request) else None,
        "notice": NOTICES.get(request.query_params.get("done", "")),
        "home": pages.url(request, HOME),
        "plotly": plotly_script,
        "say": wording,
        **values,
    }


def page(request: Request, template: str, status: int = 200, /, **values: Any) -> HTMLResponse:
    name = f"dashboard/templates/{template}.html"
    return pages.render(request, name, context(request, **values), status=status)


def fragment(request: Request, template: str, **values: Any) -> str:
    name = f"dashboard/templates/{template}.html"
    return pages.templates.get_template(name).render(context(request, **values))


def json(content: Any, status: int = 200) -> JSONResponse:
    return JSONResponse(content, status, pages.security_headers())


def redirect(request: Request, path: str, **query: str) -> RedirectResponse:
    target = pages.url(request, path) + (f"?{urlencode(query)}" if query else "")
    return RedirectResponse(target, 303, pages.security_headers())


def to_session(request: Request, session_id: str, tab: str = "", **query: str) -> RedirectResponse:
    return redirect(request, SESSION.format(session_id=session_id) + tab, **query)


async def session_of(request: Request, session_id: str) -> documents.Session:
    """As it stands. A page does not wait for a round that is closing."""
    return await site_of(request).service.run(reports.session, session_id, base_url(request))


def about(request: Request, session: documents.Session) -> dict[str, Any]:
    """The values that every template of a session takes."""
    here = pages.url(request, SESSION.format(session_id=session.id))
    keeps_model = method_for(session.spec).USES_HISTORY
    return {"session": session, "spec": session.spec, "here": here, "keeps_model": keeps_model}


async def session_page(
    request: Request, session_id: str, template: str, status: int = 200, /, **values: Any
) -> HTMLResponse:
    session = await session_of(request, session_id)
    return page(request, template, status, **about(request, session), **values)


class PageRoute(APIRoute):
    """Shows a refusal as a page."""

    async def admit(self, request: Request) -> Response | None:
        """A reply for a request that may go no further."""
        return None

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_page(request: Request) -> Response:
            try:
                return await self.admit(request) or await handle(request)
            except Refusal as refusal:
                status, problem = status_of(refusal), str(refusal)
            except InputError as error:
                status, problem = 422, str(error)
            except RequestValidationError as error:
                status, problem = 422, str(InputError(*describe(error.errors())[0]))
            except StoreUnavailable:
                status, problem = 503, "the database is unavailable; reload this page shortly"
            finally:
                await request.close()
            return page(request, "error", status, problem=problem, missing=status == 404)

        return handle_as_page


class LeaderRoute(PageRoute):
    """Needs the cookie, and for a change also the form's token."""

    async def admit(self, request: Request) -> Response | None:
        reading = request.method == "GET"
        if seconds_signed_in(request) <= (GRACE_SECONDS if reading else 0):
            path = request.url.path.removeprefix(pages.url(request, ""))
            return redirect(request, f"{HOME}/sign-in", next=path if reading else HOME)
        if not reading:
            refuse_other_sites(request)
            if not tokens.matches((await form_of(request)).get("csrf", ""), _csrf_token(request)):
                raise Forbidden(
                    "this form is from an earlier sign-in, so nothing was changed;"
                    " go back, reload the page and send it again"
                )
        return None


def leader_router(prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, route_class=LeaderRoute, include_in_schema=False)
