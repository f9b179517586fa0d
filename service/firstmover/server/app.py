"""The ASGI application."""

import asyncio
import logging
import multiprocessing
import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.metadata import version
from types import FrameType

from fastapi import FastAPI

from firstmover import web
from firstmover.api import openapi, problems
from firstmover.api.body_limit import BodyLimit
from firstmover.api.context import Site
from firstmover.api.routes import ROUTERS
from firstmover.api.throttle import Throttle
from firstmover.methods.threads import use_one_thread
from firstmover.server import docs, keys, metrics
from firstmover.server.middleware import FollowerCors, Observer, Prefix
from firstmover.server.settings import Settings
from firstmover.sessions.service import Service
from firstmover.store.errors import StoreUnavailable
from firstmover.store.store import Store

log = logging.getLogger(__name__)


def create_app(settings: Settings | None = None) -> FastAPI:
    """The database must already be migrated."""
    settings = settings or Settings()
    service = Service(Store(settings.database))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        use_one_thread()
        async with service.running():
            _drain_on_signal(service)
            if settings.workers > 1:
                threading.Thread(target=_stop_with_supervisor, daemon=True).start()
            # From here on a connection stays open, which tells `db move` that the file is in use.
            with suppress(StoreUnavailable):
                await service.run(Store.ping)
            log.info("started", extra={"fields": {"version": app.version}})
            yield
        log.info("stopped")

    app = FastAPI(
        title="firstmover",
        version=version("firstmover"),
        lifespan=lifespan,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        # FastAPI's own pages load their scripts from a CDN.
        docs_url=None,
        redoc_url=None,
    )
    api_key = settings.api_key or keys.read_or_make(settings.key_file)
    throttle = Throttle(settings.max_failed_logins, settings.max_joins)
    app.state.site = Site(service, api_key, settings.public_url, throttle)
    # From the innermost to the outermost.
    app.add_middleware(BodyLimit)
    if settings.origins:
        app.add_middleware(FollowerCors, origins=settings.origins)
    app.add_middleware(Observer)
    if settings.root_path:
        app.add_middleware(Prefix, prefix=settings.root_path)
    problems.install(app)
    openapi.install(app)
    for router in (*ROUTERS, metrics.router):
        app.include_router(router)
    docs.install(app)
    web.install(app)
    return app


def _stop_with_supervisor() -> None:
    """A worker whose supervisor was killed would keep the port from the next server."""
    if supervisor := multiprocessing.parent_process():
        supervisor.join()
        signal.raise_signal(signal.SIGTERM)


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
