"""The benchmark in one picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.optimisers import games
from benchmarks.optimisers.problem import RESPONSES_PER_DIMENSION
from benchmarks.optimisers.report import LABELS, TARGETS, Results, Row, effort
from firstmover.game.cost import Array

# Okabe and Ito's colours, with dashes too, so that the lines differ without colour.
STYLES = {
    "surrogate": {"color": "#0072B2", "linewidth": 3, "zorder": 3},
    "gradient": {"color": "#56B4E9", "linewidth": 2},
    "py-bobyqa": {"color": "#D55E00", "linestyle": "--"},
    "cobyqa": {"color": "#E69F00", "linestyle": "-."},
    "cma-es": {"color": "#009E73", "linestyle": ":", "linewidth": 2},
    "optuna-tpe": {"color": "#CC79A7", "linestyle": (0, (6, 2))},
    "optuna-gp": {"color": "#555555", "linestyle": (0, (1, 1))},
    "botorch": {"color": "#000000", "linestyle": (0, (5, 1, 1, 1, 1, 1))},
}
EFFORT = np.arange(RESPONSES_PER_DIMENSION + 1)


def _typical_gap(rows: dict[Row, Array]) -> Array:
    medians = [
        np.median(np.log(gaps[:, EFFORT * (games.load(name).n + 1)]), axis=0)
        for (name, _), gaps in rows.items()
    ]
    return np.exp(np.mean(medians, axis=0))


def _dress(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=11.5)
    axes.set(xlabel="Responses ÷ (n + 1)", xlim=(0, RESPONSES_PER_DIMENSION))
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(10.5, 4.2), layout="constrained")
    gap_axes, *target_axes = figure.subplots(1, 3, width_ratios=[1.35, 1, 1])
    for optimiser, rows in results.items():
        style = STYLES[optimiser]
        gap_axes.semilogy(EFFORT, _typical_gap(rows), label=LABELS[optimiser], **style)
        for axes, target in zip(target_axes, TARGETS, strict=True):
            axes.plot(EFFORT, (effort(rows, target) <= EFFORT[:, None]).mean(axis=1), **style)
    _dress(gap_axes, "Gap to the optimum (lower is better)")
    gap_axes.set_ylabel("Share of the start's excess cost left")
    for axes, target in zip(target_axes, TARGETS, strict=True):
        _dress(axes, f"Runs that have reached {target:g}")
        axes.set_ylim(0, 1.01)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=4, frameon=False, handlelength=3)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=140)
