"""From an index to a mean: the inverse link functions of generalised linear models, and others.

A link takes indices, (..., r), and standard normal numbers of its own, (..., EXTRAS). Its
derivatives are found by differences, so a new one is a function and a line in a list. Weights and
scales are prior beliefs about how people answer, and were not fitted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from firstmover.game.cost import Array

EXTRAS = 4
CORNER = 12.0
"""A ramp's corners are rounded over one part in this many of its height."""


class Link(NamedTuple):
    mean: Callable[[Array, Array, float], Array]
    """Its last argument is the mean of all answers."""
    weight: float
    slope: float = 10.0
    """The prior standard deviation of the index's rise across the box."""
    steep: bool = False
    """Its slopes may be far steeper than the answers have shown so far."""
    live: float = 1.0
    """The share of `slope` to expect where the model must act from its first answers on. With
    0 the link is left out there."""
    extras: int = 1
    """How many of the `EXTRAS` it may use."""


def _softplus(values: Array) -> Array:
    return np.asarray(np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values))))


def _exp(values: Array) -> Array:
    return np.asarray(np.exp(np.clip(values, -300, 300)))


def _ceiling(extras: Array, usual: float) -> Array:
    """The share who would ever say yes."""
    guess = min(2 * usual, 0.75)
    return np.asarray(expit(np.log(guess / (1 - guess)) + 1.2 * extras[..., :1]))


def logit(index: Array, extras: Array, usual: float) -> Array:
    """exp(η_j) / (1 + Σ exp η): one S-curve, or shares beside "none of these"."""
    weight = np.exp(np.clip(index, -60, 60))
    total = weight if index.shape[-1] == 1 else weight.sum(axis=-1, keepdims=True)
    return np.asarray(weight / (1 + total))


def capped_logit(index: Array, extras: Array, usual: float) -> Array:
    """Only some people are ever interested."""
    return _ceiling(extras, usual) * logit(index, extras, usual)


def nested_logit(index: Array, extras: Array, usual: float) -> Array:
    """The options draw more on each other than on "none of these" (McFadden, 1978)."""
    weight = np.exp(np.clip(index, -60, 60))
    total = weight.sum(axis=-1, keepdims=True)
    return np.asarray(weight / total * expit(expit(0.7 + extras[..., :1]) * np.log(total)))


def mixed_logit(index: Array, extras: Array, usual: float) -> Array:
    """Two kinds of people, one of whom weighs the options more keenly, and "none of these"
    otherwise: the simplest mixture of logits (McFadden and Train, 2000)."""
    keen, apart = np.exp(0.3 * np.exp(0.5 * extras[..., :1])), 1.2 * extras[..., 1:2]
    first, second = index * keen + apart, index / keen - apart
    return (logit(first, extras, usual) + logit(second, extras, usual)) / 2


def rising_tiers(index: Array, extras: Array, usual: float) -> Array:
    """All rank the options alike, and differ in what quality is worth to them (Mussa and Rosen,
    1978). So a tier that is priced too near the next sells nothing, which no logit allows.

    A taste θ values tier j at η_j + θ q_j. It takes j or better if some k ≥ j beats every i < j:
    if -θ < max_k min_i (η_k - η_i) / (q_k - q_i), with 0 for both in "none of these". The extremes
    are rounded by log-sum-exp. The extras set the steps of q, that rounding, and the skew of θ,
    which is a generalised logistic.
    """
    count = index.shape[-1]
    step, growth = np.exp(0.7 * extras[..., :1] - 0.3), np.exp(0.4 * extras[..., 1:2])
    rounding, skew = 0.25 * np.exp(0.8 * extras[..., 2:3]), np.exp(0.5 * extras[..., 3:4])
    quality = np.cumsum(step * growth ** np.arange(-1, count - 1), axis=-1)
    quality = quality - quality[..., :1] + 1
    # With the tiers first, sums over them run over whole arrays.
    worth, quality = (
        np.moveaxis(np.broadcast_to(each, index.shape), -1, 0).copy()
        for each in (index, quality * rounding)
    )
    beaten, odds = _exp(-worth / quality), np.empty(worth.shape)
    for tier in range(count):
        odds[tier] = (1 / beaten).sum(axis=0)
        rise, better = worth[tier + 1 :] - worth[tier], quality[tier + 1 :] - quality[tier]
        beaten = beaten[1:] + _exp(-rise / better)
    at_least = (1 + np.moveaxis(odds, 0, -1) ** -rounding) ** -skew
    return np.asarray(-np.diff(at_least, axis=-1, append=0))


