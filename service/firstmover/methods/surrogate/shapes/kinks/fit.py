"""The shape of a follower who optimises: slopes, kinks at its limits, and a smooth part."""

import logging
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.draws import Draws
from firstmover.methods.surrogate.shapes.kernels import Spectrum
from firstmover.methods.surrogate.shapes.kinks import structure
from firstmover.methods.surrogate.shapes.kinks.chain import Chain
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks
from firstmover.methods.surrogate.shapes.kinks.regression import USUAL_AMPLITUDE, linear_features
from firstmover.methods.surrogate.shapes.shape import Fit, Memory, Task
from firstmover.methods.surrogate.shapes.tailoring import Tailor

MOST_INPUTS = 24
"""With more the chain is too slow."""
CHAIN_MOVES, THOROUGH_MOVES = 120, 800
CHAIN_SWEEPS, THOROUGH_SWEEPS = 32, 86
"""Time budgets. A sweep takes a move for each kink, so a simple follower needs far fewer moves."""
MEANS_PER_MOVE = 400
"""A move was measured to take twice as long with this many site means, so there are fewer moves."""
MOST_TAILORED, TAILORED_COVARIANCES, THOROUGH_COVARIANCES = 7, 100_000, 300_000
"""So many outputs get kernels of their own, until those hold so many entries. Time budgets."""
STRAIGHT = -2.0
"""An output with lower log odds of a curve gets none. A time budget."""

log = logging.getLogger(__name__)


class Explored(NamedTuple):
    """A `Fit` of some outputs, whose draws can be joined to others'."""

    evidence: float
    noise: Array
    draw: Callable[[], Draws]
    memory: Memory
    structures: tuple[structure.Structure, ...]


def fit(task: Task, best: Fit) -> Fit | None:
    if task.many or task.region.size > MOST_INPUTS:
        return None
    evidence, noise, draw, memory, structures = explore(task, best.noise)
    return Fit(evidence, noise, lambda: task.paths([draw()]), memory, structures)


def explore(task: Task, noise: Array) -> Explored:
    """Run the chain on from where the last round's stopped. `noise` is a first guess, (m,)."""
    chain = Chain(task.sites, task.spectra, noise, task.rng)
    chain.resume(recall(task.region, task.memory), np.array(task.memory.get("slopes", []), bool))
    # Kinks get the first try. Beside a fitted kernel, no single one would seem worth adding.
    tailor = partial(
        _tailor, chain, THOROUGH_COVARIANCES if task.thorough else TAILORED_COVARIANCES
    )
    moves = THOROUGH_MOVES if task.thorough else CHAIN_MOVES
    sweeps = THOROUGH_SWEEPS if task.thorough else CHAIN_SWEEPS
    visited = chain.run(moves / (1 + task.sites.y.size / MEANS_PER_MOVE), sweeps, tailor)
    return Explored(
        float(np.mean([state.evidence for state in visited])),
        np.median([state.noise for state in visited[len(visited) // 2 :]], axis=0),
        lambda: structure.draw(visited, task.sites, chain.spectra, task.pairs, task.rng),
        remember(chain, task.region),
        tuple(visited),
    )


def _tailor(chain: Chain, covariances: int) -> None:
    """Offer the most curved outputs kernels that are fitted to explain them without any kinks."""
    sites, odds = chain.sites, chain.curve_odds()
    curved = np.argsort(-odds, kind="stable")[: (odds > STRAIGHT).sum()]
    most = min(covariances // len(sites.u) ** 2, MOST_TAILORED)
    if 2 * most < len(curved):
        return  # Most of the error would remain.
    for output in curved[:most]:
        try:
            if found := Tailor(sites, output, linear_features(sites.u)).fit(USUAL_AMPLITUDE):
                kernel, noise = found
                chain.offer(output, Spectrum(kernel, sites), noise)
        except np.linalg.LinAlgError as error:
            log.warning("Output %d keeps the stock kernels, as its own failed: %s", output, error)


def remember(chain: Chain, region: Region) -> Memory:
    """Planes are kept in terms of x, since the region may change."""
    planes, links, sides, widths = chain.kinks
    normals = planes[:, :-1] / region.width
    return {
        "planes": np.c_[normals, planes[:, -1] - normals @ region.middle].tolist(),
        "links": links.tolist(),
        "sides": sides.tolist(),
        "widths": widths.tolist(),
        "slopes": chain.slopes.astype(int).tolist(),
    }


def recall(region: Region, memory: Memory) -> Kinks:
    planes = np.array(memory.get("planes", []))
    if planes.shape[1:] != (region.size + 1,):
        return Kinks.none(region.size, 0)
    normals, offsets = planes[:, :-1], planes[:, -1]
    planes = np.c_[normals * region.width, offsets + normals @ region.middle]
    kinks = Kinks(
        planes,
        np.array(memory["links"]),
        np.array(memory["sides"], np.intp),
        np.array(memory["widths"]),
    )
    return kinks.renumbered(kinks.numbers)
