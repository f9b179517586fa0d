"""The API's routes, one module for each kind of caller or job."""

from firstmover.api.routes import (
    corrections,
    costs,
    data,
    following,
    forecasts,
    health,
    history,
    playing,
    roster,
    sessions,
    study,
)

# Routes are tried in order, so those that every answer uses come first.
ROUTERS = [
    module.router
    for module in (
        following,
        playing,
        sessions,
        study,
        roster,
        history,
        data,
        corrections,
        costs,
        forecasts,
        health,
    )
]
