"""The list of sessions, and the live view of one."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.sse import KEEPALIVE_COMMENT, EventSourceResponse, format_sse_event

from firstmover.api.context import service_of
from firstmover.sessions.errors import NotFound
from firstmover.sessions.views import overview, reports
from firstmover.store.errors import StoreUnavailable
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Status
from firstmover.web import pages
from firstmover.web.dashboard import frame
from firstmover.web.dashboard.frame import HOME, SESSION
from firstmover.web.dashboard.results import explore

router = frame.leader_router()

PAGE = 50
PANELS = ("status", "attention", "recommendation", "progress", "round", "recent")
LEAST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 2
REST = 10
"""A stream rests this many times as long as it worked, so watching never slows a session much."""
KEEP_ALIVE_SECONDS = 15


@router.get(HOME)
async def list_sessions(
    request: Request,
    after: Annotated[str | None, Query(pattern=reports.CURSOR_PATTERN)] = None,
    status: Status | None = None,
) -> Response:
    found = await service_of(request).run(reports.session_page, after, status, PAGE)
    return frame.page(request, "sessions", found=found, only=status, first=after is None)


async def _view(request: Request, session_id: str) -> dict[str, Any]:
    seen = await service_of(request).run(overview.overview, session_id)
    session = await frame.session_of(request, session_id)
    return {**frame.about(request, session), "seen": seen, "row": seen.pulse.row}


@router.get(SESSION)
async def watch_session(request: Request, session_id: str) -> Response:
    return frame.page(request, "live", **await _view(request, session_id))


@router.get(f"{SESSION}/events")
async def stream_changes(request: Request, session_id: str) -> Response:
    headers = pages.security_headers() | {"X-Accel-Buffering": "no"}
    return EventSourceResponse(_events(request, session_id), headers=headers)


async def _events(request: Request, session_id: str) -> AsyncIterator[bytes]:
    yield format_sse_event(retry=1000)
    # The browser connects again by itself once a stream ends.
    with suppress(StoreUnavailable):
        try:
            async for event in _changes(request, session_id):
                yield event
        except NotFound:
            yield format_sse_event(event="deleted", data_str="{}")


async def _ticks(watch: AsyncIterator[SessionRow]) -> AsyncIterator[None]:
    """A watch is silent while a round closes, which may be slow, and the page should say so."""
    while True:
        step = asyncio.ensure_future(anext(watch, None))
        try:
            while not (await asyncio.wait([step], timeout=LONGEST_PAUSE_SECONDS))[0]:
                yield
        finally:
            step.cancel()
        if step.result() is None:
            return
        yield


async def _changes(request: Request, session_id: str) -> AsyncIterator[bytes]:
    """Each event holds the panels that changed, and what the charts depend on."""
    service = service_of(request)
    shown: dict[str, str] = {}
    last_pulse, last_sent = None, time.monotonic()
    async for _ in _ticks(service.watch(session_id)):
        if frame.seconds_signed_in(request) <= frame.GRACE_SECONDS:
            return
        began = time.monotonic()
        if await service.run(overview.pulse, session_id) != last_pulse:
            view = await _view(request, session_id)
            last_pulse, last_sent, row = view["seen"].pulse, began, view["row"]
            panels = {name: frame.fragment(request, f"panels/{name}", **view) for name in PANELS}
            change = {
                "panels": {name: html for name, html in panels.items() if html != shown.get(name)},
                "seq": row.seq,
                "round": row.round,
                "fit": explore.edition(row),
            }
            shown = panels
            yield format_sse_event(data_str=json.dumps(change))
        elif began - last_sent > KEEP_ALIVE_SECONDS:
            last_sent = began
            yield KEEPALIVE_COMMENT
        rest = REST * (time.monotonic() - began)
        await asyncio.sleep(min(max(rest, LEAST_PAUSE_SECONDS), LONGEST_PAUSE_SECONDS))
