"""Answers from a small part of the box, as a history of past prices usually is.

The shapes expect a response to vary across the whole box about as much as it was seen to. From a
sliver of the box that rules out the very slopes that are likeliest, and noise then reads as proof
that nothing changes. So each draw gets a plane of its own, whose prior suits the sliver.
"""

from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Paths, mirrored
from firstmover.methods.surrogate.shapes.kinks.planes import lifted
from firstmover.methods.surrogate.sites import Sites

NARROW, NARROWEST = 0.4, 1e-4
"""The shares of an input's range between which its slope is freed. Prior beliefs."""
RISE = 3.0
"""The prior standard deviation of the rise across the answers, in their own standard deviations.
An exact straight line rises by 3.5."""


def freeing_slopes(
    paths: Paths, sites: Sites, unit: Array, noise: Array, rng: np.random.Generator
) -> Paths:
    """The outputs were `unit * sites.y`, with errors of the size `noise`, (m,).

    A Gibbs step: with X the whitened inputs and r what a draw leaves of an output, over its noise,
    the plane is normal with the precision H = XᵀX + the prior's, and the mean H⁻¹ Xᵀ r.
    """
    extent = np.ptp(sites.u, axis=0)
    narrow = np.flatnonzero((extent > NARROWEST) & (extent < NARROW))
    if not len(narrow):
        return paths
    middle = sites.u[:, narrow].mean(axis=0)
    # The prior fades to nothing as the answers widen to where the shapes' own is enough.
    scale = RISE * np.sqrt(extent[narrow] ** -2 - NARROW**-2)
    design = sites.whitened(np.c_[(sites.u[:, narrow] - middle) * scale, np.ones(len(sites.u))])
    left = sites.root @ (unit * sites.y - paths.responses(sites.u))
    gram, spread = design.T @ design, unit * sites.standardised()[2]
    planes = np.zeros((paths.size, lifted(sites.u).shape[1], len(unit)))
    for output, error in enumerate(noise):
        prior = np.r_[np.full(len(narrow), (error / spread[output]) ** 2), 0]
        # Inputs that only moved together would leave it singular for an exact follower.
        precision = gram + np.diag(prior + 1e-12 * gram.diagonal())
        root = np.linalg.inv(np.linalg.cholesky(precision))
        shock = mirrored(np.zeros(1), rng.normal(size=(paths.size // 2, len(prior))))
        numbers = (left[..., output] @ design @ root.T + error * shock) @ root
        planes[:, narrow, output] = slopes = numbers[:, :-1] * scale
        planes[:, -1, output] = numbers[:, -1] - slopes @ middle
    return replace(paths, planes=planes if paths.planes is None else paths.planes + planes)
