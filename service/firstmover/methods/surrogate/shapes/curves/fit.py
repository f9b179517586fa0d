"""From pooled answers to the curves that are worth weighing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.curves import events, priors
from firstmover.methods.surrogate.shapes.curves.features import Features
from firstmover.methods.surrogate.shapes.curves.laplace import HOPELESS, Pooled, Posterior, Scatter
from firstmover.methods.surrogate.shapes.curves.links import EXTRAS, Link
from firstmover.methods.surrogate.shapes.curves.priors import Curve, Roughness

FEWEST_FORMS, MOST_FORMS = 3, 10
"""Of the vague curves, so many are refined. A time budget."""
TRUST = 0.5
"""With context or time, the evidence rests on rough priors, so it counts only this much."""
MOST_EVENTS = 6
"""Jumps and seasons. A time budget."""


def first_fit(
    links: tuple[Link, ...], features: Features, sites: Pooled, scatter: Scatter
) -> Posterior:
    """Every link on every scale, with no bends."""
    curves = priors.vague(links, features, sites.y.shape[1])
    return Posterior([_surrounded(curve, features) for curve in curves], features, sites, scatter)


def with_events(first: Posterior, scatter: Callable[[Posterior], Scatter]) -> Posterior:
    """A first fit with its jumps and seasons, added one at a time while the answers ask for one."""
    sites, width = first.sites, first.sites.y.shape[1]
    for _ in range(MOST_EVENTS):
        terms, best = first.features.terms, int(first.evidence.argmax())
        assert terms
        sizes = terms.sizes(width, first.curves[best].link.slope)
        if (event := events.likeliest(first.tangent(best), sites.u[:, -1], sizes)) is None:
            break
        features = replace(first.features, terms=replace(terms, events=(*terms.events, event)))
        links = tuple(dict.fromkeys(curve.link for curve in first.curves))
        first = first_fit(links, features, sites, first.scatter)
        first.refit(sites, scatter(first))
    return first


def second_fit(first: Posterior, effort: float, roughness: tuple[Roughness, ...]) -> Posterior:
    """The likelier of those, with priors scaled to what they showed. `effort` is at most 1."""
    plausible = (first.evidence > first.evidence.max() - HOPELESS).sum()
    count = max(round(effort * np.clip(plausible, FEWEST_FORMS, MOST_FORMS)), 1)
    (mode, variance), features = first.coefficients(), first.features
    chosen, width = np.argsort(-first.evidence, kind="stable")[:count], first.sites.y.shape[1]
    learnt = np.ones((count, 1))
    if features.terms:
        own = width * (1 + features.size)
        learnt = features.terms.learnt_scales(width, own, first.mode[chosen], first.spread[chosen])
    curves, parents = [], []
    for parent, scales in zip(chosen, learnt, strict=False):
        curve = first.curves[parent]
        slopes = features.slopes(curve.scales)
        seen = mode[parent][:width, slopes], variance[parent][:width, slopes]
        for variant in priors.refined(curve, features, roughness, *seen):
            curves.append(_surrounded(variant, features, scales))
            parents.append(parent)
    start = mode[parents], first.mode[parents, -EXTRAS:]
    return Posterior(
        curves, features, first.sites, first.scatter, start, TRUST if features.terms else 1
    )


def _surrounded(curve: Curve, features: Features, scales: Array | float = 1.0) -> Curve:
    if not features.terms:
        return curve
    return curve._replace(root=features.terms.extended(curve.root, curve.link.slope, scales))
