"""How the dashboard holds up on large sessions: `python -m benchmarks.dashboard`.

Each session is played into a new SQLite file, then opened in Chromium through a real server.
"""

import argparse
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from firstmover.game.spec import Spec
from firstmover.methods.threads import use_one_thread
from firstmover.sessions import lifecycle
from firstmover.sessions.loaded import editing
from firstmover.sessions.people import enrolment
from firstmover.sessions.play import answers, claims, rounds
from firstmover.sessions.views import reports
from firstmover.store import records
from firstmover.store.admin.migrate import upgrade
from firstmover.store.queries import followers
from firstmover.store.store import Store
from tests.support.browser import DESKTOP, launch
from tests.support.server import Server

CASES = {
    "10 rounds": (10, 1, 1),
    "10,000 rounds": (10_000, 1, 1),
    "200 variables": (10, 200, 1),
    "100,000 followers": (10, 1, 100_000),
}
"""Rounds, leader variables and followers."""
JUMPS = 30
LOADS = 5

JUMP = """async (index) => {
    const scrubber = document.getElementById("scrubber");
    const began = performance.now();
    scrubber.value = index;
    scrubber.dispatchEvent(new Event("input"));
    const marked = () => document.getElementById("path").layout.shapes[0]?.x0;
    while (marked() !== index) await new Promise(requestAnimationFrame);
    const elapsed = performance.now() - began;
    await new Promise((resolve) => setTimeout(resolve, 300));
    return elapsed;
}"""
VERDICT_ARRIVED = """performance.getEntriesByType("resource")
    .findLast((entry) => entry.name.includes("/verdict")).responseEnd"""


def build(store: Store, round_count: int, variables: int, crowd: int) -> str:
    """A gradient session with a noisy bot, left with one round open."""
    spec = {
        "leader": [
            {"name": f"p{i}", "start": 5, "lower": 2, "upper": 19} for i in range(variables)
        ],
        "follower": [{"name": "sold"}],
        "maximize": f"(sum(x) / {variables} - 2) * sold",
        "method": {"kind": "gradient", "step_size": 0.02, "radius": 1},
        "stop": {"max_rounds": round_count + 1},
    }
    session = lifecycle.create(store, Spec.model_validate(spec))
    token = enrolment.join(store, session, None, records.Identity()).token
    with editing(store, session) as live:
        joined = (live.record(records.Joined, follower=k) for k in range(2, crowd + 1))
        followers.add(live.db, [enrolment.as_row(live, record) for record in joined])
    rng = np.random.default_rng(0)
    while reports.row_of(store, session).round < round_count:
        with store.write() as db:
            given = [
                answers.Answer(probe=probe.id, y=[float(40 - 2 * np.mean(probe.x) + rng.normal())])
                for probe in claims.claim(db, session, token, 500).work.probes
            ]
            answers.respond(db, session, token, given, 0)
        rounds.catch_up(store, session)
    return session


def seconds_to_draw(page: Page, address: str) -> float:
    began = time.perf_counter()
    page.goto(address)
    for chart in ("responses", "cost", "path"):
        page.wait_for_selector(f"#{chart} .scatterlayer .trace", state="attached")
    return time.perf_counter() - began


def measure(page: Page, address: str, round_count: int) -> list[float]:
    live = statistics.median(seconds_to_draw(page, address) for _ in range(LOADS))
    page.wait_for_selector("#responses .js-fill", state="attached")
    replay = seconds_to_draw(page, f"{address}/replay")
    # The jumps come while the server is still verifying, as a reader's would.
    places = [7_919 * k % round_count for k in range(1, JUMPS + 1)]
    jump = statistics.median(page.evaluate(JUMP, index) for index in places) / 1000
    page.wait_for_selector("#verdict .good")
    return [live, replay, jump, page.evaluate(VERDICT_ARRIVED) / 1000]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    use_one_thread()
    with tempfile.TemporaryDirectory() as folder:
        database = f"sqlite:///{Path(folder) / 'large.db'}"
        with closing(Store(database)) as store:
            upgrade(store)
            sessions = {name: build(store, *size) for name, size in CASES.items()}
        with Server(folder, database) as server, launch() as browser:
            page = browser.new_page(**DESKTOP)
            page.set_default_timeout(600_000)
            page.request.post(f"{server.url}/dashboard/sign-in", form={"key": server.key})
            print("| Session | Live view | Replay | Jump to a round | Verdict |")
            print("| --- " * 5 + "|")
            for name, session in sessions.items():
                times = measure(page, f"{server.url}/dashboard/sessions/{session}", CASES[name][0])
                print(f"| {name} |", " | ".join(f"{t:.2f} s" for t in times), "|", flush=True)


if __name__ == "__main__":
    main()
