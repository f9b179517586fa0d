"""The shapes of outputs with normal errors, and the choice among them by their evidence."""

import logging
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes import components, subspace
from firstmover.methods.surrogate.shapes.draws import Paths
from firstmover.methods.surrogate.shapes.kernels import (
    DISTANT_LENGTH,
    GENTLE,
    LONG,
    SHORT,
    Matern52,
    Spectrum,
)
from firstmover.methods.surrogate.shapes.kinks import fit as kinks
from firstmover.methods.surrogate.shapes.kinks.structure import Structure
from firstmover.methods.surrogate.shapes.market import fit as market
from firstmover.methods.surrogate.shapes.shape import MANY_OUTPUTS, Fit, Memory, Shape, Task
from firstmover.methods.surrogate.shapes.smooth import SmoothFit
from firstmover.methods.surrogate.sites import Sites

SHAPES: tuple[Shape, ...] = (kinks.fit, market.fit, components.fit)
"""Each in turn challenges the best so far. A new shape is named here."""

log = logging.getLogger(__name__)


class Shaped(NamedTuple):
    paths: Paths
    noise: Array
    """(m,) the standard deviation of one response's error, in y's own units."""
    memory: Memory
    structures: list[Structure]
    """Those of the chain, if the paths were drawn from them."""


def fit_shapes(
    sites: Sites,
    unit: Array,
    region: Region,
    memory: Memory,
    rng: np.random.Generator,
    *,
    thorough: bool,
) -> Shaped:
    """Plausible followers whose outputs at the sites are about `unit * sites.y`."""
    sites, level, spread = sites.standardised()
    level, spread = level * unit, spread * unit
    kernels = [SHORT, LONG, GENTLE]
    if len(level) <= MANY_OUTPUTS:
        kernels.append(Matern52(DISTANT_LENGTH, calm=region.to_unit(region.home)))
    smooth = SmoothFit(sites, [Spectrum(kernel, sites) for kernel in kernels])
    task = Task(sites, level, spread, region, smooth, memory, rng, thorough)
    best = best_fit(task)
    paths = best.draw()
    as_components = task.many and best.evidence == smooth.evidence
    noise = (best.noise if as_components else paths.noise) * spread
    if not task.many:
        paths = subspace.keeping_relations(paths, sites)
    return Shaped(paths, noise, best.memory or {}, [*best.structures])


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
