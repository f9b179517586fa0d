"""The plausible followers of a forecast, and those that a fit gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array, Cost
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.methods.surrogate.decisions.advice.check import misfit
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.region import Region

FEWEST_ANSWERS, FEWEST_TELLING = 4, 3
"""A pilot needs so many for each variable and one more, and so many that are not the usual one."""
BATCH = 20_000
"""Points whose cost is found at once. A cost that is averaged takes memory for each."""


@dataclass(frozen=True)
class Followers:
    """S of them."""

    game: Game
    region: Region
    cost: Cost
    responses: Callable[[Array], Array]
    """(S, q, m) the mean responses at points, (q, n)."""
    possible: Callable[[Array], Array]
    """Mean responses, (..., m), moved to within what can be."""
    spread: Callable[[Array], Array]
    """The standard deviation of one answer, from its mean: both (S, q, m)."""
    choices: list[list[int]]
    """The options of each question that has several."""
    advice: Array
    """(n,) what would be recommended with no further answer."""
    known: float = 0.0
    """The probes that the method has seen. With none, it does not share the followers' prior."""
    answered: float = 1.0
    """The share of questions that get an answer of use."""
    barred: Callable[[Array], NDArray[np.bool_]] = lambda x: np.zeros(len(x), bool)

    def costs(self, x: Array, y: Array | None = None) -> Array:
        """(k, q) at y, (k, q, m), by default their own. Less is better, and undefined is inf."""
        y = self.responses(x) if y is None else y
        values = np.vstack(
            [
                self.cost.values(np.tile(x, (len(some), 1)), some.reshape(-1, self.game.m)).reshape(
                    len(some), -1
                )
                for some in np.array_split(y, min(len(y) * len(x) // BATCH + 1, len(y)))
            ]
        )
        return np.where(np.isfinite(values) & ~self.barred(x), self.game.sign * values, np.inf)


def fitted(analysis: Analysis) -> Followers:
    """The fit's draws, widened as its intervals are. Raises `InputError` for too slight a pilot."""
    model, region, landscape = analysis.model, analysis.region, analysis.landscape
    if lack := _lack(analysis):
        raise InputError("guess", f"is needed, since {lack}")
    stretch = misfit(model, landscape.prices(analysis.best[None])[0])

    def responses(x: Array) -> Array:
        y = landscape.responses(x)
        return np.nan_to_num(model.possible(y + (stretch - 1) * (y - y.mean(axis=0))))

    exclusive = [part.columns.tolist() for part in model.parts if part.exclusive]
    failures = landscape.failures
    return Followers(
        analysis.game,
        region,
        landscape.cost,
        responses,
        model.possible,
        model.spread,
        choices=[options for options in exclusive if len(options) > 1],
        advice=analysis.best,
        known=float(model.sound.size.sum()),
        answered=1.0 if failures.local else 1 - float(failures.failed.mean()),
        barred=lambda x: failures.hopeless(region.to_unit(x)),
    )


def _lack(analysis: Analysis) -> str | None:
    """Why the answers so far cannot say how the follower responds, or how answers scatter."""
    model, size = analysis.model, analysis.region.size
    shares = all(part.exclusive for part in model.parts)
    count = int(model.sound.size.sum() if shares else len(model.sound.y))
    if count < (least := FEWEST_ANSWERS * (size + 1)):
        return f"a forecast from answers takes {least} or more, and the session has {count}"
    if sum(len(part.columns) for part in model.parts) < analysis.game.m:
        return "one of the follower's variables has no answer yet"
    if analysis.clueless or max(part.informative for part in model.parts) < FEWEST_TELLING:
        return "nearly all the answers so far are alike"
    u = analysis.region.to_unit(analysis.played)
    if np.linalg.matrix_rank(u - u[0]) < analysis.game.feasible.directions.shape[1]:
        return "the answers so far do not show what each of the leader's variables does"
    return None
