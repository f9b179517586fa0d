"""Starting the server."""

import errno
import gc
import os
import socket
import sys
import tempfile
from contextlib import closing, suppress

import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from firstmover.game.errors import InputError
from firstmover.server import keys, logs
from firstmover.server.settings import Settings, misspelt_variables
from firstmover.store import engines
from firstmover.store.admin.migrate import upgrade
from firstmover.store.store import Store

SHUTDOWN_SECONDS = 5
KEEP_ALIVE_SECONDS = 75
"""Longer than proxies and clients keep an idle connection, so that they close it first."""
HUNG_WORKER_SECONDS = 60
"""Uvicorn's own five seconds kill healthy workers that start on a busy machine."""
MAX_OPEN_FILES = 65_536


def serve(settings: Settings) -> int:
    """Run until a signal asks for an end. Returns the exit status."""
    config = uvicorn.Config(
        "firstmover.server.run:load_app",
        factory=True,
        workers=settings.workers,
        log_config=logs.configuration(settings),
        # Uvicorn's access log prints query strings, and a join link has its invite there.
        access_log=False,
        ws="none",
        server_header=False,
        forwarded_allow_ips=settings.proxy_networks,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=SHUTDOWN_SECONDS,
        timeout_worker_healthcheck=HUNG_WORKER_SECONDS,
    )
    _allow_many_connections()
    with _bind(settings) as listener, suppress(KeyboardInterrupt):
        with closing(Store(settings.database)) as store:
            upgrade(store)
            database = engines.shown(store.url)
        if not settings.api_key:
            keys.read_or_make(settings.key_file)
        # Workers are new processes, and read their settings from the environment.
        os.environ.update(settings.as_environment())
        if settings.workers == 1:
            config.load()
        listener.listen(config.backlog)
        print(_greeting(settings, database), flush=True)
        if settings.workers == 1:
            server = uvicorn.Server(config)
            server.run([listener])
            return 0 if server.started else 1
        with tempfile.TemporaryDirectory(prefix="firstmover-metrics-") as shared:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = shared
            supervisor = _Supervisor(config, [listener])
            supervisor.run()
        failed = uvicorn.config.STARTUP_FAILURE
        return int(any(worker.exitcode == failed for worker in supervisor.processes))
    return 0


def load_app() -> ASGIApp:
    """What is imported lives for good, and searching it for garbage takes a fifth of a start."""
    gc.disable()
    try:
        from firstmover.server.app import create_app

        return create_app()
    finally:
        gc.freeze()
        gc.enable()


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        # While this end is open here too, a ping to a worker that dies waits out the timeout.
        for worker in self.processes:
            worker.child_conn.close()
        super().keep_subprocess_alive()


def _allow_many_connections() -> None:
    """Each waiting follower holds a socket, and the usual soft limit is 1,024 or less."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = MAX_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, MAX_OPEN_FILES)
        if 0 <= soft < wanted:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _bind(settings: Settings) -> socket.socket:
    host, port = settings.host.strip("[]"), settings.port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # Asyncio turns Nagle's delay off only on sockets that name their protocol.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    if os.name == "posix":
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    if family == socket.AF_INET6:
        # So that `::` means every address on Windows too, as it does on Linux and macOS.
        with suppress(OSError):
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
    try:
        listener.bind((host, port))
    except (OSError, TypeError) as error:  # A name that cannot be encoded is a TypeError.
        listener.close()
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            mend = "stop the program that has it, or choose another with --port"
            raise InputError("", f"port {port} is in use; {mend}") from None
        if number == errno.EACCES:
            problem = f"{port} is reserved by the system; choose another, above 1023"
            raise InputError("--port", problem) from None
        mend = "use 127.0.0.1, or 0.0.0.0 for every address"
        raise InputError("--host", f"{host!r} is no address of this machine; {mend}") from None
    return listener


def _greeting(settings: Settings, database: str) -> str:
    host = settings.host.strip("[]")
    host = f"[{host}]" if ":" in host else host
    local = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(host, host)
    url = settings.public_url or f"http://{local}:{settings.port}"
    key = "FIRSTMOVER_API_KEY" if settings.api_key else settings.key_file.absolute()
    workers = f" with {settings.workers} workers" if settings.workers > 1 else ""
    lines = [
        f"firstmover is listening on http://{host}:{settings.port}{workers}. Ctrl+C stops it.",
        f"  Dashboard:     {url}/dashboard",
        f"  API reference: {url}/docs",
        f"  Leader's key:  in {key}",
        f"  Database:      {database}",
    ]
    for name, setting in misspelt_variables().items():
        lines.append(f"{name} is not a setting, and was ignored; did you mean {setting}?")
    return "\n".join(lines)
