"""The browser's side: the follower's page and the leader's dashboard."""

from fastapi import FastAPI

from firstmover.web import assets, dashboard, follower
from firstmover.web.dashboard.report import routes as report


def install(app: FastAPI) -> None:
    app.include_router(assets.router)
    app.include_router(follower.router)
    # These two take no cookie, unlike the dashboard's own routes.
    app.include_router(report.api)
    app.include_router(report.public)
    dashboard.install(app)
