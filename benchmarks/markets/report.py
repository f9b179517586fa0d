"""The comparison on markets, as Markdown."""

from collections.abc import Iterable

import numpy as np

from benchmarks.markdown import geometric_mean, table
from benchmarks.markets import games
from benchmarks.markets.market import Run
from benchmarks.markets.runs import PeerRuns, Score

Scores = dict[str, list[Score]]


def _regret(runs: Iterable[Run]) -> float:
    return max(float(np.mean([run.regret for run in runs])), 1e-6)


def _broken(runs: Iterable[Run]) -> float:
    return float(np.mean([run.broken for run in runs]))


def runs_of(scores: Scores) -> dict[str, list[Run]]:
    return {name: [score.run for score in own] for name, own in scores.items()}


def _own_cells(name: str, scores: list[Score]) -> list[str]:
    game, runs = games.load(name).game, [score.run for score in scores]
    limit = game.spec.max_loss
    within = limit and sum(run.deepest_loss <= limit for run in runs)
    return [
        f"{_broken(runs):.1%}" if len(game.guards) else "",
        f"{within} of {len(runs)}" if limit else "",
        f"{sum(score.held for score in scores)} of {len(runs)}",
        f"{1000 * np.mean([score.seconds for score in scores]):.0f} ms",
    ]


def comparison(scores: Scores, peers: PeerRuns) -> str:
    """Without peers, only firstmover's own figures."""
    everyone = {"firstmover": runs_of(scores), **peers}
    regrets = {who: {k: _regret(v) for k, v in runs.items()} for who, runs in everyone.items()}
    overall = {who: geometric_mean(own.values()) for who, own in regrets.items()}
    summary = [
        [who, f"{overall[who]:.3f}", f"{max(map(_broken, runs.values())):.1%}"]
        for who, runs in everyone.items()
    ]
    rows, best = [], []
    for name, own in scores.items():
        against = []
        if peers:
            regret, peer = min((regrets[peer][name], peer) for peer in peers)
            against.append(f"{regret:.3f} ({peer})")
            best.append(regret)
        ours = f"{regrets['firstmover'][name]:.3f}"
        rows.append([name, games.load(name).days, ours, *against, *_own_cells(name, own)])
    header = ["Market", "Days", "firstmover", *["Best peer"] * bool(peers), "Guards broken"]
    header += ["`max_loss` held", "Interval held", "CPU a play"]
    parts = [table(["Method", "Regret", "Guards broken, at worst"], summary), table(header, rows)]
    if peers:
        strongest = min(peers, key=overall.__getitem__)
        parts.append(
            f"The lead over the strongest peer ({strongest}) is"
            f" {overall[strongest] / overall['firstmover']:.2f}×, and over each market's best peer"
            f" {geometric_mean(best) / overall['firstmover']:.2f}×."
        )
    return "\n\n".join(parts)


def needless(variant: str, plain: Scores, declared: Scores) -> str:
    """What it costs to declare something that the market does not have."""
    before, after = runs_of(plain), runs_of(declared)
    ratios = {name: _regret(after[name]) / _regret(before[name]) for name in after}
    each = ", ".join(f"{name} {ratio:.2f}" for name, ratio in ratios.items())
    return (
        f"With {games.VARIANTS[variant]}, regret on markets that do not change is"
        f" {geometric_mean(ratios.values()):.2f}× as large ({each})."
    )
