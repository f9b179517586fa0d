"""From responses to plausible followers: screen, pool, fit and draw."""

from typing import Any, NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate import screening
from firstmover.methods.surrogate.chain import Chain
from firstmover.methods.surrogate.ensemble import Ensemble, complete
from firstmover.methods.surrogate.kernels import Kernel, Spectrum
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.sites import Sites, group, pool, pool_crowd, steadiness
from firstmover.methods.surrogate.smooth import SmoothFit

Memory = dict[str, Any]

KERNELS = ((0.2, True), (0.6, True), (0.8, False))
"""Lengths, and whether rough."""
CHAIN_INPUTS, CHAIN_OUTPUTS = 24, 20
LEADING_COMPONENTS = 10
PAIRS = 64


class Model(NamedTuple):
    ensemble: Ensemble
    noise: Array
    """(m,) the standard deviation of one response's error."""
    wild: screening.Mask
    """(N,)"""
    sites: Array
    """(k, d)"""
    memory: Memory


def fit(
    game: Game,
    region: Region,
    evidence: Evidence,
    memory: Memory,
    effort: float,
    rng: np.random.Generator,
) -> Model:
    u, y = region.to_unit(evidence.x), evidence.y
    centre = region.to_unit(region.home)
    groups = group(u, centre)
    stuck = (y <= game.follower_lower) | (y >= game.follower_upper)
    wild = screening.find_wild(groups, u, y, stuck, screening.rounding_error(y))
    if wild.any():
        u, y = u[~wild], y[~wild]
        groups = group(u, centre)
    floor, weight = screening.rounding_error(y), steadiness(groups, y)
    crowd = screening.find_crowd(groups, y, evidence.follower[~wild], floor)
    sites = pool_crowd(groups, y, weight, floor, crowd) if crowd else pool(groups, y, weight, floor)
    sites, level, spread = sites.standardised()
    size, width = region.size, game.m
    spectra = [
        Spectrum(Kernel.isotropic(size, length, rough=rough), sites) for length, rough in KERNELS
    ]
    smooth = SmoothFit(sites, spectra)
    mixing = np.diag(spread)
    noise = None
    detailed = width if 0 < size <= CHAIN_INPUTS else 0
    if width > CHAIN_OUTPUTS:
        noise = smooth.best_noise * spread
        sites, mixing = _components(sites, smooth, mixing)
        smooth = SmoothFit(sites, spectra)
        detailed = min(detailed, LEADING_COMPONENTS, len(mixing))
    outputs = np.arange(len(mixing))
    pairs = PAIRS if len(mixing) <= CHAIN_OUTPUTS else PAIRS // 2
    parts = []
    if detailed:
        own = sites.mixed(np.eye(len(mixing))[:, :detailed])
        chain = Chain(own, [spectra] * detailed, smooth.best_noise[:detailed], rng)
        _recall(chain, region, memory)
        work = 1 + detailed * len(sites.u) / 400
        structures = chain.run(int(effort * 100 / work))
        parts.append((chain.draw(structures[len(structures) // 4 :], pairs), outputs[:detailed]))
        memory = _remember(chain, region)
    if detailed < len(mixing):
        parts.append((smooth.draw(outputs[detailed:], pairs, rng), outputs[detailed:]))
    terms = [term for draws, own in parts for term in complete(draws, sites, own, rng)]
    errors = np.concatenate([np.median(draws.noise, axis=0) for draws, _ in parts])
    if noise is None:
        noise = errors * spread
    if crowd:
        noise = noise * np.sqrt(1 + crowd.offset + crowd.quirk)
    return Model(Ensemble(terms, 2 * pairs, level, mixing, errors), noise, wild, sites.u, memory)


def _components(sites: Sites, smooth: SmoothFit, mixing: Array) -> tuple[Sites, Array]:
    """Principal components of the fitted outputs, in units of their noise, strongest first."""
    noise = smooth.best_noise
    axes = np.linalg.svd(smooth.predict(sites.u) / noise, full_matrices=False)[2]
    axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    sites, _, spread = sites.mixed(axes.T / noise[:, None]).standardised()
    return sites, (spread[:, None] * axes * noise) @ mixing


def _remember(chain: Chain, region: Region) -> Memory:
    """The chain's structure, with planes in terms of x, since the region may change."""
    normals = chain.planes[:, :-1] / region.width
    offsets = chain.planes[:, -1] - normals @ region.middle
    return {
        "planes": np.c_[normals, offsets].tolist(),
        "sides": chain.sides.tolist(),
        "slopes": chain.slopes.astype(int).tolist(),
    }


def _recall(chain: Chain, region: Region, memory: Memory) -> None:
    if np.shape(memory.get("slopes", [])) != chain.slopes.shape:
        return
    planes = np.array(memory["planes"]).reshape(-1, region.size + 1)
    planes = np.c_[planes[:, :-1] * region.width, planes[:, -1] + planes[:, :-1] @ region.middle]
    chain.planes = planes / np.abs(planes[:, :-1]).max(axis=1, keepdims=True)
    chain.sides = np.array(memory["sides"], np.intp).reshape(-1, chain.width)
    chain.slopes = np.array(memory["slopes"], bool)
