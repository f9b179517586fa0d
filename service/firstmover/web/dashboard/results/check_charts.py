"""Held-out predictions against the answers that were really given."""

from typing import NamedTuple

import numpy as np

from firstmover.game.spec import FollowerVariable
from firstmover.sessions.views.held_out import HeldOut, held_out
from firstmover.sessions.views.models import Model
from firstmover.web.dashboard import marks, wording
from firstmover.web.dashboard.results.plots import Axis, Plot

MOST_CHARTS = 4
MOST_DOTS = 500


class Check(NamedTuple):
    plots: list[tuple[Plot, str]]
    """For each of the first follower variables, with its caption."""
    method: str


def check(model: Model) -> Check | None:
    """None with too few answers. It takes a few fits."""
    if (found := held_out(model)) is None:
        return None
    variables = model.game.spec.follower[:MOST_CHARTS]
    plots = [
        _plot(variable, found, place)
        for place, variable in enumerate(variables)
        if np.isfinite(found.given[:, place] + found.predicted[:, place]).any()
    ]
    source = "earlier answers only" if found.forward else "the answers to other questions"
    method = f"Each of {wording.count(len(found.size), 'answer')} was predicted from {source}."
    method += " Where the model is right, the dots scatter evenly about the line."
    if any(variable.type == "yes_no" for variable in variables):
        method += (
            " For a yes or no, a dot pools similar predictions and has a 90% interval. Such an"
            " answer is mostly chance, so even a good model accounts for little of its variation."
        )
    return Check(plots, method) if plots else None


def _plot(variable: FollowerVariable, found: HeldOut, place: int) -> tuple[Plot, str]:
    rows = np.column_stack([found.predicted[:, place], found.given[:, place], found.size])
    rows = rows[np.isfinite(rows).all(axis=1)]
    yes_no, shares = variable.type == "yes_no", []
    if yes_no:
        shares = marks.shares([marks.Answer(x, y, 1, (), int(size), False) for x, y, size in rows])
    shown = np.array([(s.x, s.low, s.high) for s in shares]) if yes_no else rows[:, :2]
    axis = Axis.around(wording.heading(variable), shown, percent=yes_no)
    caption = _verdict(found.explained(place))
    up = axis._replace(title=f"{'Share of yes' if yes_no else 'Answered'}: {axis.title}")
    plot = Plot(axis._replace(title="Predicted"), up, f"{up.title}, against its prediction.")
    plot.line("diagonal", [axis.low, axis.high], [axis.low, axis.high])
    for share in shares:
        plot.line("whisker", [share.x] * 2, [share.low, share.high])
        plot.dot("answer", share.x, share.share, 4)
    for x, y, _ in () if yes_no else rows[:: -(-len(rows) // MOST_DOTS)]:
        plot.dot("answer", x, y, 3)
    return plot, caption


def _verdict(explained: float | None) -> str:
    if explained is None:
        return "The answers did not vary."
    if explained < 0.01:
        return "The predictions were no better than the plain average of the answers."
    share = "over 99%" if explained > 0.99 else f"{explained:.0%}"
    return f"The predictions account for {share} of the answers' variation."
