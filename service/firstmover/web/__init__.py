"""The browser's side: the follower's page and the leader's dashboard."""

from fastapi import FastAPI

from firstmover.web import assets, dashboard, follower


def install(app: FastAPI) -> None:
    app.include_router(assets.router)
    app.include_router(follower.router)
    dashboard.install(app)
