"""The responses in unit coordinates, and what they show of their scatter before any model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.game.spec import FollowerVariable
from firstmover.methods.surrogate.sites import Grouping, Indices, group

Mask = NDArray[np.bool_]

MOST_SITUATIONS = 300
"""A time budget. It has room for all that is remembered under drift, so no times are merged."""


@dataclass(frozen=True)
class Places:
    """Where responses were given, (N, d), and the current x. Variables share what that implies."""

    u: Array
    centre: Array
    surroundings: Array
    """(N, s) the context and the age of each."""

    def only(self, kept: Mask) -> "Places":
        return Places(self.u[kept], self.centre, self.surroundings[kept])

    @cached_property
    def situations(self) -> Grouping:
        """The groups by x and the surroundings together."""
        inputs = np.hstack([self.u, self.surroundings])
        return group(inputs, inputs.mean(axis=0), MOST_SITUATIONS)

    @cached_property
    def groups(self) -> Grouping:
        return group(self.u, self.centre)

    @cached_property
    def partner(self) -> Indices:
        site, points = self.groups.site, self.groups.u
        # Shuffled, since the evidence is sorted by value and neighbours in it are alike.
        order = np.lexsort((np.random.default_rng(0).random(len(site)), site))
        counts = np.bincount(site)
        firsts = counts.cumsum() - counts
        following = np.arange(1, len(site) + 1)
        following[firsts + counts - 1] = firsts
        partner = np.empty(len(site), np.intp)
        partner[order] = order[following]
        distance = cdist(points, points) + np.diag(np.full(len(points), np.inf))
        alone = counts[site] == 1
        partner[alone] = order[firsts[distance.argmin(axis=1)]][site[alone]]
        return partner


@dataclass(frozen=True)
class Replies:
    """N responses, or some of them, to all of the follower's variables or some."""

    variables: list[FollowerVariable]
    columns: Indices
    """(m,) the variables' positions in the whole y."""
    rows: Indices
    """(N,) the responses' positions in the evidence."""
    places: Places
    y: Array
    """(N, m) NaN where missing."""
    size: Array
    follower: Indices
    fresh: Mask
    """(N,) those of the round being closed."""
    live: bool = False
    """Whether the mean must be a curve, which takes the surroundings as further inputs."""

    def only(self, kept: Mask) -> Self:
        if kept.all():
            return self
        names = "rows", "y", "size", "follower", "fresh"
        rows = {name: getattr(self, name)[kept] for name in names}
        return replace(self, places=self.places.only(kept), **rows)

    def among(self, columns: list[int]) -> Self:
        """For these of its variables."""
        variables = [self.variables[column] for column in columns]
        y, chosen = self.y[:, columns], self.columns[columns]
        return replace(self, variables=variables, columns=chosen, y=y)

    def to(self, columns: list[int]) -> Self:
        """The whole answers to these of its variables."""
        chosen = self.among(columns)
        return chosen.only(np.asarray(~np.isnan(chosen.y).any(axis=1)))

    @property
    def groups(self) -> Grouping:
        return self.places.groups

    @property
    def inputs(self) -> Array:
        """Those of the mean."""
        return np.hstack([self.u, self.surroundings]) if self.live else self.u

    @property
    def surroundings(self) -> Array:
        return self.places.surroundings

    @property
    def sites(self) -> Grouping:
        """The groups by all of the mean's inputs."""
        return self.places.situations if self.live and self.surroundings.size else self.groups

    @property
    def partner(self) -> Indices:
        """(N,) another response at each one's site, or else at the nearest site."""
        return self.places.partner

    @property
    def u(self) -> Array:
        return self.places.u