def falling_tiers(index: Array, extras: Array, usual: float) -> Array:
    """The same, where the best is listed first."""
    return rising_tiers(index[..., ::-1], extras, usual)[..., ::-1]


def ramp(index: Array, extras: Array, usual: float) -> Array:
    """A straight line from 0 to 1, as when what people would pay is spread evenly."""
    line = CORNER * (0.5 + index / 5)
    return (_softplus(line) - _softplus(line - CORNER)) / CORNER


def capped_ramp(index: Array, extras: Array, usual: float) -> Array:
    return _ceiling(extras, usual) * ramp(index, extras, usual)


def _two_steps(index: Array, extras: Array) -> Array:
    share, tilt = expit(extras[..., 1:2]), np.exp(0.35 * extras[..., 2:3])
    apart = 4 * np.exp(0.5 * extras[..., 3:4])
    first, second = expit((index - apart) * tilt), expit((index + apart) / tilt)
    return np.asarray(share * first + (1 - share) * second)


def segments(index: Array, extras: Array, usual: float) -> Array:
    """Two kinds of people, each with an S-curve of their own."""
    return _ceiling(extras + 1, usual) * _two_steps(index, extras)


def exponential(index: Array, extras: Array, usual: float) -> Array:
    """The log link. In log x, a constant elasticity."""
    return np.asarray(usual * np.exp(np.clip(index, -60, 30)))


def line(index: Array, extras: Array, usual: float) -> Array:
    """A straight line that stops at 0."""
    return usual * _softplus(CORNER / 2 * (1 + index / 2)) * 2 / CORNER


def saturating(index: Array, extras: Array, usual: float) -> Array:
    """An S-curve of any height."""
    return np.asarray(2.5 * usual * np.exp(0.8 * extras[..., :1]) * expit(index))


def saturating_segments(index: Array, extras: Array, usual: float) -> Array:
    return np.asarray(2.5 * usual * np.exp(0.8 * extras[..., :1]) * _two_steps(index, extras))


def identity(index: Array, extras: Array, usual: float) -> Array:
    return index


def levelling(index: Array, extras: Array, usual: float) -> Array:
    """An S-curve between any two levels."""
    return np.asarray(
        2 * extras[..., 1:2] + 4 * np.exp(0.6 * extras[..., :1]) * (expit(index) - 0.5)
    )


OF_A_SHARE = (
    Link(logit, 0.34),
    Link(capped_logit, 0.3),
    Link(ramp, 0.08),
    Link(capped_ramp, 0.08),
    Link(segments, 0.15, slope=20, extras=4),
    # One person, or a rule, says yes up to a threshold and no beyond it.
    Link(logit, 0.03, slope=100, steep=True),
    Link(logit, 0.02, slope=2_000, steep=True),
)
OF_A_CHOICE = (
    Link(logit, 0.25),
    Link(nested_logit, 0.3),
    Link(mixed_logit, 0.3, extras=2),
    Link(capped_logit, 0.15),
)
OF_TIERS = (Link(rising_tiers, 0.2, extras=4), Link(falling_tiers, 0.05, extras=4))
OF_AN_AMOUNT = (
    Link(exponential, 0.45, live=0.35),
    Link(line, 0.2, live=0.3),
    Link(saturating, 0.3, live=0.7),
    Link(saturating_segments, 0.05, slope=20, live=0, extras=4),
)
OF_A_LEVEL = (Link(identity, 0.8, slope=5), Link(levelling, 0.2, extras=2))
