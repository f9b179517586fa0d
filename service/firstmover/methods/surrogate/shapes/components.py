"""The shape of many outputs that move together: a few principal components."""

from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.kinks import structure
from firstmover.methods.surrogate.shapes.kinks.fit import explore, remember
from firstmover.methods.surrogate.shapes.shape import Fit, Task
from firstmover.methods.surrogate.shapes.smooth import SmoothFit
from firstmover.methods.surrogate.sites import Sites

FAINTEST = 2.0
"""A principal component with less variance than this, over that of the noise, is left out."""
LEADING_COMPONENTS, LEADING_INPUTS = 6, 6
"""So many components may have kinks, and only with so few inputs."""


def fit(task: Task, best: Fit) -> Fit | None:
    """For many outputs that no other shape has explained. Its evidence is not worked out."""
    if not task.many or best.evidence > task.smooth.evidence:
        return None
    sites, mixing = _principal_components(task.smooth, np.diag(task.spread))
    task, smooth = replace(task, sites=sites), SmoothFit(sites, task.spectra)
    detailed = LEADING_COMPONENTS if task.region.size <= LEADING_INPUTS else 0
    leading, rest = np.split(np.arange(len(mixing)), [detailed])
    parts = [smooth.draw(rest, task.pairs, task.rng)] if len(rest) else []
    memory, visited = None, []
    if detailed:
        first = replace(task, sites=sites.mixed(np.eye(len(mixing))[:, leading]))
        chain, visited = explore(first, smooth.noise[leading])
        parts.insert(0, structure.draw(visited, first.sites, task.spectra, task.pairs, task.rng))
        memory = remember(chain, task.region)
    paths = task.paths(parts, mixing)
    return Fit(best.evidence, best.noise, lambda: paths, memory, tuple(visited))


def _principal_components(smooth: SmoothFit, mixing: Array) -> tuple[Sites, Array]:
    """Of the fitted outputs, in units of their noise, strongest first. Also the new `mixing`."""
    sites, noise = smooth.sites, smooth.noise
    fitted = smooth.predict(sites.u)
    _, strength, axes = np.linalg.svd(sites.root @ fitted / noise, full_matrices=False)
    axes = axes[: max((strength**2 > FAINTEST * len(fitted)).sum(), 1)]
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    sites, _, spread = sites.mixed(axes.T / noise[:, None]).standardised()
    return sites, (spread[:, None] * axes * noise) @ mixing
