"""The convergence plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from firstmover_client._display.wording import Wording
from firstmover_client.models import Round, Session

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OPTIMUM_LABEL = "known optimum"


def convergence(
    session: Session, rounds: Sequence[Round], ax: "Axes | None", best: float | None
) -> "Axes":
    from matplotlib.ticker import MaxNLocator

    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 3.8), layout="constrained")
    spent = np.cumsum([sum(len(probe.responses) for probe in one.probes) for one in rounds])
    advice = [one.recommendation for one in rounds]
    # The gradient method predicts nothing, so its curve is the cost that it saw at each round's x.
    costs = np.array(
        [r.cost if r.recommendation.cost is None else r.recommendation.cost for r in rounds], float
    )
    # Between dollar signs, matplotlib would read a name as mathematics.
    label = f"{session.name or session.id} ({session.method})".replace("$", r"\$").lstrip("_")
    (line,) = ax.plot(spent, costs, marker="." if len(rounds) <= 60 else None, label=label)
    if any(one.cost_interval for one in advice):
        low, high = np.array([one.cost_interval or (np.nan, np.nan) for one in advice]).T
        ax.fill_between(spent, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    if best is not None and OPTIMUM_LABEL not in ax.get_legend_handles_labels()[1]:
        ax.axhline(best, color="0.3", linestyle="--", linewidth=1, label=OPTIMUM_LABEL)
    ax.set(xlabel="Answers", ylabel=Wording(session.spec).heading.replace("$", r"\$"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return ax
