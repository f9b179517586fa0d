"""firstmover and its peers on the markets."""

import sys
import time
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from benchmarks.cache import Cache
from benchmarks.jobs import spread_over
from benchmarks.markets import games, peers
from benchmarks.markets.market import Market, Run
from benchmarks.markets.play import Leader
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import surrogate

PeerRuns = dict[str, dict[str, list[Run]]]
"""By peer, and then by market."""


class Score(NamedTuple):
    run: Run
    held: bool
    """Whether the last 90% interval held what was truly earned over the start."""
    cautions: dict[str, int]
    seconds: float
    """CPU time for each play."""


def score(market: Market, seed: int) -> Score:
    """A whole session of the surrogate method, in this process."""
    leader = Leader(surrogate, Game(Spec.model_validate(market.spec(seed=seed))))
    began = time.process_time()
    run = market.run(leader, seed)
    seconds = (time.process_time() - began) / market.days
    interval = leader.recommendation().earned_interval
    held = interval is not None and interval[0] <= run.earned <= interval[1]
    return Score(run, held, leader.cautions, seconds)


def _score(job: tuple[str, str, int]) -> Score:
    name, variant, seed = job
    return score(games.load(name, variant), seed)


def scores(
    names: Sequence[str], seeds: int, workers: int, variant: str = ""
) -> dict[str, list[Score]]:
    jobs = [(name, variant, seed) for name in names for seed in range(seeds)]
    results = list(spread_over(workers, _score, jobs))
    return {name: results[i * seeds : (i + 1) * seeds] for i, name in enumerate(names)}


def _peer_run(job: tuple[str, str, int]) -> Run:
    name, peer, seed = job
    market = games.load(name)
    return market.run(peers.PEERS[peer].player(market, seed), seed)


def peer_runs(names: Sequence[str], seeds: int, workers: int, folder: Path) -> PeerRuns:
    """From the cache where it has them. A peer that is not installed is left out, with a note."""

    def key(name: str, peer: str, seed: int) -> str:
        return f"{name} {games.load(name).fingerprint} {peer} {peers.REVISION} {seed}"

    installed = [name for name, peer in peers.PEERS.items() if find_spec(peer.module)]
    for absent in sorted(peers.PEERS.keys() - installed):
        print(f"{absent} is skipped: it is not installed.", file=sys.stderr)
    cache = Cache(folder / "markets.jsonl")
    jobs = [(name, peer, seed) for seed in range(seeds) for name in names for peer in installed]
    jobs = [job for job in jobs if key(*job) not in cache]
    for job, run in zip(jobs, spread_over(workers, _peer_run, jobs), strict=True):
        cache[key(*job)] = run
    return {
        peer: {name: [Run(*cache[key(name, peer, s)]) for s in range(seeds)] for name in names}
        for peer in installed
    }
