"""Compare on live markets: python -m benchmarks.markets [options]."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from benchmarks import jobs, markets
from benchmarks.markets import games, plot, report, runs, timing

PARTS = ("regret", *games.VARIANTS, "timing")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.markets",
        description=markets.__doc__,
        epilog="\n".join(f"{name}: {market.about}" for name, market in games.MARKETS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--only", nargs="+", default=games.NAMES, choices=games.NAMES, metavar="MARKET")
    add("--parts", nargs="+", default=PARTS, choices=PARTS, help="default: all")
    add("--seeds", type=jobs.count, default=4, help="firstmover's runs of a market (default: 4)")
    add("--peer-seeds", type=jobs.count, default=16, help="each peer's (default: 16)")
    add("--no-peers", action="store_true", help="play firstmover alone")
    add("--plot", type=Path, metavar="FILE", help="draw cumulative regret")
    add("--plays", type=jobs.count, default=1_000, help="the history for timing (default: 1000)")
    jobs.add_options(parser)
    options = parser.parse_args(arguments)
    names, seeds, workers = list(dict.fromkeys(options.only)), options.seeds, options.workers
    still = [name for name in names if not games.load(name).game.spec.drift]
    variants = [variant for variant in games.VARIANTS if variant in options.parts and still]

    if "regret" in options.parts:
        peers, counted = {}, f"Seeds: {seeds} for firstmover."
        if not options.no_peers:
            peers = runs.peer_runs(names, options.peer_seeds, workers, options.cache)
            counted = f"Seeds: {seeds} for firstmover, and {options.peer_seeds} for each peer."
        scores = runs.scores(names, seeds, workers)
        print(report.comparison(scores, peers), counted, sep="\n\n", end="\n\n", flush=True)
        if options.plot:
            plot.draw({"firstmover": report.runs_of(scores), **peers}, options.plot)
    elif variants:
        scores = runs.scores(still, seeds, workers)
    for variant in variants:
        declared = runs.scores(still, seeds, workers, variant)
        print(report.needless(variant, scores, declared), end="\n\n", flush=True)
    if "timing" in options.parts:
        print(timing.ask_after_tell(options.plays, samples=30))


if __name__ == "__main__":
    main()
