"""Outputs that move together, as flows that must balance and shares that must add up do.

Errors that break such a relation can cost far more than those that keep it. In a network, a flow
that comes from nowhere changes the total cost at once, while a rerouted one hardly does.
"""

from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import Paths
from firstmover.methods.surrogate.shapes.kinks.planes import lifted
from firstmover.methods.surrogate.sites import Sites

PLAINLY_MOVING = 10.0
"""An output in a relation must vary this many times more than the error of its fit. A prior
belief."""


def keeping_relations(ensemble: Paths, sites: Sites, noise: Array) -> Paths:
    """Flatten each combination of the outputs that varies no more than the error of its fit.

    It becomes each draw's own plane through the sites, so a faint slope and its doubt both remain.
    `noise`, (m,), is in y's own units.
    """
    values = ensemble.components(sites.u).mT @ ensemble.mixing / noise
    mean, weight = values.mean(axis=0), (sites.root**2).sum(axis=0)
    centred = sites.whitened(mean - np.average(mean, axis=0, weights=weight))
    error = weight @ values.var(axis=0)
    moving = np.flatnonzero((centred**2).sum(axis=0) > PLAINLY_MOVING * (error + 1))
    if not 1 < len(moving) < len(sites.u) / 2:
        return ensemble
    _, strength, axes = np.linalg.svd(centred[:, moving], full_matrices=False)
    # The largest singular value that errors alone would give (Marchenko and Pastur, 1967).
    still = axes[strength < np.sqrt(error[moving].mean()) + np.sqrt(len(moving))]
    if not len(still):
        return ensemble
    flat = np.zeros((len(error), len(error)))
    flat[np.ix_(moving, moving)] = still.T @ still
    flat *= noise
    planes = np.linalg.pinv(sites.whitened(lifted(sites.u))) @ sites.root @ values
    mixing = ensemble.mixing - ensemble.mixing / noise @ flat
    return replace(ensemble, mixing=mixing, planes=planes @ flat)
