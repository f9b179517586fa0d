"""The shape of outputs that move together: principal components, each fitted on its own.

Noise is alike in every direction once each output is divided by its own, so a rotation keeps it
independent. It gathers a shared curve into one component, which all the outputs then inform.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Paths, mirrored
from firstmover.methods.surrogate.shapes.kinks.fit import explore
from firstmover.methods.surrogate.shapes.kinks.planes import lifted
from firstmover.methods.surrogate.shapes.shape import MARGIN, Fit, Task
from firstmover.methods.surrogate.shapes.smooth import SmoothFit, trend
from firstmover.methods.surrogate.sites import Sites

FAINTEST = 2.0
"""Of many outputs, a component with less variance than this, over the noise's, is taken for noise.
Its signal would then be no larger than its noise."""
LEADING_COMPONENTS, LEADING_INPUTS = 6, 6
"""So many components may have kinks, and only with so few inputs. A time budget."""


class Rotated(NamedTuple):
    sites: Sites
    """Standardised components, strongest first."""
    mixing: Array
    """(c, m) from them to the outputs."""
    rest: Array
    """(m - c, m) likewise from the faint ones, in units of their noise."""
    evidence: float
    """What must be added to the components' log evidence to make it the outputs'."""


def fit(task: Task, best: Fit) -> Fit | None:
    if len(best.noise) < 2:
        return None
    sites, mixing, rest, evidence = rotate(task, best.noise)
    smooth = SmoothFit(sites, task.spectra)
    # Kinks are dear to look for, so the rotation must first pay for itself without them.
    if evidence + smooth.evidence < task.smooth.evidence + MARGIN:
        return None
    task = replace(task, sites=sites, smooth=smooth, memory=task.memory.get("components", {}))
    detailed = LEADING_COMPONENTS if task.region.size <= LEADING_INPUTS else 0
    leading, others = np.split(np.arange(len(mixing)), [detailed])
    noise, found = smooth.noise.copy(), None
    if detailed:
        first = replace(task, sites=sites.mixed(np.eye(len(mixing))[:, leading]))
        found = explore(first, noise[leading])
        evidence, noise[leading] = evidence + found.evidence, found.noise

    def draw() -> Paths:
        parts = [found.draw()] if found else []
        parts += [smooth.draw(others, task.pairs, task.rng)] if len(others) else []
        paths = task.paths(parts, mixing * task.spread)
        return _swaying(paths, task, rest * task.spread) if len(rest) else paths

    noise = np.sqrt(noise**2 @ mixing**2 + (rest**2).sum(axis=0))
    fit = Fit(evidence + smooth.evidences[others].sum(), noise, draw)
    if not found:
        return fit
    # Many outputs have no chain but this one, whose kinks screening then wants.
    memory = {"components": found.memory} | (found.memory if task.many else {})
    return fit._replace(memory=memory, structures=found.structures)


def rotate(task: Task, noise: Array) -> Rotated:
    """To the principal axes of the smooth fit, in units of the outputs' `noise`, (m,)."""
    sites, count = task.sites, len(task.sites.u)
    fitted = sites.whitened(task.smooth.predict(sites.u)) / noise
    if not task.many:
        # A few outputs can each afford slopes of their own. Only curves are worth sharing.
        linear = sites.whitened(trend(sites.u))
        fitted -= linear @ np.linalg.lstsq(linear, fitted)[0]
    strength, axes = np.linalg.eigh(fitted.T @ fitted)
    strength, axes = strength[::-1].clip(0), axes.T[::-1]
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    kept = max((strength > FAINTEST * count).sum(), 1) if task.many else len(axes)
    strong, faint = (sites.mixed(own.T / noise[:, None]) for own in np.split(axes, [kept]))
    strong, _, spread = strong.standardised()
    squares = (faint.whitened(faint.y) ** 2).sum(axis=0) + faint.squares
    # The Jacobian of the change of units, and the faint components' evidence as pure noise.
    evidence = -sites.count * (np.log(np.r_[noise, spread]).sum() + np.log(squares).sum() / 2)
    return Rotated(
        strong,
        spread[:, None] * axes[:kept] * noise,
        np.sqrt(squares / sites.count)[:, None] * axes[kept:] * noise,
        float(evidence - _charge(1 + strength / count, count, kept)),
    )


def _swaying(paths: Paths, task: Task, rest: Array) -> Paths:
    """With doubt about the axes and the level, in the directions `rest` that were taken for noise.

    The weight of a regressor z in unit noise has the deviation 1 / |z|, and the components and the
    constant are about orthogonal.
    """
    sites = task.sites
    lengths = np.linalg.norm(sites.whitened(lifted(sites.y)), axis=0)
    shock = task.rng.normal(size=(task.pairs, len(lengths), len(rest))) @ rest
    errors = mirrored(np.zeros(1), shock / np.maximum(lengths, 1)[:, None])
    planes = np.zeros((paths.size, sites.u.shape[1] + 1, rest.shape[1]))
    planes[:, -1] = errors[:, -1]
    return replace(paths, sway=errors[:, :-1], planes=planes)


def _charge(variances: Array, count: int, kept: int) -> float:
    """The log evidence that fitting the axes costs, by Laplace's method (as in Minka, 2000).

    The angle between axes of variances a and b has the precision count (a - b)² / ab, and a prior
    that is even over a quarter turn, which is like a normal one of variance π / 8.
    """
    a, b = variances[:kept, None], variances
    return float(np.triu(np.log1p(np.pi / 8 * count * (a - b) ** 2 / (a * b))).sum() / 2)
