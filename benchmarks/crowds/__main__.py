"""Compare on crowds: python -m benchmarks.crowds [options]."""

import argparse
from collections.abc import Sequence
from functools import partial

from benchmarks import crowds, jobs
from benchmarks.crowds import games, report, runs

TIMED = "licence"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.crowds",
        description=crowds.__doc__,
        epilog=f"games: {' '.join(games.NAMES)}",
    )
    add = parser.add_argument
    add("--only", nargs="+", default=games.NAMES, choices=games.NAMES, metavar="GAME")
    add("--seeds", type=jobs.count, default=5, help="firstmover's runs of a game (default: 5)")
    add("--peer-seeds", type=jobs.count, default=40, help="each peer's (default: 40)")
    add("--plain", action="store_true", help="declare no types, only bounds and steps")
    add(
        "--in-flight",
        type=jobs.count,
        default=1,
        metavar="K",
        help="keep K answers in flight, and compare that with one at a time (default: 1)",
    )
    jobs.add_options(parser)
    options = parser.parse_args(arguments)
    names = list(dict.fromkeys(options.only))
    peers = runs.peer_gaps(names, options.peer_seeds, options.workers, options.cache)
    scores_with = partial(runs.scores, names, options.seeds, options.plain, options.workers)
    scores = scores_with(options.in_flight)
    print(report.comparison(scores, peers))
    if options.in_flight > 1:
        print(f"\n{report.in_flight(options.in_flight, scores, scores_with(1))}")
    if TIMED in names:
        print(f"\n{report.large_budget(TIMED, runs.large_budget(TIMED))}")
    print(f"\nSeeds: {options.seeds} for firstmover, and {options.peer_seeds} for each peer.")


if __name__ == "__main__":
    main()
