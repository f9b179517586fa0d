"""What a shape is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes.draws import Draws, Paths, complete
from firstmover.methods.surrogate.shapes.kernels import Spectrum
from firstmover.methods.surrogate.shapes.kinks.structure import Structure
from firstmover.methods.surrogate.shapes.smooth import SmoothFit
from firstmover.methods.surrogate.sites import Sites

Memory = dict[str, Any]
"""Where a chain stopped, for the next round's to start from."""

MANY_OUTPUTS = 20
"""More than this are too dear to model one by one. Set by the time to close a round."""
PAIRS, FEW_PAIRS = 64, 16
"""Pairs of draws: usually, and for many outputs. Set by the time to close a round."""
MARGIN = 3.0
"""The log evidence by which a more special shape must win: odds of 20 to 1. A convention."""


@dataclass(frozen=True)
class Task:
    """Outputs with normal errors, to be fitted. They are `level + spread * sites.y`."""

    sites: Sites
    level: Array
    spread: Array
    region: Region
    smooth: SmoothFit
    """The plainest fit, which others start from."""
    memory: Memory
    rng: np.random.Generator
    thorough: bool
    """Spend longer, for an answer that may be final."""

    @property
    def spectra(self) -> list[Spectrum]:
        return self.smooth.spectra

    @property
    def many(self) -> bool:
        return len(self.level) > MANY_OUTPUTS

    @property
    def pairs(self) -> int:
        return FEW_PAIRS if self.many else PAIRS

    def paths(self, parts: list[Draws], mixing: Array | None = None) -> Paths:
        """Whole functions, from draws for one run of outputs after another."""
        noises = [np.median(draws.noise, axis=0) for draws in parts]
        noise = np.concatenate(noises)
        runs = np.split(np.arange(len(noise)), np.cumsum([len(each) for each in noises])[:-1])
        terms = [
            term
            for draws, outputs in zip(parts, runs, strict=True)
            for term in complete(draws, self.sites, outputs, self.rng)
        ]
        mixing = np.diag(self.spread) if mixing is None else mixing
        return Paths(terms, 2 * self.pairs, self.level, mixing, noise)


class Fit(NamedTuple):
    """One shape's account of the outputs."""

    evidence: float
    """Its log marginal likelihood."""
    noise: Array
    """(m,) in spreads."""
    draw: Callable[[], Paths]
    """Only the best fit is drawn from."""
    memory: Memory | None = None
    """Entries for the next round's `Task.memory`, whether or not this fit wins."""
    structures: tuple[Structure, ...] = ()
    """Those of the chain, if the draws come from them."""


class Shape(Protocol):
    def __call__(self, task: Task, best: Fit, /) -> Fit | None:
        """Its fit, or None where it does not apply or has no hope against the best so far."""
