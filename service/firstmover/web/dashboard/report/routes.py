"""The ways to a report: the API, the dashboard, and a read-only link."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import ConfigDict

from firstmover.api.context import SessionId, api_router, base_url, service_of
from firstmover.sessions import report_links
from firstmover.sessions.errors import NotFound
from firstmover.store.records import Document
from firstmover.web import pages
from firstmover.web.dashboard import frame
from firstmover.web.dashboard.jobs import Jobs
from firstmover.web.dashboard.report import document
from firstmover.web.dashboard.results.explore import edition

api = api_router("report", leader=True)
dashboard = frame.leader_router(f"{frame.SESSION}/report")
public = APIRouter(route_class=frame.PageRoute, include_in_schema=False)

Pending = Callable[[], Awaitable[str]]

_reports: Jobs[str] = Jobs()


class ReportLink(Document):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"url": "https://example.org/reports/report_EXAMPLE"}]}
    )

    url: str
    """Shows the report, as it then stands, to anyone who has this address."""


async def _report(request: Request, session_id: str, *, exact: bool = False) -> Pending:
    """Waiting for it raises TimeoutError while it is being written.

    Readers share one report for each fit, so that a link which is passed around adds no work.
    An `exact` one also has the answers since.
    """
    service = service_of(request)
    row = await service.catch_up(session_id)
    key = edition(row), row.status, row.seq if exact else None

    async def write() -> str:
        verdict = await service.spot_check(session_id)
        return await service.run_slow(document.write, session_id, verdict)

    return partial(_reports.result, key, write)


def _reply(html: str) -> HTMLResponse:
    return HTMLResponse(html, 200, pages.security_headers(document.policy()))


async def _page(request: Request, session_id: str) -> Response:
    pending = await _report(request, session_id)
    with suppress(TimeoutError):
        return _reply(await pending())
    waiting = frame.page(request, "preparing", 202)
    waiting.headers["Refresh"] = "1"
    return waiting


def _address(request: Request, secret: str) -> str:
    return f"{base_url(request)}/reports/{secret}"


@api.get("/{session_id}/report", response_class=HTMLResponse)
async def get_report(request: Request, session_id: SessionId) -> HTMLResponse:
    """One HTML file with the advice, charts, data and methods. It checks the history first."""
    pending = await _report(request, session_id, exact=True)
    while True:
        with suppress(TimeoutError):
            return _reply(await pending())


@api.put("/{session_id}/report/link")
async def share_report(request: Request, session_id: SessionId) -> ReportLink:
    """The read-only link to the report, which is made if there is none."""
    secret = await service_of(request).run(report_links.share, session_id)
    return ReportLink(url=_address(request, secret))


@api.delete("/{session_id}/report/link", status_code=204)
async def unshare_report(request: Request, session_id: SessionId) -> None:
    """Stop the link from working. Sharing again makes another."""
    await service_of(request).run(report_links.revoke, session_id)


@dashboard.get("")
async def show_tab(request: Request, session_id: str) -> Response:
    secret = await service_of(request).run(report_links.current, session_id)
    link = secret and _address(request, secret)
    return await frame.session_page(request, session_id, "report", link=link)


@dashboard.get("/view")
async def view(request: Request, session_id: str) -> Response:
    return await _page(request, session_id)


@dashboard.get("/download")
async def download(request: Request, session_id: str) -> Response:
    reply = await _page(request, session_id)
    if reply.status_code == 200:
        name = f"firstmover-{session_id}.html"
        reply.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return reply


@dashboard.post("/share")
async def share(request: Request, session_id: str) -> Response:
    await service_of(request).run(report_links.share, session_id)
    return frame.to_session(request, session_id, "/report", done="shared")


@dashboard.post("/revoke")
async def revoke(request: Request, session_id: str) -> Response:
    await service_of(request).run(report_links.revoke, session_id)
    return frame.to_session(request, session_id, "/report", done="unshared")


@public.get("/reports/{secret}")
async def read_shared(request: Request, secret: str) -> Response:
    try:
        session_id = await service_of(request).run(report_links.session_of, secret)
        return await _page(request, session_id)
    except NotFound:
        return frame.page(request, "unshared", 404)
