"""How long a leader waits for the next x, over HTTP, in a session with a long history."""

import tempfile
import time
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.markets import games
from firstmover.cli.local_server import local_server

MARKET = "brunch"
BATCH = 100
WARM_UP = 3


def ask_after_tell(plays: int, samples: int) -> str:
    """The history is told in batches, at points spread over the box. Then each play is timed."""
    market, rng = games.load(MARKET), np.random.default_rng(0)

    def played(day: int, known: dict[str, Any], x: list[float]) -> dict[str, Any]:
        y, _ = market.scatter(market.mean(np.array([x]), known, day)[0], rng)
        return {"x": x, "context": known, "y": y.tolist()}

    with tempfile.TemporaryDirectory() as folder, local_server(Path(folder)) as server:
        headers = {"Authorization": f"Bearer {server.key}"}
        with httpx.Client(
            base_url=server.url, headers=headers, timeout=120, trust_env=False
        ) as http:

            def post(path: str, body: dict[str, Any]) -> Any:
                return http.post(f"/v1/sessions{path}", json=body).raise_for_status().json()

            session = "/" + post("", market.spec(stop={}))["id"]
            points = market.candidates[rng.integers(len(market.candidates), size=plays)].tolist()
            history = [played(day, market.weather(day, rng), x) for day, x in enumerate(points)]
            for first in range(0, plays, BATCH):
                post(f"{session}/tell", {"responses": history[first : first + BATCH]})
            told, seconds = history[-1], []
            for day in range(plays, plays + WARM_UP + samples):
                known, began = market.weather(day, rng), time.perf_counter()
                post(f"{session}/tell", {"responses": [told]})
                (probe,) = post(f"{session}/ask", {"context": known})["probes"]
                seconds.append(time.perf_counter() - began)
                told = {"probe": probe["id"], "y": played(day, known, probe["x"])["y"]}
    middle, slowest = np.median(seconds[WARM_UP:]), max(seconds[WARM_UP:])
    return (
        f"After {plays:,} plays of {MARKET}, a tell and the next ask together take {middle:.3f} s"
        f" over HTTP (the median of {samples}; the slowest took {slowest:.3f} s)."
    )
