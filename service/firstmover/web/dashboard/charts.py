"""The numbers that the charts draw, for one leader variable and one follower variable."""

from typing import Annotated

import numpy as np
from fastapi import Query, Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.sessions.views import landscape, progress, reports
from firstmover.sessions.views.models import model_of
from firstmover.store.store import Store
from firstmover.web.dashboard import frame, wording
from firstmover.web.dashboard.jobs import Jobs
from firstmover.web.dashboard.marks import Answer, marks
from firstmover.web.dashboard.results.explore import edition

router = frame.leader_router(f"{frame.SESSION}/charts")

MOST_PATHS = 4

Place = Annotated[int, Query(ge=0)]

_curves: Jobs[landscape.Curve | None] = Jobs()


def check_places(spec: Spec, along: int, response: int = 0) -> None:
    if along >= len(spec.leader) or response >= len(spec.follower):
        raise InputError("", "the session has no such variable")


def axes(spec: Spec, along: int, response: int) -> list[str]:
    return [wording.heading(spec.leader[along]), wording.heading(spec.follower[response])]


@router.get("/course")
async def course(request: Request, session_id: str, along: Place = 0) -> Response:
    spec = (await frame.session_of(request, session_id)).spec
    check_places(spec, along)
    start, milestones, stride = await service_of(request).run(progress.course, session_id)
    first = min(along, max(len(spec.leader) - MOST_PATHS, 0))
    paths = [
        {
            "title": wording.heading(variable),
            "log": variable.logarithmic,
            "rounds": [0, *(m.round + 1 for m in milestones)],
            "values": [start[place], *(m.next_x[place] for m in milestones)],
        }
        for place, variable in enumerate(spec.leader[first : first + MOST_PATHS], first)
    ]
    return frame.json(
        {
            "objective": wording.words(spec).heading,
            "stride": stride,
            "rounds": [m.round for m in milestones],
            "cost": [m.cost for m in milestones],
            "best": [m.recommendation.cost for m in milestones],
            "intervals": [m.recommendation.cost_interval for m in milestones],
            "paths": paths,
        }
    )


@router.get("/responses")
async def responses(
    request: Request, session_id: str, along: Place = 0, response: Place = 0
) -> Response:
    session = await frame.session_of(request, session_id)
    check_places(session.spec, along, response)
    replies = await service_of(request).run(progress.replies, session_id)
    best = session.recommendation
    groups: dict[str, list[Answer]] = {"answers": [], "earlier": []}
    for reply, nearness in zip(replies.whole, _nearness(replies, best.x, along), strict=True):
        x, y, who = reply.x[along], reply.y[response], reply.followers[:5]
        flagged = not replies.flagged.isdisjoint(reply.seqs)
        group = groups["earlier" if reply.round < 0 else "answers"]
        group.append(Answer(x, y, nearness, who, reply.size, flagged))
    return frame.json(
        {
            "axes": axes(session.spec, along, response),
            **marks(session.spec.leader[along], session.spec.follower[response], groups),
            "partial": replies.partial,
            "best": best.x[along] if session.round or best.y else None,
        }
    )


def _nearness(replies: progress.Replies, best: list[float], along: int) -> list[float]:
    """From 1, for a reply whose other variables are at the recommendation, down to 0."""
    others = np.delete(np.reshape([r.x for r in replies.whole], (-1, len(best))) - best, along, 1)
    reach = np.abs(others).max(axis=0, initial=0)
    distance = np.abs(others / np.where(reach > 0, reach, 1)).max(axis=1, initial=0)
    return [round(1 - far, 2) for far in distance.tolist()]


def _curve(store: Store, session_id: str, along: int) -> landscape.Curve | None:
    return landscape.curve(model_of(store, session_id), along)


@router.get("/curve")
async def curve(
    request: Request, session_id: str, along: Place = 0, response: Place = 0
) -> Response:
    service = service_of(request)
    check_places((await frame.session_of(request, session_id)).spec, along, response)
    key = edition(await service.run(reports.row_of, session_id)), along
    try:
        fit = await _curves.result(key, lambda: service.run_slow(_curve, session_id, along))
    except TimeoutError:
        return frame.json(None, 202)
    if fit is None or not np.isfinite([band[:, response] for band in fit[1:]]).all():
        return frame.json(None)
    mean, low, high = (band[:, response].tolist() for band in fit[1:])
    return frame.json({"x": fit.x.tolist(), "mean": mean, "low": low, "high": high})
