"""How far to go, and on whose word, when every play counts.

A fit to a few answers knows little more than its prior, by which the follower as likely helps as
resists. Acting on that would run to a bound and stay there. So three things rein it in.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.decisions.landscape import Landscape
from firstmover.methods.surrogate.decisions.support import Support
from firstmover.methods.surrogate.ensemble import Resampled

STRIDE = 0.2
"""The next play goes at most this far from the best so far, in unit coordinates. Set by trial."""
WARINESS, FEW = 0.7, 2
"""At first this share of the draws is too hopeful to act on. It has halved once there are so many
answers for each variable and one more. Set by trial."""
AT_BOUND = 0.12
"""A leader sets bounds to hold the best x, so a draw whose best x is on one is this much less
likely. A prior belief."""
MARKS, RANKED = 9, 40
"""Points along each variable's range, and draws that rank the plays. Time budgets."""


class Step(NamedTuple):
    landscape: Landscape
    within: Support
    cloud: Array
    """Points within it, of which the first is the best x played."""
    afar: Array
    """Points along the whole range of each variable."""


def step_out(landscape: Landscape, played: Array, cloud: Array, rng: np.random.Generator) -> Step:
    """From the best of `played`. `cloud` covers the whole region."""
    region, few = landscape.region, FEW * (landscape.region.size + 1)
    wariness = WARINESS * few / (few + len(landscape.model.replies.y))
    landscape = replace(landscape, wariness=wariness)
    barred = landscape.guards.among(played).barred(played)
    costs = np.where(barred, np.inf, landscape.head(RANKED).costs(played))
    centre = played[landscape.expected(costs).argmin()]
    u = region.to_unit(centre)
    marks = np.linspace(-0.5, 0.5, MARKS)[:, None, None]
    lines = region.to_x(np.where(np.eye(region.size, dtype=bool), marks, u)).reshape(
        -1, len(centre)
    )
    within = Support.spanning(u[None], STRIDE)
    drawn_in = within.lower + (region.to_unit(cloud) + 0.5) * (within.upper - within.lower)
    cloud = np.vstack([centre, region.admit(region.to_x(drawn_in))])
    total = _weights(landscape, lines).cumsum()
    picks = np.searchsorted(total, total[-1] * (np.arange(len(total)) + rng.random()) / len(total))
    ensemble = Resampled(landscape.ensemble, rng.permutation(picks))
    landscape = replace(landscape, ensemble=ensemble, guards=landscape.guards.among(cloud))
    return Step(landscape, within, cloud, region.admit(lines))


def _weights(landscape: Landscape, lines: Array) -> Array:
    """(S,) of each draw, by the variables whose cost is least at an end of their line."""
    y = landscape.responses(lines)
    costs = landscape.costs(lines, y)
    if len(landscape.guards):
        costs[(landscape.guards.excess(lines, y) > 0).any(axis=-1)] = np.inf
    best = costs.reshape(len(y), MARKS, -1).argmin(axis=1)
    ends = ((best == 0) | (best == MARKS - 1)).sum(axis=1)
    # With many variables the full product would leave all the weight to one draw.
    return np.asarray(AT_BOUND ** (ends / np.sqrt(best.shape[1])))
