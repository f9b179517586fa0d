"""What `make bench` runs: the four comparisons, or the one measurement that is named."""

import sys

from benchmarks.crowds.__main__ import main as crowds
from benchmarks.forecasts.__main__ import main as forecasts
from benchmarks.markets.__main__ import main as markets
from benchmarks.optimisers.__main__ import main as optimisers


def main(arguments: list[str]) -> None:
    match arguments:
        case []:
            for comparison in ("crowds", "markets", "compare", "simulators"):
                print(f"\n## {comparison}\n", flush=True)
                main([comparison])
        case ["crowds", *options]:
            crowds(options)
        case ["forecasts", *options]:
            forecasts(options)
        case ["markets", *options]:
            markets(options)
        case _:
            optimisers(arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
