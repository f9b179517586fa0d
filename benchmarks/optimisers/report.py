"""Summaries of runs, as Markdown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.optimisers import games
from benchmarks.optimisers.runs import Run
from firstmover.game.cost import Array

TARGETS = (1e-2, 1e-3)
LABELS = {
    "surrogate": "firstmover, surrogate",
    "gradient": "firstmover, gradient (tuned)",
    "py-bobyqa": "Py-BOBYQA",
    "cobyqa": "COBYQA",
    "cma-es": "CMA-ES",
    "optuna-tpe": "Optuna TPE",
    "optuna-gp": "Optuna GP",
}

Row = tuple[str, float]
"""A game and a noise level."""
Results = dict[str, dict[Row, Array]]
"""For each optimiser and row, the gaps by seed and by count of responses."""


def gather(runs: Iterable[Run]) -> Results:
    """An optimiser with several settings gets, in each row, the one that ended best."""
    gaps: dict[tuple[str, Row], dict[int, list[Array]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        case = run.case
        gaps[case.optimiser, (case.game, case.noise)][case.setting].append(run.gaps)
    results: Results = defaultdict(dict)
    for (optimiser, row), by_setting in gaps.items():
        results[optimiser][row] = min(map(np.array, by_setting.values()), key=final_gap)
    return dict(results)


def final_gap(gaps: Array) -> float:
    return float(np.median(gaps[:, -1]))


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def responses_needed(gaps: Array, target: float) -> Array:
    """For each seed, the count from which the gap stays within target; infinite if none."""
    stays = np.maximum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1] <= target
    return np.where(stays[:, -1], stays.argmax(axis=1), np.inf)


def effort(rows: dict[Row, Array], target: float) -> Array:
    """The responses that each run of each row needed, in units of n + 1."""
    return np.concatenate(
        [
            responses_needed(gaps, target) / (games.load(name).n + 1)
            for (name, _), gaps in rows.items()
        ]
    )


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def short(value: float) -> str:
    """Two digits, as in 2.5e-4."""
    digits, exponent = f"{value:.1e}".split("e")
    return f"{digits}e{int(exponent)}"


def summary(results: Results) -> str:
    header = ["Optimiser", "Gap"]
    for target in TARGETS:
        header += [f"Runs that reach {target:g}", "Median responses"]
    lines = []
    for optimiser, rows in results.items():
        line = [LABELS[optimiser], short(geometric_mean(map(final_gap, rows.values())))]
        for target in TARGETS:
            needed = effort(rows, target)
            median = np.median(needed)
            line.append(f"{np.isfinite(needed).mean():.0%}")
            line.append(f"{median:.1f} (n + 1)" if np.isfinite(median) else "over budget")
        lines.append(line)
    return table(header, lines)


def gaps_by_row(results: Results) -> str:
    lines = []
    for name, noise in next(iter(results.values())):
        gaps = [final_gap(rows[name, noise]) for rows in results.values()]
        cells = [f"**{short(gap)}**" if gap == min(gaps) else short(gap) for gap in gaps]
        lines.append([name, f"{noise:.0%}", *cells])
    return table(["Game", "Noise", *results], lines)


def responses_by_row(results: Results) -> str:
    def cell(gaps: Array) -> str:
        medians = (np.median(responses_needed(gaps, target)) for target in TARGETS)
        return " / ".join(f"{count:.0f}" if np.isfinite(count) else "–" for count in medians)

    lines = [
        [name, f"{noise:.0%}", *(cell(rows[name, noise]) for rows in results.values())]
        for name, noise in next(iter(results.values()))
    ]
    return table(["Game", "Noise", *results], lines)


def lead(results: Results) -> str:
    """The surrogate against whichever other optimiser did best in each row."""
    others = [name for name in results if name != "surrogate"]
    ratios, losses = [], []
    for row, gaps in results["surrogate"].items():
        ours = final_gap(gaps)
        theirs, winner = min((final_gap(results[name][row]), name) for name in others)
        ratios.append(theirs / ours)
        if theirs < ours:
            losses.append(f"- {row[0]} at {row[1]:.0%}: {winner}, by {ours / theirs:.1f}×")
    verdict = (
        f"The surrogate leads each row's best other optimiser by {geometric_mean(ratios):.1f}×. "
        f"It is beaten in {len(losses)} of {len(ratios)} rows."
    )
    return "\n".join([verdict, *losses])
