"""The real server as a child process, on SQLite and a free loopback port."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path

HOST = "127.0.0.1"
START_SECONDS = 120
STOP_SECONDS = 10


@dataclass(frozen=True)
class LocalServer:
    url: str
    key: str
    folder: Path
    """Holds the database, the key and the log. `firstmover serve`, run there, finds them."""
    process: "subprocess.Popen[bytes]"


@contextmanager
def local_server(folder: Path) -> Iterator[LocalServer]:
    """Serve the sessions kept in this folder, whatever the user's FIRSTMOVER_* variables say."""
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    port, log = _free_port(), folder / "server.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, "--host", HOST, "--port", str(port)],
            cwd=folder,
            env={k: v for k, v in os.environ.items() if not k.upper().startswith("FIRSTMOVER_")},
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            # Ctrl-C then reaches the parent alone, which stops its clients before their server.
            start_new_session=True,
        )
    with process:
        try:
            _wait_until_ready(process, port, log)
            key = (folder / "firstmover.key").read_text(encoding="utf-8-sig").strip()
            yield LocalServer(f"http://{HOST}:{port}", key, folder, process)
        finally:
            process.terminate()
            try:
                process.wait(STOP_SECONDS)
            except (subprocess.TimeoutExpired, KeyboardInterrupt):
                process.kill()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_ready(process: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        if _is_healthy(port):
            return
        time.sleep(0.05)
    last_words = log.read_text(errors="replace").strip().rpartition("\n")[2] or "no message"
    raise ChildProcessError(f"the server did not start ({last_words}); its log is {log}")


def _is_healthy(port: int) -> bool:
    try:
        with closing(HTTPConnection(HOST, port, timeout=5)) as connection:
            connection.request("GET", "/healthz")
            with connection.getresponse() as reply:
                return reply.status == 200
    except (OSError, HTTPException):
        return False


def _stop_with_parent() -> None:
    """The parent never writes to the pipe, which closes even if the parent is killed."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    from firstmover.cli import main

    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.argv[1:1] = ["serve"]
    raise SystemExit(main())
