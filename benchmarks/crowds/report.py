"""The comparison on crowds, as Markdown."""

import numpy as np

from benchmarks.crowds import games
from benchmarks.crowds.runs import LARGE_BUDGET, Played, Score
from benchmarks.markdown import geometric_mean, table

Gaps = dict[str, float]
"""The mean gap on each game."""
GAP_FLOOR = 1e-6


def _overall(gaps: Gaps) -> float:
    return geometric_mean(max(gap, GAP_FLOOR) for gap in gaps.values())


def _cells(score: Score) -> list[str]:
    held, flagged, fits, seconds = score[1:]
    return [f"{held:.0%}", f"{flagged:.2%}", f"{fits:.0f}", f"{seconds:.1f} s"]


def in_flight(count: int, crowded: dict[str, list[Score]], alone: dict[str, list[Score]]) -> str:
    """What it costs to hand out probes before the answers to earlier ones are in."""
    busy, lone = (
        _overall({name: float(np.mean([run.gap for run in runs])) for name, runs in each.items()})
        for each in (crowded, alone)
    )
    return (
        f"With {count} answers always in flight the gap is {busy:.3f}, which is {busy / lone:.2f}×"
        f" that with one at a time ({lone:.3f})."
    )


def large_budget(name: str, played: Played) -> str:
    return (
        f"{LARGE_BUDGET:,} answers in {name} (n = {games.load(name).n}) take {played.fits} fits"
        f" and {played.seconds:.1f} s of CPU."
    )


def comparison(scores: dict[str, list[Score]], peers: dict[str, Gaps]) -> str:
    means = {name: Score(*np.mean(runs, axis=0)) for name, runs in scores.items()}
    ours = {name: mean.gap for name, mean in means.items()}
    winners = {name: min(peers, key=lambda peer: peers[peer][name]) for name in ours}
    best = {name: peers[peer][name] for name, peer in winners.items()}
    strongest = min(peers, key=lambda peer: _overall(peers[peer]))

    everyone = {"firstmover": ours, **peers, "each game's best peer, with hindsight": best}
    summary = [[name, f"{_overall(gaps):.3f}"] for name, gaps in everyone.items()]
    rows = [
        [
            *(name, f"{games.load(name).budget:,}"),
            *(f"{gaps[name]:.3f}" for gaps in (ours, peers[strongest])),
            f"{best[name]:.3f} ({winners[name]})",
            *_cells(mean),
        ]
        for name, mean in means.items()
    ]
    overall = (f"{_overall(gaps):.3f}" for gaps in (ours, peers[strongest], best))
    rows.append(["**all**", "", *overall, *_cells(Score(*np.mean(list(means.values()), axis=0)))])
    header = ["Game", "Answers", "firstmover", strongest, "Best peer"]
    header += ["Interval held", "Flagged", "Fits", "CPU"]
    verdict = (
        f"The lead over the strongest peer ({strongest}) is"
        f" {_overall(peers[strongest]) / _overall(ours):.2f}×, and over each game's best peer"
        f" {_overall(best) / _overall(ours):.2f}×."
    )
    return "\n\n".join([table(["Method", "Gap"], summary), table(header, rows), verdict])
