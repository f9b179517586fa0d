"""From pooled answers to the curves that are worth weighing."""

import numpy as np

from firstmover.methods.surrogate.shapes.curves import priors
from firstmover.methods.surrogate.shapes.curves.features import Features
from firstmover.methods.surrogate.shapes.curves.laplace import HOPELESS, Pooled, Posterior, Scatter
from firstmover.methods.surrogate.shapes.curves.links import EXTRAS, Link

FEWEST_FORMS, MOST_FORMS = 3, 10
"""Of the vague curves, so many are refined. A time budget."""


def first_fit(
    links: tuple[Link, ...], features: Features, sites: Pooled, scatter: Scatter
) -> Posterior:
    """Every link on every scale, with no bends."""
    return Posterior(priors.vague(links, features, sites.y.shape[1]), features, sites, scatter)


def second_fit(first: Posterior, sites: Pooled, scatter: Scatter, effort: float) -> Posterior:
    """The likelier of those, with priors scaled to what they showed. `effort` is at most 1."""
    plausible = (first.evidence > first.evidence.max() - HOPELESS).sum()
    count = max(round(effort * np.clip(plausible, FEWEST_FORMS, MOST_FORMS)), 1)
    (mode, variance), features = first.coefficients(), first.features
    curves, parents = [], []
    for parent in np.argsort(-first.evidence, kind="stable")[:count]:
        curve = first.curves[parent]
        slopes = features.slopes(curve.scales)
        seen = mode[parent][:, slopes], variance[parent][:, slopes]
        for variant in priors.refined(curve, features, *seen):
            curves.append(variant)
            parents.append(parent)
    start = mode[parents], first.mode[parents, -EXTRAS:]
    return Posterior(curves, features, sites, scatter, start)
