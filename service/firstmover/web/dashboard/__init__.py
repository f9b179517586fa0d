"""The leader's dashboard: server-rendered pages behind the leader's key."""

from fastapi import FastAPI

from firstmover.web.dashboard import (
    charts,
    controls,
    data,
    editor,
    live,
    people,
    plotly_script,
    replay,
    sign_in,
)


def install(app: FastAPI) -> None:
    for part in (sign_in, plotly_script, editor, live, charts, replay, people, data, controls):
        app.include_router(part.router)
