"""How well the model predicts answers that it was not shown."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.methods.interface import Evidence
from firstmover.sessions.views.models import Model

FOLDS = 5
FEWEST_REPLIES = 10
MOST_REPLIES = 10_000
MOST_IN_A_FOLD = 400

Rows = NDArray[np.bool_]


class HeldOut(NamedTuple):
    """Of k replies that were each predicted without themselves."""

    given: Array
    """(k, m) NaN for a missing part."""
    predicted: Array
    average: Array
    """(k, m) the plain mean of the answers that each prediction came from."""
    size: Array
    forward: bool
    """Whether each was predicted from earlier answers only, and not from those at other x."""

    def explained(self, place: int) -> float | None:
        """The share of the plain mean's squared error that the model removes. It may be below 0."""
        misses = self.given[:, place] - [self.predicted[:, place], self.average[:, place]]
        known = np.isfinite(misses).all(axis=0)
        own, plain = misses[:, known] ** 2 @ self.size[known]
        return float(1 - own / plain) if plain > 0 else None


def held_out(model: Model) -> HeldOut | None:
    """None with too few answers. It fits a model for each fold, and so takes seconds."""
    read = model.latest(MOST_REPLIES)
    read = read.only(np.asarray(~np.isnan(read.y).all(axis=1)))
    if len(read.x) < FEWEST_REPLIES:
        return None
    forward, parts = model.game.spec.drift, []
    for shown, hidden in _later(read) if forward else _elsewhere(read):
        if not (shown.any() and hidden.any()):
            continue
        rows = np.flatnonzero(hidden)
        rows = rows[:: -(-len(rows) // MOST_IN_A_FOLD)]
        advisor = model.refitted(read.only(shown))
        if found := advisor and advisor.predict(read.x[rows], read.context[rows]):
            average = np.broadcast_to(_mean(read.only(shown)), found.y.shape)
            parts.append((read.y[rows], found.y, average, read.size[rows]))
    if not parts:
        return None
    given, predicted, average, size = map(np.concatenate, zip(*parts, strict=True))
    return HeldOut(given, predicted, average, size, forward)


def _mean(read: Evidence) -> Array:
    weights = read.size @ np.isfinite(read.y)
    return np.asarray(read.size @ np.nan_to_num(read.y) / np.where(weights > 0, weights, np.nan))


def _elsewhere(read: Evidence) -> Iterator[tuple[Rows, Rows]]:
    """Answers to one question stay together, or each would give the others away."""
    site = np.unique(np.hstack([read.x, read.context]), axis=0, return_inverse=True)[1].ravel()
    for fold in range(FOLDS):
        yield site % FOLDS != fold, site % FOLDS == fold


def _later(read: Evidence) -> Iterator[tuple[Rows, Rows]]:
    """A follower who changes is predicted forwards: each of the last tenths from all before it."""
    tenth = np.searchsorted(np.sort(read.order), read.order) * 2 * FOLDS // len(read.order)
    for fold in range(FOLDS, 2 * FOLDS):
        yield tenth < fold, tenth == fold
