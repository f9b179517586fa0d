"""Plausible followers: whole response functions, drawn from a posterior."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.sites import Indices

AVERAGED = 24
"""Draws that stand in for the mean of all, in a first rough search. A time budget."""


class Ensemble(Protocol):
    @property
    def size(self) -> int:
        """The number of draws, S."""

    def responses(self, u: Array) -> Array:
        """(S, q, m) each draw's mean response at the points u, (q, d)."""

    def head(self, size: int) -> "Ensemble":
        """The first draws alone."""

    def mean(self) -> "Ensemble":
        """A single draw, which is about the average of all."""


@dataclass(frozen=True)
class Average:
    """The `mean` of an ensemble whose draws are not linear in their numbers."""

    draws: Ensemble
    size: int = 1

    @classmethod
    def of(cls, draws: Ensemble) -> Self:
        return cls(draws.head(AVERAGED))

    def responses(self, u: Array) -> Array:
        return np.asarray(self.draws.responses(u).mean(axis=0, keepdims=True))

    def head(self, size: int) -> Self:
        return self

    def mean(self) -> Self:
        return self


@dataclass(frozen=True)
class Situated:
    """An ensemble of x alone, with its further inputs `fixed`, (1, s)."""

    draws: Ensemble
    fixed: Array

    @property
    def size(self) -> int:
        return self.draws.size

    def responses(self, u: Array) -> Array:
        return self.draws.responses(np.hstack([u, self.fixed.repeat(len(u), axis=0)]))

    def head(self, size: int) -> Self:
        return replace(self, draws=self.draws.head(size))

    def mean(self) -> Self:
        return replace(self, draws=self.draws.mean())


@dataclass(frozen=True)
class Resampled:
    """The draws at these positions, some of them more than once."""

    draws: Ensemble
    picks: Indices

    @property
    def size(self) -> int:
        return len(self.picks)

    def responses(self, u: Array) -> Array:
        return self.draws.responses(u)[self.picks]

    def head(self, size: int) -> Self:
        return replace(self, picks=self.picks[:size])

    def mean(self) -> Average:
        return Average.of(self)


@dataclass(frozen=True)
class Joined:
    """Independent ensembles of one size, each for some of the m outputs. Any other is NaN."""

    parts: list[tuple[Indices, Ensemble]]
    size: int
    width: int

    def responses(self, u: Array) -> Array:
        if self.parts and len(self.parts[0][0]) == self.width:
            return self.parts[0][1].responses(u)
        y = np.full((self.size, len(u), self.width), np.nan)
        for columns, draws in self.parts:
            y[..., columns] = draws.responses(u)
        return y

    def head(self, size: int) -> Self:
        size = min(size, self.size)
        parts = [(columns, draws.head(size)) for columns, draws in self.parts]
        return replace(self, parts=parts, size=size)

    def mean(self) -> Self:
        parts = [(columns, draws.mean()) for columns, draws in self.parts]
        return replace(self, parts=parts, size=1)
