"""Starting the server."""

import os
import sys
from contextlib import closing

import uvicorn

from firstmover.server import keys
from firstmover.server.settings import PREFIX, Settings
from firstmover.store.migrate import upgrade
from firstmover.store.store import Store

SHUTDOWN_SECONDS = 5
KEEP_ALIVE_SECONDS = 75
"""Longer than proxies and clients keep an idle connection, so that they close it first."""


def serve(settings: Settings) -> None:
    with closing(Store(settings.database)) as store:
        upgrade(store)
        lines = [f"Database: {store.url.database if store.is_sqlite else store.url}"]
    if not settings.api_key:
        keys.read_or_make(settings.key_file)
        lines.append(f"The leader's key is in {settings.key_file.absolute()}")
    print(*lines, sep="\n", file=sys.stderr)
    # Workers are new processes, and read their settings from the environment.
    for name, value in settings.model_dump(mode="json", exclude_none=True).items():
        os.environ[PREFIX + name.upper()] = str(value)
    uvicorn.run(
        "firstmover.server.app:create_app",
        factory=True,
        host=settings.host,
        port=settings.port,
        workers=settings.workers,
        # Uvicorn's access log prints query strings, and a join link has its invite there.
        access_log=False,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
    )
