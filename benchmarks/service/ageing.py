"""Whether a long history slows a session down, or swells the server that streams it."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from statistics import median

from sqlalchemy import event

from benchmarks.service.load import ROUND, Follower, respond
from benchmarks.service.memory import megabytes
from firstmover.sessions.loaded import compiled_game
from firstmover.sessions.play import answers, claims
from firstmover.store.store import Store
from tests.support.server import Server

YOUNG = 10
SAMPLES = 100


def _at_round(server: Server, index: int) -> Follower:
    follower = Follower(server.port, server.key, ROUND)
    for _ in range(index + 1):
        follower()
    return follower


def _round_milliseconds(follower: Follower) -> float:
    start = time.perf_counter()
    follower()
    return 1000 * (time.perf_counter() - start)


def _queries_in_a_round(server: Server, follower: Follower) -> int:
    """Plays one round through the functions that the server calls, and counts their statements."""
    session_id, token = follower.session_id, follower.token
    with closing(Store(server.database)) as store:
        compiled_game(store, session_id)
        with store.write() as db:
            probes = claims.claim(db, session_id, token, ROUND).work.probes
        given = [answers.Answer(probe=probe.id, y=respond(probe.x)) for probe in probes]
        statements = []
        event.listen(store.engine, "before_cursor_execute", lambda *call: statements.append(call))
        with store.write() as db:
            answers.respond(db, session_id, token, given, ROUND)
        claims.claim_after_method(store, session_id, token, ROUND)
    follower.probes = []
    return len(statements)


def report(folder: Path, new_database: Callable[[], str], old_round: int) -> Iterator[str]:
    with Server(folder, new_database()) as aged, Server(folder, new_database()) as fresh:
        old = _at_round(aged, old_round)
        # Ten rounds from each of several young sessions, in turn with the old one.
        pairs = []
        for _ in range(SAMPLES // YOUNG):
            young = _at_round(fresh, YOUNG // 2)
            pairs += [(_round_milliseconds(young), _round_milliseconds(old)) for _ in range(YOUNG)]
        early, late = (median(times) for times in zip(*pairs, strict=True))
        queries = _queries_in_a_round(fresh, young), _queries_in_a_round(aged, old)
        yield (
            f"- A round takes {early:.1f} ms near round {YOUNG} and {late:.1f} ms at round"
            f" {old_round:,} ({late / early:.2f}×), with {queries[0]} and {queries[1]} queries."
        )
        for _ in range(old_round // ROUND):
            old()
        yield _replay_memory(aged, old)


def _replay_memory(server: Server, follower: Follower) -> str:
    server.kill()
    server.start()  # A new process, whose peak owes nothing to the playing.
    responses = server.http.get(follower.path).json()["responses"]
    pid, peaks, size = server.process.pid, [], 0
    before, start = megabytes(pid, peak=True), time.perf_counter()
    with server.http.stream("GET", f"{follower.path}/replay") as replay:
        for chunk in replay.iter_bytes():
            size += len(chunk)
            peaks.append(megabytes(pid, peak=True))
    return (
        f"- Replaying {responses:,} responses streams {size / 1e6:.0f} MB in"
        f" {time.perf_counter() - start:.1f} s. The server's peak memory is {before:.0f} MB before,"
        f" {peaks[len(peaks) // 10]:.0f} MB a tenth of the way and {peaks[-1]:.0f} MB at the end."
    )
