"""The shapes of outputs with normal errors, and the choice among them by their evidence."""

import logging

import numpy as np

from firstmover.methods.surrogate.shapes import components
from firstmover.methods.surrogate.shapes.kinks import fit as kinks
from firstmover.methods.surrogate.shapes.market import fit as market
from firstmover.methods.surrogate.shapes.shape import Fit, Shape, Task

SHAPES: tuple[Shape, ...] = (kinks.fit, market.fit, components.fit)
"""Each in turn challenges the best so far. A new shape is named here."""

log = logging.getLogger(__name__)


def best_fit(task: Task) -> Fit:
    smooth, outputs = task.smooth, np.arange(len(task.level))
    best = Fit(
        smooth.evidence,
        smooth.noise,
        lambda: task.paths([smooth.draw(outputs, task.pairs, task.rng)]),
    )
    for shape in SHAPES:
        try:
            best = shape(task, best) or best
        except np.linalg.LinAlgError as error:
            # The same data would fail again at every attempt, and the session with them.
            log.warning("%s failed numerically, and is left out: %s", shape.__module__, error)
    return best
