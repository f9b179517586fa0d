"""A real `firstmover serve` process on loopback."""

import itertools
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
from prometheus_client.parser import text_string_to_metric_families

COMMAND = str(Path(sys.executable).with_name("firstmover"))
START_SECONDS = 90


# Below the ports that outgoing connections take, or one could get it while a server is down.
# Each of pytest's workers has a range of its own, and separate runs start at separate places.
_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 8
_TURNS = itertools.count(secrets.randbelow(1_500))


def free_port():
    for turn in itertools.islice(_TURNS, 1_500):
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", 20_000 + 1_500 * _WORKER + turn % 1_500))
            return probe.getsockname()[1]
    raise RuntimeError("no port is free")


def wait_until(condition, seconds=60):
    """Returns the condition's first true value. The limit is only there to end a failure."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return value


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Server:
    """`http` carries the leader's key. It can be stopped and started again on the same port."""

    command = (COMMAND,)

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

    @property
    def arguments(self):
        return ["serve", "--port", str(self.port), "--database", self.database, *self.flags]

    @property
    def environment(self):
        return {**os.environ, "FIRSTMOVER_API_KEY": self.key, **self.env}

    def launch(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*self.command, *self.arguments],
                cwd=self.folder,
                env=self.environment,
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
        self.process.kill()  # It may not lead a group yet.
        self.process.wait()

    def sign_in(self):
        """Give `http` the dashboard's cookie too."""
        assert self.http.post("/dashboard/sign-in", data={"key": self.key}).is_redirect

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        families = text_string_to_metric_families(self.http.get("/metrics").text)
        return sum(
            sample.value
            for family in families
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )

    def wait_for_open_requests(self, count):
        # The scrape is one too.
        wait_until(lambda: self.metric("firstmover_requests_open") == count + 1)

    __enter__ = start

    def __exit__(self, *_):
        self.kill()
        self.http.close()
