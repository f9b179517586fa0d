"""A crowd waiting in long polls on one process, while another session is served."""

import json
import resource
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.service.load import ROUND, Connection, Follower, measure
from benchmarks.service.memory import megabytes
from tests.support.server import Server

WAIT_SECONDS = 120


def report(
    folder: Path, new_database: Callable[[], str], crowd: int, seconds: float
) -> Iterator[str]:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 4 * crowd + 1024), most_files))
    with Server(folder, new_database()) as server:
        other = Follower(server.port, server.key, 1)
        measure([other], 0.3)
        alone = measure([other], seconds)

        holder = Follower(server.port, server.key, ROUND)
        holder()  # It leases the whole round, so everybody else waits.
        leader, waiters = Connection(server.port, server.key), []
        for _ in range(crowd):
            waiter = Connection(server.port, leader.post(f"{holder.path}/followers", {})["token"])
            claim = json.dumps({"wait": WAIT_SECONDS}).encode()
            waiter.http.request("POST", f"{holder.path}/claims", claim, waiter.headers)
            waiters.append(waiter)
        beside = measure([other], seconds)

        start = time.perf_counter()
        leader.post(f"{holder.path}/finish", {})
        told = sum(json.load(waiter.http.getresponse())["done"] for waiter in waiters)
        took = time.perf_counter() - start
        yield (
            f"- With {crowd:,} followers in long polls, the process peaks at"
            f" {megabytes(server.process.pid, peak=True):.0f} MB, and another session gets"
            f" {beside.rate / alone.rate:.2f}× its usual rate"
            f" (p99 {beside.milliseconds(99):.1f} ms). When their session finishes,"
            f" {told:,} are told within {took:.1f} s."
        )
