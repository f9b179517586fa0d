"""Normal priors on an index's coefficients, each as a matrix that maps standard normals to them.

A first fit under a vague prior shows which slopes matter. The later priors are scaled by it, as in
empirical Bayes: an input bends in proportion to its slope, so one that does nothing costs little.
The weights and sizes here are prior beliefs.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.curves.features import Features
from firstmover.methods.surrogate.shapes.curves.links import Link
from firstmover.methods.surrogate.sites import Indices

LEVEL = 3.0
"""The standard deviation of a flat index."""
SLOPE_SIZES, SLOPE_CHANCES = np.array([0.02, 0.15, 1]), np.array([0.35, 0.3, 0.35])
"""Beside the steepest, a slope is nil, a side effect, or its like."""
ALIKE, SIDE_EFFECT, SHARED_CHANCE = 0.1, 0.02, 0.6
"""Options that share one slope, each in its own input: how far they differ, how much the other
inputs matter, and the chance of that."""


class Roughness(NamedTuple):
    weight: float
    bend: float
    """The first wave's size, over the slope's. Taking log x for x over a decade bends by 0.27."""
    least: float = 0.0
    """Its size where there is no slope, as across a hump."""
    decay: float = 2.0


ROUGHNESS = (
    Roughness(0.3, 0),
    Roughness(0.35, 0.07),
    Roughness(0.25, 0.2),
    Roughness(0.07, 0.3, least=1.5, decay=3),
    Roughness(0.03, 0.3, least=1.5, decay=1),
)
LIVE_ROUGHNESS = (Roughness(0.55, 0.03), Roughness(0.38, 0.15), Roughness(0.07, 0.3, 1.5, 2.5))
"""The same range in fewer steps, for a model that is fitted at every play."""


class Curve(NamedTuple):
    """One model of the mean."""

    link: Link
    scales: Indices
    """(d,) 1 for each input that counts by its logarithm."""
    root: Array
    """(r, F, p)"""
    log_prior: float


def vague(links: tuple[Link, ...], features: Features, width: int) -> list[Curve]:
    """Each link on each scale, for `width` indices that are planes."""
    size = features.size
    scales = np.array(
        [*product((0, 1), repeat=size)]
        if size <= 2 and not features.terms
        else [[0] * size, [1] * size]
    )
    curves = []
    for link, chosen in product(links, scales):
        used = np.r_[0, features.slopes(chosen)]
        sizes = np.r_[_level(link.slope), np.full(size, link.slope)]
        root = _independent(features, used, np.tile(sizes, (width, 1)))
        # Inputs are more often alike than not.
        weight = link.weight * (1 if np.ptp(chosen) == 0 else 0.5)
        curves.append(Curve(link, chosen, root, np.log(weight)))
    return curves


def refined(
    curve: Curve, features: Features, kinds: tuple[Roughness, ...], slope: Array, variance: Array
) -> Iterator[Curve]:
    """Variants of a vague curve, whose slopes came out with this mean and variance, both (r, d)."""
    width, steepest = len(slope), 1.5 * float(np.sqrt(slope**2 + variance).max())
    if curve.link.steep:
        steepest = curve.link.slope
    sizes, reach = _shrunk(slope, variance, steepest)
    common = np.zeros(slope.shape)
    options = [(1.0, sizes, reach, common)]
    if width > 1:
        own, common = np.abs(slope / np.sqrt(variance)).argmax(axis=1), common.copy()
        extent = features.extent[curve.scales, np.arange(features.size)][own]
        common[np.arange(width), own] = steepest * extent / extent.max()
        apart = np.where(common > 0, ALIKE * common, SIDE_EFFECT * steepest)
        shared = (SHARED_CHANCE, apart, common / 1.5, common)
        options = [(1 - SHARED_CHANCE, *options[0][1:]), shared]
    used = features.columns(curve.scales)
    rough = kinds if features.waves and not curve.link.steep else (Roughness(1, 0),)
    for (chance, sizes, reach, common), roughness in product(options, rough):
        bends = np.maximum(roughness.bend * reach, roughness.least)
        waves = bends[..., None] / np.arange(1, features.waves + 1) ** roughness.decay
        # A product of two inputs has a quarter of the range of a wave.
        twists = 4 * np.sqrt(bends[:, features.pairs[0]] * bends[:, features.pairs[1]])
        level = np.full(width, _level(steepest))
        scale = np.c_[level, np.dstack([sizes, waves]).reshape(width, -1), twists]
        together = np.zeros((width, features.count, 1))
        together[:, features.slopes(curve.scales), 0] = common
        root = np.dstack([_independent(features, used, scale), together])
        yield curve._replace(root=root, log_prior=curve.log_prior + np.log(chance * roughness[0]))


def _level(slope: float) -> float:
    """A steep index may still cross 0 anywhere in the box."""
    return float(np.hypot(LEVEL, 0.3 * slope))


def _shrunk(slope: Array, variance: Array, steepest: float) -> tuple[Array, Array]:
    """The normal priors that shrink each slope as `SLOPE_SIZES` would, and its likely size.

    A prior of variance s² keeps the share s² / (s² + v) of an estimate whose variance is v.
    """
    squares = (steepest * SLOPE_SIZES[:, None, None]) ** 2
    total = squares + variance
    odds = np.log(SLOPE_CHANCES)[:, None, None] - (slope**2 / total + np.log(total)) / 2
    # An index has some slope, so its strongest is not up for doubt.
    strongest = slope**2 / variance == (slope**2 / variance).max(axis=1, keepdims=True)
    odds[-1][strongest] += 2
    odds = np.exp(odds - odds.max(axis=0))
    kept, lost = (
        (odds * part / total).sum(axis=0) / odds.sum(axis=0) for part in (squares, variance)
    )
    return np.sqrt(variance * kept / lost), np.sqrt((kept * slope) ** 2 + kept * variance)


def _independent(features: Features, used: Indices, sizes: Array) -> Array:
    """Each index has numbers of its own for the `used` features, with these sizes, (r, f)."""
    root = np.zeros((len(sizes), features.count, sizes.size))
    root[np.arange(len(sizes))[:, None], used, np.arange(sizes.size).reshape(sizes.shape)] = sizes
    return root
