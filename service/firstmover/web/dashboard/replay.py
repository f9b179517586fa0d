"""Going through a session's rounds, one at a time."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import Query, Request, Response

from firstmover.api.context import MAX_NUMBER, service_of
from firstmover.sessions.errors import NotFound
from firstmover.sessions.history.verify import SpotCheck
from firstmover.sessions.views import documents, reports
from firstmover.web.dashboard import charts, frame
from firstmover.web.dashboard.charts import Place
from firstmover.web.dashboard.jobs import Jobs
from firstmover.web.dashboard.marks import Answer, marks

router = frame.leader_router(f"{frame.SESSION}/replay")

Index = Annotated[int, Query(alias="round", ge=0, le=MAX_NUMBER)]

_verdicts: Jobs[tuple[SpotCheck, datetime]] = Jobs()


async def _closed_round(request: Request, session_id: str, index: int) -> documents.Round:
    found = await service_of(request).run(reports.round_page, session_id, index - 1, 1)
    if not found.rounds:
        raise NotFound(f"round {index} has not closed")
    return found.rounds[0]


@router.get("")
async def show_replay(request: Request, session_id: str, index: Index = 0) -> Response:
    session = await frame.session_of(request, session_id)
    played = None
    if session.round:
        played = await _closed_round(request, session_id, min(index, session.round - 1))
    return frame.page(request, "replay", **frame.about(request, session), played=played)


@router.get("/round")
async def show_round(
    request: Request, session_id: str, index: Index, along: Place = 0, response: Place = 0
) -> Response:
    session = await frame.session_of(request, session_id)
    charts.check_places(session.spec, along, response)
    played = await _closed_round(request, session_id, index)
    html = frame.fragment(request, "panels/played", **frame.about(request, session), played=played)
    role = session.spec.follower[response].role
    part = session.spec.roles[role or ""].index(response)
    answers = [
        Answer(probe.x[along], answer.y[part], 1, [answer.follower], answer.size, answer.flagged)
        for probe in played.probes
        for answer in probe.responses
        if answer.final and answer.role == role
    ]
    shown = marks(session.spec.leader[along], session.spec.follower[response], {"answers": answers})
    step = [played.x[along], played.next_x[along]]
    axes = charts.axes(session.spec, along, response)
    return frame.json({"round": index, "html": html, "axes": axes, "step": step, **shown})


@router.get("/verdict")
async def show_verdict(request: Request, session_id: str, seq: int) -> Response:
    """`seq` is where the page found the history, so that asking again joins the same check."""

    async def check() -> tuple[SpotCheck, datetime]:
        began = datetime.now(UTC)
        return await service_of(request).spot_check(session_id), began

    try:
        verdict, at = await _verdicts.result((session_id, seq), check)
    except TimeoutError:
        return frame.json(None, 202)
    return frame.json(frame.fragment(request, "panels/verdict", verdict=verdict, at=at))
