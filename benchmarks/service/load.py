"""Timed load from several clients, and a follower that costs the machine little."""

import json
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Any

import httpx
import numpy as np

N = 4
ROUND = 2 * N + 1
SPEC = {
    "leader": [{"name": f"a{i}", "start": 3.0} for i in range(N)],
    "follower": [{"name": f"b{i}"} for i in range(N)],
    "minimize": " + ".join(f"(a{i} - 1)**2 + b{i}**2" for i in range(N)),
    "method": {"kind": "gradient", "step_size": 0.01, "radius": 0.1},
    "stop": {"max_rounds": 1_000_000},
}

Step = Callable[[], int]
"""Does one unit of work, and returns the answers that it stored."""


@dataclass(frozen=True)
class Timing:
    answers: int
    seconds: float
    latencies: list[float]

    @property
    def rate(self) -> float:
        return self.answers / self.seconds

    def milliseconds(self, percentile: float) -> float:
        return 1000 * float(np.percentile(self.latencies, percentile))

    def __add__(self, other: "Timing") -> "Timing":
        latencies = self.latencies + other.latencies
        return Timing(self.answers + other.answers, self.seconds + other.seconds, latencies)


def measure(clients: Sequence[Step], seconds: float) -> Timing:
    start = time.perf_counter()

    def work(step: Step) -> list[tuple[int, float]]:
        done = []
        while (began := time.perf_counter()) < start + seconds:
            done.append((step(), time.perf_counter() - began))
        return done

    with ThreadPoolExecutor(len(clients)) as pool:
        steps = [step for done in pool.map(work, clients) for step in done]
    elapsed = time.perf_counter() - start
    return Timing(sum(answers for answers, _ in steps), elapsed, [took for _, took in steps])


class HttpxConnection:
    """The client that the SDK uses."""

    def __init__(self, port: int, token: str = "none") -> None:
        headers = {"Authorization": f"Bearer {token}"}
        address = f"http://127.0.0.1:{port}"
        self.http = httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False)

    def post(self, path: str, body: Any) -> Any:
        return self.http.post(path, json=body).raise_for_status().json()


class Connection:
    """The standard library's client, which costs the least and so shows the server's own share."""

    def __init__(self, port: int, token: str = "none") -> None:
        self.http = HTTPConnection("127.0.0.1", port, timeout=120)
        self.headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def post(self, path: str, body: Any) -> Any:
        self.http.request("POST", path, json.dumps(body).encode(), self.headers)
        reply = self.http.getresponse()
        content = reply.read()
        if reply.status >= 300:
            raise RuntimeError(f"{path}: {reply.status} {content[:200]!r}")
        return json.loads(content)


Client = type[Connection] | type[HttpxConnection]


def create_session(port: int, key: str, replicates: int = 1) -> str:
    return str(Connection(port, key).post("/v1/sessions", SPEC | {"replicates": replicates})["id"])


def join(port: int, key: str, session_id: str) -> str:
    return str(Connection(port, key).post(f"/v1/sessions/{session_id}/followers", {})["token"])


def respond(x: list[float]) -> list[float]:
    return [0.5 * value + 0.1 for value in x]


class Follower:
    """Each call is one request: it answers what it holds, or claims if it holds nothing."""

    def __init__(
        self,
        port: int,
        key: str,
        batch: int,
        session_id: str | None = None,
        client: Client = Connection,
    ) -> None:
        self.session_id = session_id or create_session(port, key)
        self.token = join(port, key, self.session_id)
        self.batch = batch
        self.path = f"/v1/sessions/{self.session_id}"
        self.probes: list[Any] = []
        self.connection = client(port, self.token)

    def __call__(self) -> int:
        if not self.probes:
            claim = {"count": self.batch, "wait": 0.2}
            self.probes = self.connection.post(f"{self.path}/claims", claim)["probes"]
            return 0
        answers = [{"probe": probe["id"], "y": respond(probe["x"])} for probe in self.probes]
        body = {"responses": answers, "next": self.batch}
        reply = self.connection.post(f"{self.path}/responses", body)
        self.probes = reply["probes"]
        return sum(result["outcome"] == "accepted" for result in reply["results"])
