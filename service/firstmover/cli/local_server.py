"""The real server as a child process, on SQLite and a free loopback port."""

import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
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
    log: Path

    def sign_in_link(self, path: str) -> str:
        """Opens this page of the dashboard without asking for the key."""
        from firstmover.web.dashboard.passes import sign_in_link

        return sign_in_link(self.url, self.key, path)


@contextmanager
def local_server(folder: Path, database: str = "firstmover.db") -> Iterator[LocalServer]:
    """Serve the sessions kept in this folder, whatever the user's FIRSTMOVER_* variables say."""
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    log = folder / f"{database}.log"
    with socket.create_server((HOST, 0)) as lifeline:
        port = _free_port()
        process = _start(port, lifeline, folder / database, log)
        try:
            _wait_until_ready(process, port, log)
            key = (folder / "firstmover.key").read_text(encoding="utf-8-sig").strip()
            lifeline.settimeout(START_SECONDS)
            with lifeline.accept()[0] as line:
                try:
                    yield LocalServer(f"http://{HOST}:{port}", key, folder, process, log)
                finally:
                    # Closing would not do where a forked process has a copy of the socket.
                    with suppress(OSError):
                        line.shutdown(socket.SHUT_RDWR)
        finally:
            lifeline.close()
            try:
                process.wait(STOP_SECONDS)
            except (subprocess.TimeoutExpired, KeyboardInterrupt):
                process.kill()
                process.wait()


def _start(
    port: int, lifeline: socket.socket, database: Path, log: Path
) -> "subprocess.Popen[bytes]":
    arguments = [str(port), str(lifeline.getsockname()[1]), str(database)]
    # Another program may be serving the same database.
    with log.open("ab") as output:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *arguments],
            cwd=log.parent,
            env={k: v for k, v in os.environ.items() if not k.upper().startswith("FIRSTMOVER_")},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            # Ctrl-C then reaches the parent alone, which stops its clients before their server.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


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


def _stop_with_parent(lifeline_port: int) -> None:
    """Nothing is sent on this connection, which breaks even if the parent is killed.

    A pipe would not do: on Windows, a pending read of standard input hangs NumPy's import.
    """
    with suppress(OSError), socket.create_connection((HOST, lifeline_port)) as lifeline:
        lifeline.recv(1)
    # Unlike os.kill, this runs the server's handler on Windows too, so the database is closed.
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    from firstmover.cli import main

    own_port, parents_port, file = sys.argv[1:]
    threading.Thread(target=_stop_with_parent, args=[int(parents_port)], daemon=True).start()
    raise SystemExit(main(["serve", "--host", HOST, "--port", own_port, "--database", file]))
