"""Whether what a model leaves over depends on the context, or on time.

The residuals and each candidate cause are first cleared of a quadratic in x, so that neither a
model's misfit nor a cause that moves with x is taken for an effect.
"""

import numpy as np
from scipy.linalg import orth
from scipy.special import ndtri

from firstmover.game.cost import Array
from firstmover.methods.surrogate.model import Model
from firstmover.methods.surrogate.sites import Indices, thinned, totals
from firstmover.methods.surrogate.surroundings import Surroundings

EFFECT = 3.0
"""Across a cause's range, in residuals. An effect that is ignored swells them, so is no larger."""
CONFOUNDED = 0.3
"""A context with less than this share of its variance apart from x cannot be cleared of blame."""
FALSE_ALARM, SPLITS = 0.005, 40
"""The chance of finding drift where there is none, and the times at which a change is tried."""
FEWEST, TAIL, MOST_OUTPUTS, DRAWS = 5, 3.0, 20, 8
"""Replies on each side of a change; the most that one counts; and two time budgets."""


def is_absent(model: Model, around: Surroundings) -> bool:
    """Whether the answers speak against every effect that `model` has left out."""
    if not model.parts:
        return True
    misses, plane, rows = _residuals(model)
    past = model.sound.surroundings[rows]
    if around.drift and drifts(model, past[:, -1]):
        return False
    for columns in around.variables:
        z = past[:, columns] - past[:, columns].mean(axis=0)
        if not z.any():
            continue
        if (_cleared(z, plane) ** 2).sum() < CONFOUNDED * (z**2).sum():
            return False
        z = EFFECT * _cleared(np.c_[z, 2 * (z**2 - (z**2).mean(axis=0))], plane)
        precision, score = np.eye(z.shape[1]) + z.T @ z, z.T @ misses
        fits = (score * np.linalg.solve(precision, score)).sum(axis=0)
        # Twice the log Bayes factor, for the output that speaks most for an effect.
        if fits.max() - np.linalg.slogdet(precision)[1] > 2 * np.log(len(fits)):
            return False
    return True


def drifts(model: Model, time: Array) -> bool:
    """Whether the residuals step or wander along `time`, which has a value for each one tested."""
    misses, plane, _ = _residuals(model)
    times, level, counts = np.unique(time, return_inverse=True, return_counts=True)
    splits = np.unique(np.quantile(time, np.linspace(0, 1, SPLITS), method="lower"))
    later = (time[:, None] > splits).astype(float)
    later = later[:, np.minimum(later.sum(axis=0), len(time) - later.sum(axis=0)) >= FEWEST]
    later = _cleared(later, plane)
    steps = later.T @ misses / np.sqrt((later**2).sum(axis=0) + 1)[:, None]
    # A season, or a wandering, makes each play's miss like the last one's.
    series = totals(level, misses) / np.sqrt(counts)[:, None]
    alike = (series[1:] * series[:-1]).sum(axis=0) / ((series**2).sum(axis=0) + 1e-9)
    highest = max(np.abs(steps).max(initial=0), alike.max() * np.sqrt(len(times)))
    # Overlapping splits are worth about ten independent ones.
    return bool(highest > -ndtri(FALSE_ALARM / 2 / (10 * misses.shape[1])))


def tested(model: Model) -> Indices:
    """The rows of the evidence whose residuals are tested."""
    return model.sound.rows[thinned(len(model.sound.y))]


def _residuals(model: Model) -> tuple[Array, Array, Indices]:
    """Of variance 1, (N, m); an orthonormal basis of the quadratic; and their rows in `sound`."""
    replies = model.sound
    rows = thinned(len(replies.y))
    mean = model.possible(model.ensemble.head(DRAWS).mean().responses(replies.inputs[rows]))[0]
    misses = (replies.y[rows] - mean) * np.sqrt(replies.size[rows, None]) / model.spread(mean)
    misses = np.nan_to_num(misses, posinf=0, neginf=0)
    misses = misses[:, np.linspace(0, misses.shape[1] - 1, MOST_OUTPUTS).astype(int)]
    misses = np.unique(misses, axis=1)
    u, follower = replies.u[rows], replies.follower[rows]
    people, counts = np.unique(follower, return_counts=True)
    # Where a few people give all the answers, one's leaving is not the world's changing.
    regulars = people[np.argsort(-counts, kind="stable")[: len(rows) // FEWEST]]
    regulars = regulars[np.isin(regulars, people[counts > 1])]
    plane = orth(np.c_[np.ones(len(u)), u, u**2, follower[:, None] == regulars])
    misses = _cleared(misses.clip(-TAIL, TAIL), plane)
    spread = np.sqrt((misses**2).sum(axis=0) / max(len(u) - plane.shape[1], 1))
    return misses / np.maximum(spread, 0.3), plane, rows


def _cleared(values: Array, basis: Array) -> Array:
    return np.asarray(values - basis @ (basis.T @ values))
