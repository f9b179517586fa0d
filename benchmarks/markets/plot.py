"""Cumulative regret, market by market."""

from math import ceil
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.markets import games
from benchmarks.markets.market import MARKS
from benchmarks.markets.runs import PeerRuns

# Okabe and Ito's colours, with dashes too, so that the lines differ without colour.
STYLES = {
    "firstmover": {"color": "#0072B2", "linewidth": 3, "zorder": 3},
    "Thompson, response": {"color": "#D55E00", "linestyle": "--"},
    "Thompson, payoff": {"color": "#E69F00", "linestyle": "-."},
    "MABWiser LinUCB": {"color": "#009E73", "linestyle": ":", "linewidth": 2},
    "MABWiser UCB1": {"color": "#555555", "linestyle": (0, (1, 1))},
    "Optuna TPE": {"color": "#CC79A7", "linestyle": (0, (6, 2))},
}
COLUMNS = 4


def draw(everyone: PeerRuns, path: Path) -> None:
    names = list(everyone["firstmover"])
    columns = min(COLUMNS, len(names))
    rows = ceil(len(names) / columns)
    figure = Figure(figsize=(max(2.7 * columns, 7), 2.2 * rows + 1), layout="constrained")
    for position, name in enumerate(names):
        axes = figure.add_subplot(rows, columns, position + 1)
        days = np.linspace(0, games.load(name).days, MARKS + 1)
        for who, runs in everyone.items():
            curve = np.r_[0, np.mean([run.curve for run in runs[name]], axis=0)]
            axes.plot(days, curve, label=None if position else who, **STYLES[who])
        axes.set_title(name, loc="left", fontsize=11)
        axes.set(xlim=(0, days[-1]), ylim=(0, None), xlabel="Day")
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
    figure.supylabel("Cumulative regret", fontsize=11)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, handlelength=3)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
