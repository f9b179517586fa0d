"""The states that the chain visits, and response functions drawn from them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Draws, mirrored
from firstmover.methods.surrogate.shapes.kernels import Spectrum
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks, shaped, signals
from firstmover.methods.surrogate.shapes.kinks.regression import HINGE_SCALE, linear_features
from firstmover.methods.surrogate.sites import Indices, Sites

MOST_STRUCTURES = 64
"""A time budget."""
SHEER, NEAR, BESIDE = 0.01, 0.1, 0.01
"""In unit coordinates: the width of a sheer cliff, and two distances from it. Prior beliefs."""


class Structure(NamedTuple):
    """For m outputs, with p features: a constant, d slopes and H hinges."""

    kinks: Kinks
    used: NDArray[np.bool_]
    """(m, p)"""
    kernel: Indices
    amplitude: Array
    noise: Array
    root: Array
    """(m, p + 1, p + 1) the regression's Cholesky factors."""
    evidence: float


def on_brink(structures: list[Structure], u: Array) -> bool:
    """Whether most structures have a sheer cliff near u, (d,), and one right beside it."""
    distances = [
        np.abs(kinks.signals(u[None])[0, (kinks.widths > 0) & (kinks.widths < SHEER)]).min(
            initial=1
        )
        for kinks, *_ in structures
    ]
    return bool(distances and np.median(distances) < NEAR and min(distances) < BESIDE)


def draw(
    structures: list[Structure],
    sites: Sites,
    spectra: list[Spectrum],
    pairs: int,
    rng: np.random.Generator,
) -> Draws:
    """Pairs of draws from each structure in turn, the latest first.

    With L the features' block of `root` and l its last row, the coefficients are L⁻ᵀ(l + scale z)
    for a standard normal z. The scale² is drawn from its posterior, an inverse chi-squared.
    """
    kept = np.linspace(len(structures) - 1, 0, min(len(structures), MOST_STRUCTURES, pairs))
    structures = [structures[index] for index in kept.round().astype(int)]
    count, size, width = len(structures), sites.u.shape[1], sites.y.shape[1]
    most = max(len(structure.kinks.planes) for structure in structures)
    planes, links = np.zeros((count, most, size + 1)), np.zeros((count, most, most))
    widths = np.zeros((count, most))
    linear = np.zeros((2, pairs, width, 1 + size))
    hinges = np.zeros((2, pairs, width, 2, count, most))
    kernel = np.zeros((pairs, width), np.intp)
    amplitude, noise = np.zeros(kernel.shape), np.zeros(kernel.shape)
    for index, (kinks, used, own_kernel, own_amplitude, own_noise, root, _) in enumerate(
        structures
    ):
        own, bends = slice(index, None, count), len(kinks.planes)
        planes[index, :bends], links[index, :bends, :bends] = kinks.planes, kinks.links
        widths[index, :bends] = kinks.widths
        shape, freedom = noise[own].shape, sites.count + 2
        scale = root[:, -1, -1] * np.sqrt(freedom / sites.count / rng.chisquare(freedom, shape))
        kernel[own], amplitude[own], noise[own] = (
            own_kernel,
            scale * own_amplitude,
            scale * own_noise,
        )
        spread = np.linalg.inv(root[:, :-1, :-1]).mT * used[..., None]
        shock = scale[..., None] * np.matvec(spread, rng.normal(size=(*shape, used.shape[1])))
        both = np.stack(np.broadcast_arrays(np.matvec(spread, root[:, -1, :-1]), shock))
        linear[:, own] = both[..., : 1 + size]
        for place, side in enumerate((1, -1)):
            hinges[:, own, :, place, index, :bends] = both[..., 1 + size :] * (
                side == kinks.sides.T
            )
    flat = hinges.reshape(2, pairs, width, -1)
    needed = np.flatnonzero(flat.any(axis=(0, 1, 2)))
    needed_widths = np.tile(widths.ravel(), 2)[needed]

    def basis(u: Array) -> Array:
        signal = signals(planes, links, u).transpose(1, 0, 2).reshape(len(u), -1)
        bent = HINGE_SCALE * shaped(np.hstack([signal, -signal])[:, needed], needed_widths)
        return np.hstack([linear_features(u), bent])

    weights = mirrored(*np.concatenate([linear, flat[..., needed]], axis=-1))
    return Draws(basis, weights, spectra, kernel, amplitude, noise)
