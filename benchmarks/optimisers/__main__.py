"""Measure firstmover's methods: python -m benchmarks.optimisers [MEASUREMENT] [options]."""

import argparse
import json
import os
from collections.abc import Sequence
from pathlib import Path

from benchmarks.optimisers import claims, games, plot, report, runs, timing
from benchmarks.optimisers.peers import PEERS, missing_modules
from benchmarks.optimisers.problem import NOISE_LEVELS, OPTIMA

CLAIMS = {
    "coverage": claims.coverage,
    "wild": claims.wild,
    "exact": claims.exact,
    "crowd": claims.crowd,
    "external": claims.external_cost,
}
PLOT = Path("firstmover-benchmark/optimisers.png")
DEFAULT_OPTIMISERS = [name for name in runs.OPTIMISERS if name != "optuna-gp"]


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    described = {"compare": _compare, **CLAIMS, "closing": timing.closing, "optima": _optima}
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.optimisers",
        description="\n".join(f"{name:10}{job.__doc__}" for name, job in described.items()),
        epilog=f"games: {' '.join(games.NAMES)}\noptimisers: {' '.join(runs.OPTIMISERS)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("measurement", nargs="?", default="compare", choices=described, help="default: compare")
    add("--seeds", type=_count, default=9, help="runs for each game and noise (default: 9)")
    add("--games", nargs="+", default=games.NAMES, choices=games.NAMES, metavar="NAME")
    add("--workers", type=_count, default=os.cpu_count() or 1, help="default: one for each core")
    add = parser.add_argument_group("for compare").add_argument
    add(
        "--optimisers",
        nargs="+",
        default=DEFAULT_OPTIMISERS,
        choices=runs.OPTIMISERS,
        metavar="NAME",
    )
    add("--plot", type=Path, default=PLOT, help="default: %(default)s")
    add("--record", type=Path, help="keep runs in this file, and reuse those already in it")
    return parser


def _compare(options: argparse.Namespace) -> str:
    """Both methods beside their peers, with a plot."""
    for peer in options.optimisers:
        if peer in PEERS and (missing := missing_modules(peer)):
            mend = "pip install torch" if missing == ["torch"] else "pip install '.[bench]'"
            raise SystemExit(f"{peer} needs {' and '.join(missing)}: {mend}")
    cases = [
        runs.Case(optimiser, name, noise, seed, setting)
        for seed in range(options.seeds)
        for name in dict.fromkeys(options.games)
        for noise in NOISE_LEVELS
        for optimiser in dict.fromkeys(options.optimisers)
        for setting in runs.settings_of(optimiser)
    ]
    results = report.gather(runs.run_all(cases, options.workers, options.record))
    plot.draw(results, options.plot)
    sections = [
        "Median gap at the end of the budget:",
        report.gaps_by_row(results),
        "Median responses to reach a gap of 0.01 / 0.001:",
        report.responses_by_row(results),
        report.summary(results),
    ]
    if "surrogate" in results and len(results) > 1:
        sections.append(report.lead(results))
    return "\n\n".join([*sections, f"The plot is in {options.plot}."])


def _optima(names: Sequence[str]) -> str:
    """Search for the games' optima again, and store them."""
    optima = json.loads(OPTIMA.read_text())
    optima |= {name: games.find_optimum(games.load(name)).tolist() for name in names}
    lines = (f" {json.dumps(name)}: {json.dumps(x)}" for name, x in optima.items())
    OPTIMA.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return f"Stored in {OPTIMA}."


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    match options.measurement:
        case "compare":
            print(_compare(options))
        case "closing":
            print(timing.closing())
        case "optima":
            print(_optima(options.games))
        case claim:
            print(CLAIMS[claim](claims.Plan(options.games, options.seeds, options.workers)))


if __name__ == "__main__":
    main()
