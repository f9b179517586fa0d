"""The shape of a market: shares under a logit, or separate S-curves."""

import numpy as np

from firstmover.methods.surrogate.shapes.kernels import LONG
from firstmover.methods.surrogate.shapes.market import shares
from firstmover.methods.surrogate.shapes.shape import Fit, Task


def fit(task: Task, best: Fit) -> Fit | None:
    origin = task.region.to_unit(np.zeros_like(task.region.home))
    units = shares.Units(origin, -task.level / task.spread, task.spread)
    spectrum = next(spectrum for spectrum in task.spectra if spectrum.kernel is LONG)
    market = shares.challenge(task.sites, units, spectrum, best.noise, best.evidence)
    if market is None:
        return None
    return Fit(
        market.evidence,
        market.noise,
        lambda: task.paths([market.draw(task.pairs, task.rng)]),
    )
