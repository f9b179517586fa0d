"""Kinks. A follower that meets one of its own limits bends along a plane, often in several outputs.

Plane h has a signal s_h = w_h·u + t_h, with max |w_h| = 1, and each output may use max(0, s_h),
max(0, -s_h) or neither. Limits that bind together deflect each other, so a link may add a multiple
of max(0, s_g) to s_h. With links, this is the very form of a quadratic program's solution.

A follower may also switch abruptly. A plane with a width is such a cliff: a short, steep ramp.
"""

import logging
from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.sites import Indices

LINK_LOG_DENSITY = -2.5
"""The log of the odds of a link times the density of its strength. A prior belief."""
CLIFF_HEIGHT = 0.35
"""With a hinge's prior, this makes a cliff about 2.5 spreads high. A prior belief."""
PARALLEL = 0.99
"""The cosine above which two planes count as parallel."""
PIVOTS = 4
"""Guesses at which links bind. A time budget."""
LEAST_DETERMINANT = 0.01
"""Below this, links would amplify a slope a hundredfold. A prior belief."""
WIDER_ODDS = 0.35
"""That a plane involves one more input, and that it involves all. A prior belief."""

log = logging.getLogger(__name__)


class Kinks(NamedTuple):
    planes: Array
    """(H, d + 1)"""
    links: Array
    """(H, H) row h holds what the other planes add to its signal."""
    sides: Indices
    """(H, m) 1, -1, or 0 where the output does not bend."""
    widths: Array
    """(H,) of cliffs; 0 for hinges."""

    @classmethod
    def none(cls, size: int, width: int) -> "Kinks":
        return cls(
            np.empty((0, size + 1)), np.empty((0, 0)), np.empty((0, width), np.intp), np.empty(0)
        )

    @property
    def numbers(self) -> Array:
        """(H, d + 1 + H)"""
        return np.hstack([self.planes, self.links])

    def renumbered(self, numbers: Array) -> "Kinks":
        planes, links = np.hsplit(numbers, [self.planes.shape[1]])
        length = np.abs(planes[:, :-1]).max(axis=1, keepdims=True)
        return Kinks(
            planes / length, links * length.T / length, self.sides, self.widths / length[:, 0]
        )

    def select(self, kept: Indices) -> "Kinks":
        return Kinks(
            self.planes[kept], self.links[kept][:, kept], self.sides[kept], self.widths[kept]
        )

    def joined(self, plane: Array, links: Array, sides: Indices, width: float) -> "Kinks":
        """With one more plane, which the others may deflect."""
        grown = np.zeros((len(links) + 1, len(links) + 1))
        grown[:-1, :-1], grown[-1, :-1] = self.links, links
        return Kinks(
            np.vstack([self.planes, plane]),
            grown,
            np.vstack([self.sides, sides]),
            np.r_[self.widths, width],
        )

    def signals(self, u: Array) -> Array:
        """(q, H)"""
        return np.asarray(signals(self.planes[None], self.links[None], u)[0])

    def open_to(self, numbers: Array) -> Array:
        """(..., d + 1 + H) 1 for each of a plane's `numbers` that is in use or could be.

        A cliff deflects nothing, and a parallel hinge could only shift the plane.
        """
        size = self.planes.shape[1] - 1
        own, others = numbers[..., :size], self.planes[:, :size]
        lengths = np.linalg.norm(own, axis=-1, keepdims=True) * np.linalg.norm(others, axis=1)
        crossing = (np.abs(own @ others.T) < PARALLEL * lengths) & (self.widths == 0)
        free = np.concatenate([np.ones((*own.shape[:-1], size + 1), bool), crossing], axis=-1)
        return np.asarray(free | (numbers != 0), float)

    def entangled(self) -> bool:
        """Whether there are several hinges, and not all of them simply cross one input each."""
        normals = self.planes[self.widths == 0, :-1]
        oblique = int(np.count_nonzero(normals)) > len(normals)
        return len(normals) > 1 and (oblique or bool(self.links.any()))

    def is_function(self) -> bool:
        """Whether the links leave the signals a single, tame solution, whichever of them bind."""
        looped = np.flatnonzero(self.links.any(axis=0) & self.links.any(axis=1))
        binding = np.arange(2 ** len(looped))[:, None] >> np.arange(len(looped)) & 1
        feedback = np.eye(len(looped)) - self.links[looped][:, looped] * binding[:, None]
        return bool(np.linalg.det(feedback).min() > LEAST_DETERMINANT)


