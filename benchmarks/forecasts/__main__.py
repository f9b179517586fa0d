"""Check forecasts against real sessions: python -m benchmarks.forecasts [options]."""

import argparse
import os
from collections.abc import Sequence

import numpy as np

from benchmarks import forecasts, jobs
from benchmarks.forecasts import runs
from benchmarks.markdown import table

BASES = ("pilot", "guess")


def by_game(pairs: Sequence[runs.Pair]) -> str:
    """The mean shortfall at the end, as a share of what there is to gain."""
    rows = []
    for name in dict.fromkeys(pair.name for pair in pairs):
        own = [[p for p in pairs if p[:3] == (name, basis, "end")] for basis in BASES]
        columns = [[p.real for p in max(own, key=len)], *([p.expected for p in ps] for ps in own)]
        rows.append([name, *(f"{np.mean(c):.2%}" if c else "refused" for c in columns)])
    return table(["Game", "Real", "From the pilot", "From a guess"], rows)


def summary(pairs: Sequence[runs.Pair]) -> str:
    """Halfway and at the end together. A game is within 3× if its means are."""
    rows = []
    for family, simulated in ("crowds", False), ("simulators", True):
        for basis in BASES:
            own = [
                p for p in pairs if p.basis == basis and (p.name in runs.SIMULATORS) == simulated
            ]
            if not own:
                continue
            ratios = np.array(
                [
                    sum(p.expected for p in own if p.name == name)
                    / max(sum(p.real for p in own if p.name == name), 1e-6)
                    for name in {p.name for p in own}
                ]
            )
            rows.append(
                [
                    f"{family}, from a {basis}",
                    len(own),
                    f"{np.mean([p.real for p in own]):.2%}",
                    f"{np.mean([p.expected for p in own]):.2%}",
                    f"{(abs(np.log(ratios)) <= np.log(3)).sum()} of {len(ratios)}",
                    f"{np.mean([p.low <= p.real <= p.high for p in own]):.0%}",
                    f"{np.mean([p.real > p.high for p in own]):.0%}",
                    f"{np.median([p.seconds for p in own]):.1f} s",
                ]
            )
    header = ["Games", "Forecasts", "Real", "Forecast", "Games within 3×", "Interval held"]
    return table([*header, "Real was worse", "CPU"], rows)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.forecasts",
        description=forecasts.__doc__,
        epilog=f"games: {' '.join(runs.NAMES)}",
    )
    add = parser.add_argument
    add("--only", nargs="+", default=runs.NAMES, choices=runs.NAMES, metavar="GAME")
    add("--seeds", type=jobs.count, default=4, help="sessions of each game (default: 4)")
    add(
        "--workers", type=jobs.count, default=os.cpu_count() or 1, help="default: one for each core"
    )
    options = parser.parse_args(arguments)
    wanted = [(name, seed) for name in dict.fromkeys(options.only) for seed in range(options.seeds)]
    pairs = [
        pair for own in jobs.spread_over(options.workers, runs.compare, wanted) for pair in own
    ]
    print(f"{summary(pairs)}\n\n{by_game(pairs)}")


if __name__ == "__main__":
    main()
