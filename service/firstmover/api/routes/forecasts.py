"""How many answers a study needs."""

from fastapi import Request

from firstmover.api.context import api_router, service_of
from firstmover.sessions.leading import forecasts

router = api_router("forecasts", leader=True, prefix="/v1/forecasts")


@router.post("")
async def forecast(request: Request, wanted: forecasts.ForecastRequest) -> forecasts.Forecast:
    """The shortfall to expect after more answers, from a session's answers or from a guess.

    It simulates the study, which takes a few seconds. Nothing is stored.
    """
    return await service_of(request).run_slow(forecasts.forecast, wanted)
