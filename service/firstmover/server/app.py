"""The ASGI application."""

import asyncio
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from types import FrameType

from fastapi import FastAPI

from firstmover import web
from firstmover.api import openapi, problems
from firstmover.api.body_limit import BodyLimit
from firstmover.api.context import Site
from firstmover.api.routes import ROUTERS
from firstmover.methods.threads import use_one_thread
from firstmover.server import keys
from firstmover.server.settings import Settings
from firstmover.sessions.service import Service
from firstmover.store.store import Store


def create_app(settings: Settings | None = None) -> FastAPI:
    """The database must already be migrated."""
    settings = settings or Settings()
    service = Service(Store(settings.database))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        use_one_thread()
        async with service.running():
            _drain_on_signal(service)
            yield

    app = FastAPI(
        title="firstmover",
        version=version("firstmover"),
        lifespan=lifespan,
        root_path=settings.root_path,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        # FastAPI's own pages load their scripts from a CDN.
        docs_url=None,
        redoc_url=None,
    )
    api_key = settings.api_key or keys.read_or_make(settings.key_file)
    app.state.site = Site(service, api_key, settings.public_url)
    app.add_middleware(BodyLimit)
    problems.install(app)
    openapi.install(app)
    for router in ROUTERS:
        app.include_router(router)
    web.install(app)
    return app


def _drain_on_signal(service: Service) -> None:
    """Uvicorn ends the lifespan only after open requests, so long polls must hear first."""
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()
    uvicorns = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def drain(number: int, frame: FrameType | None) -> None:
        loop.call_soon_threadsafe(service.drain)
        if callable(handler := uvicorns[signal.Signals(number)]):
            handler(number, frame)

    for number in uvicorns:
        signal.signal(number, drain)
