"""Candidates for one more plane, priced against the rest of a structure."""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.shapes.draws import choose
from firstmover.methods.surrogate.shapes.kinks import proposals
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks, from_prior, inputs
from firstmover.methods.surrogate.shapes.kinks.regression import SIDES, Regression, log_total
from firstmover.methods.surrogate.sites import Indices

SHARING = np.array([0.15, 0.85])
"""A kink shows in few of the outputs, or in most. A prior belief."""
FAR_PROPOSALS, NEAR_PROPOSALS, CLIFF_PROPOSALS = 64, 20, 48
"""Time budgets."""
LINKED_PROPOSALS, LINK_SCALE, LINKED_ODDS = 48, 1.5, -1.0
"""Of new planes that another deflects from the start: how many, which is a time budget, and how far
and with what log odds, which are prior beliefs."""
CURVED_DOUBT = 1.6
"""Where some output curves, slight curves go unseen and shift the kinks. So the evidence on a
kink's place is divided by this, which was set by comparing its spread with its true error."""
PROMISING, REFINEMENTS = 1.5, 4
"""A new plane with this log evidence is refined, so many times at most. A time budget."""


class Candidates(NamedTuple):
    numbers: Array
    """(c, d + 1 + H) each plane, and the links by which the others deflect it."""
    widths: Array
    weight: Array
    """(c,) log importance weights."""
    gains: Array
    """(m, a, 2, c) see `Regression.gains`."""
    evidence: Array
    """(2, c) see `shared_evidence`."""


def shared_evidence(gains: Array) -> Array:
    """(2, c) the log evidence for each candidate, by how widely it is shared."""
    either = log_total(gains.reshape(len(gains), -1, gains.shape[-1]), 1)
    rate = SHARING[:, None, None]
    evidence = np.logaddexp(np.log1p(-rate), np.log(rate / 2) + either).sum(axis=1)
    return np.asarray(evidence - np.log(len(SHARING)))


def draw_sides(rng: np.random.Generator, gains: Array, sharing: int) -> Indices:
    """(m,) the side that each output uses, from one candidate's gains, (m, a, 2)."""
    rate = SHARING[sharing]
    odds = np.c_[log_total(gains, 1) + np.log(rate / 2), np.full(len(gains), np.log1p(-rate))]
    return np.asarray(np.r_[SIDES, 0][choose(rng, odds)])


class Scout:
    """`rest` is the regression with the other planes, `kinks`, whose signals are given."""

    def __init__(
        self, rest: Regression, kinks: Kinks, signal: Array, rng: np.random.Generator
    ) -> None:
        self.rest, self.kinks, self.rng = rest, kinks, rng
        self.inputs = inputs(rest.sites.u, signal)
        self.size = rest.sites.u.shape[1]

    def _unlinked(self, planes: Array) -> Array:
        """With 0 for each link that is not given."""
        numbers = np.zeros((len(planes), self.inputs.shape[1]))
        numbers[:, : planes.shape[1]] = planes
        return numbers

    def _linked(self, planes: Array) -> Array:
        """Each deflected by one of the hinges, and moved to pass close by a site."""
        numbers, rows = self._unlinked(planes), np.arange(len(planes))
        allowed = self.kinks.open_to(numbers)
        hinge = self.size + 1 + self.rng.choice(np.flatnonzero(self.kinks.widths == 0), len(rows))
        numbers[rows, hinge] = LINK_SCALE * self.rng.normal(size=len(rows))
        numbers *= allowed
        sites = self.inputs[self.rng.integers(len(self.inputs), size=len(rows))]
        numbers[:, self.size] -= np.vecdot(numbers, sites) + 0.02 * self.rng.normal(size=len(rows))
        return numbers

    def _priced(self, planes: Array, widths: Array, weight: Array) -> Candidates:
        numbers = self._unlinked(planes)
        gains = self.rest.gains(self.inputs @ numbers.T, widths)
        return Candidates(numbers, widths, weight, gains, shared_evidence(gains))

    def near(self, numbers: Array, width: float) -> Candidates:
        """A plane and others like it."""
        if width:
            plane = numbers[: self.size + 1]
            return self._priced(*proposals.near_cliff(self.rng, plane, width, CLIFF_PROPOSALS))
        gains = self.rest.gains(self.inputs @ numbers[:, None], np.zeros(1))[..., 0]
        allowed = self.inputs * self.kinks.open_to(numbers)
        slope, curvature = self.rest.hinge_slopes(allowed, numbers, gains)
        doubt = CURVED_DOUBT if log_total(gains, 2).argmax(axis=1).any() else 1
        near, weight = proposals.near(
            self.rng, numbers[None], self.size, slope / doubt, curvature / doubt, NEAR_PROPOSALS
        )
        length = np.abs(near[:, 0, : self.size]).max(axis=1, keepdims=True)
        options = self._priced(near[:, 0] / length, np.zeros(len(near)), weight)
        evidence = options.evidence.max(axis=0)
        return options._replace(weight=weight + (evidence.max() - evidence) * (1 - 1 / doubt))

    def far(self, *, cliffs: bool) -> Candidates:
        """Planes from the prior, or from around the best of those while that keeps improving."""
        planes = from_prior(self.rng, self.rest.sites.u, FAR_PROPOSALS)
        widths = cliffs * proposals.cliff_widths(self.rng, FAR_PROPOSALS)
        weight = np.full(FAR_PROPOSALS, -np.log(FAR_PROPOSALS))
        if not cliffs and not self.kinks.widths.all():
            planes = np.vstack([self._unlinked(planes), self._linked(planes[:LINKED_PROPOSALS])])
            weight = np.r_[
                weight, np.full(LINKED_PROPOSALS, LINKED_ODDS - np.log(LINKED_PROPOSALS))
            ]
            widths = np.zeros(len(planes))
        options = self._priced(planes, widths, weight)
        reached = PROMISING
        for _ in range(REFINEMENTS):
            evidence = options.evidence.max(axis=0)
            best = int(evidence.argmax())
            if evidence[best] < reached:
                break
            reached = evidence[best] + 1
            options = self.near(options.numbers[best], options.widths[best])
        return options
