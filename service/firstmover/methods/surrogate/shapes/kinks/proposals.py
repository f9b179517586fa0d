"""Where the chain might move some planes: near their Gauss-Newton step, as wide as the doubt.

A proposal may also give a plane one input or link more, or one fewer. Each comes with an importance
weight, which charges for the freedom that it takes, so that simple and complex ones compete fairly.
"""

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import choose
from firstmover.methods.surrogate.shapes.kinks.planes import log_density

PRECISION = 4.0
"""The prior over a plane's numbers, which lie between -1 and 1, as if it were Gaussian."""
OCCAM_CHARGE = 2.0
"""Roughly the log evidence that a plane pays for each of its numbers."""
NARROWEST, WIDEST, LONGEST_SHIFT = 3e-5, 0.03, 0.2
"""Of a cliff, in unit coordinates. Prior beliefs: a wider one is two hinges."""
TOGGLES = 4
"""Inputs or links that one move considers adding or dropping. A time budget."""
STAY = 0.3
"""The least share of proposals that keep the present inputs and links. It affects only how fast the
chain mixes."""


def near(
    rng: np.random.Generator,
    numbers: Array,
    size: int,
    slope: Array,
    curvature: Array,
    count: int,
) -> tuple[Array, Array]:
    """`numbers`, (H, p), and `count` proposals, (1 + count, H, p), with their log weights.

    `slope`, (H·p,), and `curvature` describe the log evidence at `numbers`. There are `size`
    inputs.
    """
    used, pivot = numbers != 0, np.zeros(numbers.shape, bool)
    used[:, size] = True
    pivot[np.arange(len(numbers)), np.abs(numbers[:, :size]).argmax(axis=1)] = True
    optional = ~pivot & (curvature.diagonal() > 0).reshape(numbers.shape)
    optional[:, size] = False
    flat = numbers.ravel()
    curvature = curvature + np.diag(1e-9 * curvature.diagonal())
    toggles = _toggles(rng, flat, (used & ~pivot).ravel(), optional.ravel(), slope, curvature)
    supports = np.tile(used.ravel(), (1 + len(toggles), 1))
    supports[1 + np.arange(len(toggles)), toggles] ^= True
    prior = log_density(supports.reshape(-1, *numbers.shape), size).sum(axis=1)
    moving = np.flatnonzero(supports.any(axis=0) & ~pivot.ravel())
    moves, weight = _moves(
        rng,
        flat[moving],
        supports[:, moving],
        prior,
        slope[moving],
        curvature[moving][:, moving],
        count,
    )
    proposals = np.tile(flat, (1 + count, 1))
    proposals[1:, moving] += moves
    return proposals.reshape(-1, *numbers.shape), weight


def _toggles(
    rng: np.random.Generator,
    numbers: Array,
    free: NDArray[np.bool_],
    optional: NDArray[np.bool_],
    slope: Array,
    curvature: Array,
) -> NDArray[np.intp]:
    """The few numbers that it seems most worth freeing, or setting to 0."""
    if optional.sum() <= TOGGLES:
        return np.flatnonzero(optional)
    covariance = np.linalg.inv(curvature[free][:, free] + PRECISION * np.eye(free.sum()))
    step, cross = covariance @ slope[free], curvature[:, free]
    precision = np.abs(curvature.diagonal() - np.vecdot(cross @ covariance, cross)) + PRECISION
    mean = (slope - cross @ step) / precision
    precision[free], mean[free] = 1 / covariance.diagonal(), numbers[free] + step
    worth = (mean**2 * precision - np.log(precision)) / 2
    urge = np.where(optional, np.where(free, -worth, worth) + rng.gumbel(size=len(free)), -np.inf)
    return np.argsort(-urge, kind="stable")[:TOGGLES]


def _moves(
    rng: np.random.Generator,
    numbers: Array,
    free: NDArray[np.bool_],
    prior: Array,
    slope: Array,
    curvature: Array,
    count: int,
) -> tuple[Array, Array]:
    """Draws from Laplace's approximation on each support in `free`, (supports, p).

    On a support, the precision is H = curvature + PRECISION I = LL', and the mean move is H⁻¹ times
    the slope that is left once the others are 0. Its mass is prior (2π)^(p/2) exp(rise) / |L|.
    """
    dropped = -numbers * ~free
    precision = curvature * free[:, None] * free[:, :, None]
    root = np.linalg.cholesky(
        precision + np.where(free, PRECISION, 1)[:, None] * np.eye(len(slope))
    )
    spread = np.linalg.inv(root).mT * free[:, :, None]
    step = np.matvec(spread, np.vecmat(slope - dropped @ curvature, spread))
    freedom, whole = free.sum(axis=1), dropped + step
    volume = prior + freedom * np.log(2 * np.pi) / 2 - np.log(root.diagonal(0, 1, 2)).sum(axis=1)
    rise = whole @ slope - np.vecdot(whole @ curvature, whole) / 2
    chance = np.exp(volume + rise - (volume + rise).max()) + 1e-300
    chance *= (1 - STAY) / chance.sum()
    chance[0] += STAY
    support = choose(rng, np.tile(np.log(chance), (count, 1)))
    # A third are drawn wider, and a quarter are cut short: a kink's pull changes at each site.
    wide = 1 + 2 / len(slope)
    shock = rng.normal(size=(count, len(slope))) * free[support]
    shock[2::3] *= wide
    length = np.where(np.arange(count) % 4 == 1, rng.random(count), 1)[:, None]
    squares = (shock**2).sum(axis=1) / 2
    density = np.logaddexp(
        np.log(2 / 3) - squares, np.log(1 / 3) - squares / wide**2 - freedom[support] * np.log(wide)
    )
    present = volume[0] + min(rise[0], freedom[0] / 2)
    weight = np.r_[present, volume[support] - np.log(chance[support]) - density] - np.log(count)
    return dropped[support] + length * step[support] + np.matvec(spread[support], shock), weight


def cliff_widths(rng: np.random.Generator, count: int) -> Array:
    """(count,) from the prior."""
    return np.exp(rng.uniform(np.log(NARROWEST), np.log(WIDEST), count))


def near_cliff(
    rng: np.random.Generator, plane: Array, width: float, count: int
) -> tuple[Array, Array, Array]:
    """The cliff and `count` others: planes, widths and log weights.

    The evidence is flat between sites, so there is no slope to follow. Shifts of every size are
    tried instead, each weighted by the stretch of places that it stands for.
    """
    shift = np.exp(rng.uniform(np.log(NARROWEST), np.log(LONGEST_SHIFT), count))
    weight = np.log(np.r_[NARROWEST, shift] * 2 * np.log(LONGEST_SHIFT / NARROWEST) / count)
    tilted = (plane != 0) & (np.abs(plane) != 1) & (rng.random((count, 1)) < 0.5)
    planes = plane + 3 * shift[:, None] * tilted * rng.normal(size=tilted.shape)
    planes[:, -1] = plane[-1] + shift * rng.choice([-1, 1], count)
    widths = width * np.exp(rng.normal(size=count) * np.minimum(2 * shift / width, 1.5))
    widths[::4] = cliff_widths(rng, len(widths[::4]))
    widths[(widths < NARROWEST) | (widths > WIDEST)] = width
    planes /= np.abs(planes[:, :-1]).max(axis=1, keepdims=True)
    weight -= OCCAM_CHARGE * (np.count_nonzero(plane[:-1]) - 1)
    return np.vstack([plane, planes]), np.r_[width, widths], weight
