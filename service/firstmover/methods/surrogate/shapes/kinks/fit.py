"""The shape of a follower who optimises: slopes, kinks at its limits, and a smooth part."""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.draws import Paths
from firstmover.methods.surrogate.shapes.kinks import structure
from firstmover.methods.surrogate.shapes.kinks.chain import Chain
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks
from firstmover.methods.surrogate.shapes.shape import Fit, Memory, Task

MOST_INPUTS = 24
"""With more the chain is too slow."""
CHAIN_MOVES, THOROUGH_MOVES = 120, 800
CHAIN_SWEEPS, THOROUGH_SWEEPS = 32, 86
"""A sweep takes a move for each kink, so a simple follower needs far fewer than all the moves."""
MEANS_PER_MOVE = 400
"""A move takes twice as long with this many site means, so there are fewer moves."""


def fit(task: Task, best: Fit) -> Fit | None:
    """It holds the smooth shape as a special case, so it need not beat that."""
    if task.many or task.region.size > MOST_INPUTS:
        return None
    chain, visited = explore(task, best.noise)

    def draw() -> Paths:
        return task.paths([structure.draw(visited, task.sites, task.spectra, task.pairs, task.rng)])

    evidence = float(np.mean([state.evidence for state in visited]))
    return Fit(evidence, chain.noise, draw, remember(chain, task.region), tuple(visited))


def explore(task: Task, noise: Array) -> tuple[Chain, list[structure.Structure]]:
    """Run the chain on from where the last round's stopped. `noise` is a first guess, (m,)."""
    chain = Chain(task.sites, task.spectra, noise, task.rng)
    chain.resume(recall(task.region, task.memory), np.array(task.memory.get("slopes", []), bool))
    moves = THOROUGH_MOVES if task.thorough else CHAIN_MOVES
    sweeps = THOROUGH_SWEEPS if task.thorough else CHAIN_SWEEPS
    return chain, chain.run(moves / (1 + task.sites.y.size / MEANS_PER_MOVE), sweeps)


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
