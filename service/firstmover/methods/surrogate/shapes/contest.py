"""The shapes of outputs with normal errors, and the choice among them by their evidence."""

import logging
from dataclasses import replace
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
    Distant,
    Spectrum,
)
from firstmover.methods.surrogate.shapes.kinks import fit as kinks
from firstmover.methods.surrogate.shapes.kinks.structure import Structure
from firstmover.methods.surrogate.shapes.market import fit as market
from firstmover.methods.surrogate.shapes.shape import MANY_OUTPUTS, Fit, Memory, Shape, Task
from firstmover.methods.surrogate.shapes.smooth import SmoothFit
from firstmover.methods.surrogate.sites import Sites

SHAPES: dict[str, Shape] = {"kinks": kinks.fit, "market": market.fit, "components": components.fit}
"""Each in turn challenges the best so far. A new shape is named here."""
ROUTED, PATIENCE = 30.0, 1.5
"""After losing by this much log evidence, a shape waits for the sites to grow so far.
Time budgets."""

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
        kernels.append(Distant(DISTANT_LENGTH, calm=region.to_unit(region.home)))
    smooth = SmoothFit(sites, [Spectrum(kernel, sites) for kernel in kernels])
    task = Task(sites, level, spread, region, smooth, memory, rng, thorough)
    best = best_fit(task)
    paths, noise = best.draw(), best.noise * spread
    if not task.many:
        paths = subspace.keeping_relations(paths, sites, noise)
    return Shaped(paths, noise, best.memory or {}, [*best.structures])


def best_fit(task: Task) -> Fit:
    """The fit with the most evidence, and the memory of all. With no other, it is the smooth one.

    A shape that was far behind sits out until there are many more sites.
    """
    smooth, outputs, count = task.smooth, np.arange(len(task.level)), len(task.sites.u)
    best = plain = Fit(
        smooth.evidence,
        smooth.noise,
        lambda: task.paths([smooth.draw(outputs, task.pairs, task.rng)]),
    )
    routed = task.memory.get("routed", {})
    resting = {name: then for name, then in routed.items() if then < count < PATIENCE * then}
    memory, evidence = dict(task.memory), {}
    for name, shape in SHAPES.items():
        try:
            fit = None if name in resting else shape(task, best)
        except np.linalg.LinAlgError as error:
            # The same data would fail again at every attempt, and the session with them.
            log.warning("The shape %r failed numerically, and is left out: %s", name, error)
            continue
        if fit:
            memory |= fit.memory or {}
            evidence[name] = fit.evidence
            best = fit if best is plain or fit.evidence > best.evidence else best
    if resting and best is plain:
        return best_fit(replace(task, memory=memory | {"routed": {}}))
    resting |= {name: count for name, own in evidence.items() if own < best.evidence - ROUTED}
    return best._replace(memory=memory | {"routed": resting})
