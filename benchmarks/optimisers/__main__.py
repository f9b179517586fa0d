"""Measure firstmover's methods: python -m benchmarks.optimisers [MEASUREMENT] [options]."""

import argparse
import json
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks import jobs
from benchmarks.optimisers import claims, games, plot, report, runs, timing
from benchmarks.optimisers.problem import OPTIMA

CLAIMS = {
    "wild": claims.wild,
    "exact": claims.exact,
    "panel": claims.panel,
    "external": claims.external_cost,
}
PLOTS = Path("firstmover-benchmark")
INSTALL = "docs/benchmarks/answers.md says how to install"


def _parser() -> argparse.ArgumentParser:
    described = {
        "compare": "Both methods beside other optimisers, with a plot.",
        "simulators": "The same for the surrogate, on followers that others wrote.",
        **{name: job.__doc__ for name, job in CLAIMS.items()},
        "closing": timing.closing.__doc__,
        "optima": _optima.__doc__,
    }
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.optimisers",
        description="\n".join(f"{name:12}{text}" for name, text in described.items()),
        epilog=f"games: {' '.join(games.NAMES)}\noptimisers: {' '.join(runs.OPTIMISERS)}\n\n"
        "For single answers from simulated people, see python -m benchmarks crowds --help.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("measurement", nargs="?", default="compare", choices=described, help="default: compare")
    add("--seeds", type=jobs.count, default=3, help="runs for each game and noise (default: 3)")
    add("--games", "--only", nargs="+", choices=games.NAMES, metavar="NAME")
    jobs.add_options(parser)
    add = parser.add_argument_group("for compare and simulators").add_argument
    add("--optimisers", nargs="+", choices=runs.OPTIMISERS, metavar="NAME")
    add(
        "--slow-seeds",
        type=jobs.count,
        default=3,
        help="at most, for BoTorch and Optuna GP (default: 3)",
    )
    add("--reuse-only", action="store_true", help="of the others, show what is cached and run none")
    add("--plot", type=Path, help=f"default: {PLOTS}/MEASUREMENT.png")
    return parser


def _playable(names: Sequence[str]) -> list[str]:
    playable = []
    for name in dict.fromkeys(names):
        module = games.THIRD_PARTY.get(name)
        if module and find_spec(module) is None:
            print(f"Skipped: the game {name} needs {module}, which {INSTALL}.")
        else:
            playable.append(name)
    return playable


def _compare(options: argparse.Namespace, names: Sequence[str]) -> str:
    # Tuning the gradient method takes six runs for each of another's, too many for a simulator.
    usual = [o for o in runs.OPTIMISERS if o != "gradient" or options.measurement == "compare"]
    optimisers = list(dict.fromkeys(options.optimisers or usual))
    cases = runs.plan(optimisers, names, options.seeds, options.slow_seeds)
    done = runs.run_all(cases, options.workers, options.cache, options.reuse_only)
    skipped = [case.optimiser for case in set(cases) - {run.case for run in done}]
    sections = []
    for optimiser in filter(skipped.__contains__, optimisers):
        missing = " and ".join(runs.missing_modules(optimiser))
        why = f"need {missing}, which {INSTALL}" if missing else "are not cached"
        sections.append(f"Skipped: {skipped.count(optimiser)} runs of {optimiser} {why}.")
    results = report.gather(done)
    if "surrogate" in results and len(results) > 1:
        sections.append(report.lead(results))
    if results and all((shared := report.shared(results)).values()):
        path = options.plot or PLOTS / f"{options.measurement}.png"
        plot.draw(shared, path)
        count = len(next(iter(shared.values())))
        sections += [f"On the {count} rows that all played (plotted in {path}):"]
        sections += [report.summary(shared)]
    if results:
        sections += ["Median gap at the end of the budget:", report.gaps_by_row(results)]
    if "surrogate" in results:
        sections += ["How often the surrogate's 90% intervals held:", report.coverage(done)]
    return "\n\n".join(sections) or "None of these optimisers plays games of this size."


def _optima(names: Sequence[str]) -> str:
    """Search for the games' optima again, and store them."""
    optima = json.loads(OPTIMA.read_text())
    optima |= {name: games.find_optimum(games.load(name)).tolist() for name in names}
    lines = (f" {json.dumps(name)}: {json.dumps(x)}" for name, x in optima.items())
    OPTIMA.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return f"Stored in {OPTIMA}."


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    usual = list(games.THIRD_PARTY if options.measurement == "simulators" else games.OWN)
    if not (names := _playable(options.games or usual)):
        return
    match options.measurement:
        case "compare" | "simulators":
            print(_compare(options, names))
        case "closing":
            print(timing.closing())
        case "optima":
            print(_optima(names))
        case claim:
            print(CLAIMS[claim](claims.Plan(names, options.seeds, options.workers)))


if __name__ == "__main__":
    main()
