"""`firstmover reproduce`: run the paper's two experiments and draw its two figures."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from firstmover.methods.experiment import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to write the two figures (default: the current directory)",
    )
    parser.add_argument(
        "--seed", type=_seed, default=0, help="draws the game and the errors (default: 0)"
    )
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, at least 0")
    return int(text)


def run(args: argparse.Namespace) -> int:
    from matplotlib.figure import Figure

    from firstmover.methods.experiment import run_all

    drawings = {args.out / "paper-distance.png": _distance, args.out / "paper-slack.png": _slack}
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        runs = run_all(args.seed)
        for path, draw in drawings.items():
            figure = Figure(figsize=(6.4, 3.8), dpi=110, layout="constrained")
            axes = figure.subplots()
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
            draw(axes, runs)
            figure.savefig(path, metadata={"Software": None})
    except OSError as error:
        problem = f"cannot write to {args.out} ({error.strerror}); choose another --out"
        print(f"firstmover: {problem}", file=sys.stderr)
        return 1
    rows, figures = [_row(one) for one in runs], [str(path) for path in drawings]
    if args.json:
        print(json.dumps({"seed": args.seed, "runs": rows, "figures": figures}, indent=2))
    else:
        print(_table(rows), "", f"Figures: {', '.join(figures)}", sep="\n")
    return 0


def _row(one: Run) -> dict[str, Any]:
    return {
        "epsilon": one.epsilon,
        "steady_distance": one.steady_distance,
        "final_excess": one.excess,
        "printed_bound": one.guarantee.printed.floor,
        "corrected_bound": one.guarantee.corrected.floor,
    }


def _table(rows: list[dict[str, Any]]) -> str:
    lines = ["  ".join(name.replace("_", " ") for name in rows[0])]
    for row in rows:
        cells = {name: "none" if value is None else f"{value:.3g}" for name, value in row.items()}
        lines.append("  ".join(cell.rjust(len(name)) for name, cell in cells.items()))
    return "\n".join(lines)


def _distance(axes: Axes, runs: list[Run]) -> None:
    from matplotlib import colormaps

    for position, one in enumerate(runs):
        colour = colormaps["viridis"](0.85 * position / (len(runs) - 1))
        axes.semilogy(one.distances, color=colour, linewidth=1.1, label=f"ε = {one.epsilon:g}")
    axes.set(xlabel="round", ylabel="distance to the optimum, ‖x − x*‖")
    axes.set_title("Distance by round", loc="left")
    axes.legend(frameon=False, reverse=True)


def _slack(axes: Axes, runs: list[Run]) -> None:
    for name, style in (("printed", "s--"), ("corrected", "o-")):
        floors = [getattr(one.guarantee, name).floor for one in runs]
        held = [(one, f) for one, f in zip(runs, floors, strict=True) if f is not None]
        slack = [floor - one.excess for one, floor in held]
        axes.loglog([one.epsilon for one, _ in held], slack, style, label=f"{name} bound")
    for one in runs:
        if one.guarantee.printed.floor is None and one.guarantee.corrected.floor is None:
            place = (one.epsilon, 0.04)
            coordinates = axes.get_xaxis_transform()
            axes.annotate("neither\napplies", place, xycoords=coordinates, ha="center", color="0.4")
    epsilons = [one.epsilon for one in runs]
    axes.set_xticks(epsilons, [f"{epsilon:g}" for epsilon in epsilons])
    axes.set_xticks([], minor=True)
    axes.set_xlim(epsilons[0] / 1.25, epsilons[-1] * 1.25)
    axes.set(xlabel="the follower's error, ε", ylabel="bound − (f − f*) at the last round")
    axes.set_title("The bound's slack", loc="left")
    axes.legend(frameon=False, loc="upper left")
