"""A real `firstmover serve` process on loopback."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx

COMMAND = str(Path(sys.executable).with_name("firstmover"))
START_SECONDS = 90


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Server:
    """`http` carries the leader's key. It can be stopped and started again on the same port."""

    def __init__(self, folder, database=None, *, flags=(), env=None, key=None, port=None):
        self.folder = Path(folder)
        self.database = database or f"sqlite:///{self.folder}/test.db"
        self.key = key or secrets.token_urlsafe(24)
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = self.folder / f"server-{self.port}.log"
        self.flags, self.env = flags, env or {}
        self.http = httpx.Client(
            base_url=self.url, headers=bearer(self.key), timeout=60, trust_env=False
        )

    def launch(self):
        command = [COMMAND, "serve", "--port", str(self.port), "--database", self.database]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*command, *self.flags],
                cwd=self.folder,
                env={**os.environ, "FIRSTMOVER_API_KEY": self.key, **self.env},
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def wait_until_ready(self):
        deadline = time.monotonic() + START_SECONDS
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if self.http.get("/healthz").is_success:
                    return self
            time.sleep(0.05)
        self.kill()
        raise RuntimeError("the server did not start:\n" + self.log.read_text()[-3000:])

    def start(self):
        self.launch()
        return self.wait_until_ready()

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.kill()
        self.http.close()
