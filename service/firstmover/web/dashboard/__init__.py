"""The leader's dashboard: server-rendered pages behind the leader's key."""

from fastapi import FastAPI

from firstmover.web.dashboard import (
    charts,
    controls,
    data,
    live,
    people,
    plotly_script,
    replay,
    sign_in,
)
from firstmover.web.dashboard.creating import editor, guided
from firstmover.web.dashboard.forecast import routes as forecast
from firstmover.web.dashboard.plays import corrections, today
from firstmover.web.dashboard.report import routes as report
from firstmover.web.dashboard.results import explore
from firstmover.web.dashboard.study import routes as study

ROUTERS = (
    sign_in.router,
    sign_in.leaving,
    plotly_script.router,
    editor.router,
    guided.router,
    live.router,
    charts.router,
    explore.router,
    forecast.router,
    report.dashboard,
    replay.router,
    people.router,
    study.router,
    data.router,
    today.router,
    corrections.router,
    controls.router,
)


def install(app: FastAPI) -> None:
    for router in ROUTERS:
        app.include_router(router)
