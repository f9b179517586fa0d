"""firstmover and its peers on the crowds."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cache import Cache
from benchmarks.crowds import flight, games, peers
from benchmarks.crowds.crowd import Answer, who_answers
from benchmarks.jobs import spread_over
from benchmarks.optimisers.play import play as rounds_of
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import surrogate
from firstmover.methods.interface import Recommendation

LARGE_BUDGET = 3_000


@dataclass(frozen=True)
class Played:
    recommendation: Recommendation
    flagged: list[int]
    fits: int
    seconds: float
    """The CPU time of all fits."""


def play(
    spec: dict[str, Any], answer: Answer, seed: int, panel: int | None = None, in_flight: int = 1
) -> Played:
    """A whole session of the surrogate method, in this process."""
    # The session's own streams all start with its seed, so this one does not.
    rng = np.random.default_rng([2**32 - 1, seed])
    asked = 0

    def replies(probes: Array) -> tuple[Array, list[int]]:
        nonlocal asked
        who = who_answers(asked, len(probes), panel, rng)
        asked += len(probes)
        return answer(probes, who, rng), who.tolist()

    game = Game(Spec.model_validate(spec | {"seed": seed}))
    alone = rounds_of(surrogate, game, replies)
    rounds = list(flight.play(game, replies, in_flight, rng) if in_flight > 1 else alone)
    last = rounds[-1].outcome.assessment
    seconds = sum(closed.seconds for closed in rounds)
    return Played(last.recommendation, last.flagged, len(rounds), seconds)


class Score(NamedTuple):
    gap: float
    held: float
    """1 if the 90% interval held the formula's true value at the recommended x."""
    flagged: float
    """The share of answers. All are honest, so each is a false alarm."""
    fits: float
    seconds: float


def score(name: str, seed: int, plain: bool = False, in_flight: int = 1) -> Score:
    crowd = games.load(name)
    played = play(crowd.spec(plain), crowd.answer, seed, crowd.panel, in_flight)
    x, interval = np.array(played.recommendation.x), played.recommendation.cost_interval
    held = interval is not None and interval[0] <= crowd.value(x[None])[0] <= interval[1]
    flagged = len(played.flagged) / crowd.budget
    return Score(crowd.gap(x), float(held), flagged, played.fits, played.seconds)


def _score(job: tuple[str, int, bool, int]) -> Score:
    return score(*job)


def scores(
    names: Sequence[str], seeds: int, plain: bool, workers: int, in_flight: int = 1
) -> dict[str, list[Score]]:
    jobs = [(name, seed, plain, in_flight) for name in names for seed in range(seeds)]
    results = list(spread_over(workers, _score, jobs))
    return {name: results[i * seeds : (i + 1) * seeds] for i, name in enumerate(names)}


def large_budget(name: str) -> Played:
    """One session of a game with `LARGE_BUDGET` answers, to see what its fits cost."""
    crowd = games.load(name)
    spec = crowd.spec() | {"stop": {"max_responses": LARGE_BUDGET}}
    with threadpool_limits(1):
        return play(spec, crowd.answer, 0, crowd.panel)


def _peer_gap(job: tuple[str, str, int]) -> float:
    name, peer, seed = job
    crowd = games.load(name)
    return crowd.gap(peers.PEERS[peer](peers.Study(crowd, seed)))


def peer_gaps(
    names: Sequence[str], seeds: int, workers: int, folder: Path
) -> dict[str, dict[str, float]]:
    """Each peer's mean gap on each game."""

    def key(name: str, peer: str, seed: int) -> str:
        return f"{name} {games.load(name).fingerprint} {peer} {peers.REVISION} {seed}"

    cache = Cache(folder / "crowds.jsonl")
    jobs = [(name, peer, seed) for seed in range(seeds) for name in names for peer in peers.PEERS]
    jobs = [job for job in jobs if key(*job) not in cache]
    for job, gap in zip(jobs, spread_over(workers, _peer_gap, jobs), strict=True):
        cache[key(*job)] = gap
    return {
        peer: {
            name: float(np.mean([cache[key(name, peer, seed)] for seed in range(seeds)]))
            for name in names
        }
        for peer in peers.PEERS
    }
