"""Summaries of runs, as Markdown."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.markdown import geometric_mean, short, table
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
    "botorch": "BoTorch, composite",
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
    return {optimiser: results[optimiser] for optimiser in LABELS if optimiser in results}


def shared(results: Results) -> Results:
    """Only the rows that every optimiser played."""
    everyone = set.intersection(*map(set, results.values()))
    return {
        optimiser: {row: gaps for row, gaps in rows.items() if row in everyone}
        for optimiser, rows in results.items()
    }


def final_gap(gaps: Array) -> float:
    """The median over seeds, on the logarithmic scale, so that an even count adds no bias."""
    return float(np.exp(np.median(np.log(gaps[:, -1]))))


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
    for row in dict.fromkeys(row for rows in results.values() for row in rows):
        gaps = [final_gap(rows[row]) if row in rows else np.inf for rows in results.values()]
        cells = [short(gap) if np.isfinite(gap) else "" for gap in gaps]
        cells = [f"**{c}**" if gap == min(gaps) else c for c, gap in zip(cells, gaps, strict=True)]
        lines.append([row[0], f"{row[1]:.0%}", *cells])
    return table(["Game", "Noise", *results], lines)


def lead(results: Results) -> str:
    """The surrogate against each other optimiser, on the rows which that one played."""
    ours = {row: final_gap(gaps) for row, gaps in results["surrogate"].items()}
    others = {name: rows for name, rows in results.items() if name != "surrogate"}
    finals = {name: {r: final_gap(g) for r, g in rows.items()} for name, rows in others.items()}

    def ratio(theirs: dict[Row, float]) -> float:
        return geometric_mean(gap / ours[row] for row, gap in theirs.items())

    def line(label: str, seeds: object, theirs: dict[Row, float]) -> list[object]:
        gaps = geometric_mean(theirs.values()), geometric_mean(ours[row] for row in theirs)
        wins = sum(gap < ours[row] for row, gap in theirs.items())
        return [label, len(theirs), seeds, *map(short, gaps), f"{ratio(theirs):.1f}×", wins]

    def seeds(name: str) -> str:
        counts = [len(gaps) for gaps in others[name].values()]
        return " to ".join(map(str, sorted({min(counts), max(counts)})))

    played = {row for rows in finals.values() for row in rows}
    best = {row: min(rows.get(row, np.inf) for rows in finals.values()) for row in played}
    ranked = sorted(finals, key=lambda name: ratio(finals[name]))
    lines = [line(LABELS[name], seeds(name), finals[name]) for name in ranked]
    lines.append(line("each row's best, with hindsight", "", best))
    header = ["Against", "Rows", "Seeds", "Its gap", "The surrogate's", "Lead", "Rows it wins"]
    strongest = ranked[0]
    verdict = (
        f"The strongest is {LABELS[strongest]}. On the {len(finals[strongest])} rows that it"
        f" played, the surrogate's lead is {ratio(finals[strongest]):.1f}×."
    )
    return f"{table(header, lines)}\n\n{verdict}"


def coverage(runs: Sequence[Run]) -> str:
    """How often the surrogate's 90% intervals held the true cost and gain."""
    runs = [run for run in runs if run.held]
    names = dict.fromkeys(run.case.game for run in runs)
    groups = {name: [run for run in runs if run.case.game == name] for name in names}
    lines = [
        [
            *(name, len(group)),
            *(f"{share:.0%}" for share in np.mean([run.held for run in group], axis=0)),
            f"{np.mean([run.seconds for run in group]):.1f} s",
        ]
        for name, group in (groups | {"**all**": runs}).items()
    ]
    moments = ["Cost, halfway", "Gain, halfway", "Cost, end", "Gain, end"]
    return table(["Game", "Runs", *moments, "CPU a run"], lines)