def lifted(u: Array) -> Array:
    return np.hstack([u, np.ones((len(u), 1))])


def inputs(u: Array, signal: Array) -> Array:
    """(q, d + 1 + H) what a plane's numbers multiply, given the others' signals, (q, H)."""
    return np.hstack([lifted(u), np.maximum(signal, 0)])


def shaped(signal: Array, widths: Array) -> Array:
    """Hinges and cliffs, from signals whose last axis runs over planes."""
    if not widths.any():
        return np.maximum(signal, 0)
    cliff = CLIFF_HEIGHT * np.clip(signal / np.where(widths > 0, widths, 1) + 0.5, 0, 1)
    return np.where(widths > 0, cliff, np.maximum(signal, 0))


def signals(planes: Array, links: Array, u: Array) -> Array:
    """(E, q, H) for E sets of planes, (E, H, d + 1), and of links, by guessing which bind.

    s = planes·u + links max(s, 0) is a linear complementarity problem. Given which s are positive
    it is linear, and its solution is the next guess (block principal pivoting).
    """
    direct = lifted(u) @ planes.mT
    if not links.any():
        return np.asarray(direct)
    signal = direct
    for _ in range(2):
        before, signal = signal, direct + np.maximum(signal, 0) @ links.mT
    which, point = np.nonzero((signal != before).any(axis=2))
    for _ in range(PIVOTS):
        binding = signal[which, point] > 0
        feedback = np.eye(links.shape[1]) - links[which] * binding[:, None]
        solved = np.linalg.solve(feedback, direct[which, point, :, None])[..., 0]
        signal[which, point] = solved
        wrong = ((solved > 0) != binding).any(axis=1)
        if not wrong.any():
            break
        which, point = which[wrong], point[wrong]
    else:
        log.debug("%d signals keep their last guess at which links bind", len(point))
    return np.asarray(signal)


@cache
def _size_prior(size: int) -> Array:
    """The chance that a plane involves 1, 2, ... inputs: mostly one, or all."""
    chance = WIDER_ODDS ** np.arange(size)
    chance[-1] += WIDER_ODDS
    return np.asarray(chance / chance.sum())


@cache
def _plane_log_density(size: int) -> Array:
    ways = [comb(size, used) * used * 2.0 ** (used - 1) for used in range(1, size + 1)]
    return np.asarray(np.log(_size_prior(size) / np.array(ways)))


def log_density(used: Array, size: int) -> Array:
    """The prior density of a plane's numbers, by which of them are not 0: (..., d + 1 + H)."""
    plane = _plane_log_density(size)[used[..., :size].sum(axis=-1) - 1]
    return np.asarray(plane + LINK_LOG_DENSITY * used[..., size + 1 :].sum(axis=-1))


def from_prior(rng: np.random.Generator, u: Array, count: int) -> Array:
    """(count, d + 1) planes: half through points all over the box, half past the sites u."""
    size = u.shape[1]
    used = np.searchsorted(_size_prior(size).cumsum()[:-1], rng.random((count, 1)))
    rank = rng.random((count, size)).argsort(axis=1)
    normal = np.where(rank == 0, 1, rng.uniform(-1, 1, (count, size)) * (rank <= used))
    through = rng.uniform(-0.5, 0.5, (count, size))
    near = u[rng.integers(len(u), size=count // 2)]
    through[: count // 2] = near + 0.06 * through[: count // 2]
    return np.hstack([normal, -(normal * through).sum(axis=1, keepdims=True)])
