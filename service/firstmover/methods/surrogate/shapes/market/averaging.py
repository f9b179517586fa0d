"""Doubt about how far each of a market's outputs strays from the logit.

The likeliest size alone is too sure of itself. A misfit that the answers only hint at is taken for
none, and then a response far away is trusted to tell the one at the best x. So a Gibbs sampler
visits the plausible sizes. It works on the linearised market, whose numbers integrate out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import choose
from firstmover.methods.surrogate.sites import Indices

STRAYS = np.array([0, 1 / 3, 1, 3, 9])
"""Amplitudes of an output's smooth part, as multiples of a first guess."""
STRAY_PRIORS = np.log([[0.96, 0.01, 0.01, 0.01, 0.01], [0.04, 0.24, 0.24, 0.24, 0.24]])
"""For a market that is a logit, and for one that is only nearly so. Prior beliefs."""


class Form(NamedTuple):
    stray: Indices
    """(m,) into `STRAYS`."""
    root: Array
    """(p, p) the Cholesky factor of the numbers' posterior precision."""
    mean: Array
    """(p,)"""


def forms(grams: Array, volumes: Array, start: Indices, rng: np.random.Generator) -> Iterator[Form]:
    """Endless draws, from the strays `start`, (m,). The p numbers have standard normal priors.

    For each output and stray, with covariance C, `volumes`, (m, a), is -log|C| / 2, and `grams`,
    (m, a, p + 1, p + 1), is [J y]' C⁻¹ [J y]. With L the factor of their sum plus the prior's I,
    the log evidence is Σ volumes - Σ log L_ii - r² / 2, where r is L's last diagonal entry.
    """
    outputs, stray = np.arange(len(grams)), start.copy()
    while True:
        nature = choose(rng, STRAY_PRIORS[:, stray].sum(axis=1))
        for output in outputs:
            others = outputs != output
            total = grams[others, stray[others]].sum(axis=0) + grams[output]
            # A trace more guards against rounding. The last entry's 1 shifts every evidence alike.
            roots = np.linalg.cholesky(total + np.eye(total.shape[-1]) * (1 + 1e-12 * total))
            diagonal = roots.diagonal(0, 1, 2)
            fit = -np.log(diagonal[:, :-1]).sum(axis=1) - diagonal[:, -1] ** 2 / 2
            stray[output] = choose(rng, volumes[output] + fit + STRAY_PRIORS[nature])
        root = roots[stray[-1]]
        mean = np.linalg.solve(root[:-1, :-1].T, root[-1, :-1])
        yield Form(stray.copy(), root[:-1, :-1], np.asarray(mean, float))
