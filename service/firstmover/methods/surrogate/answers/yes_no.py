"""A yes or no: binomial, with the log likelihood y log μ + (1 - y) log(1 - μ)."""

from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.likelihood import TINY, Likelihood
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.shapes.curves.links import OF_A_SHARE, Link


class Shares(Likelihood):
    """The cells are the shares and what they leave, each with a Poisson's variance."""

    links: ClassVar[tuple[Link, ...]] = OF_A_SHARE
    bounded = True

    def cells(self, mean: Array) -> Array:
        rest = 1 - (mean if mean.shape[-1] == 1 else mean.sum(axis=-1, keepdims=True))
        return np.asarray(np.maximum(np.concatenate([mean, rest], axis=-1), TINY))

    def variance(self, cells: Array) -> Array:
        return self.dispersion * cells

    def log_density(self, seen: Array, cells: Array) -> Array:
        return seen * np.log(cells) / self.dispersion

    def spread(self, mean: Array) -> Array:
        return np.sqrt(self.dispersion * np.maximum(mean * (1 - mean), TINY))


class YesNo(Shares):
    exclusive = True

    def tuned(self, mean: Array, freedom: float) -> Self:
        """One answer can scatter in only one way. Groups may differ more, as days or shops do."""
        if (self.replies.size == 1).all():
            return self
        return replace(self, dispersion=max(self.pearson(mean, freedom, usual=1, doubt=4), 1))

    def informative(self) -> float:
        counts = self.replies.size @ self.cells(self.scaled)
        return float(counts.sum() - counts.max())


def looks_binary(own: Replies) -> bool:
    """Whether answers of no declared type are all a yes or a no, or shares of such."""
    variable, y, size = own.variables[0], own.y[:, 0].clip(-1, 2), own.size
    if variable.lower not in (None, 0) or variable.upper not in (None, 1):
        return False
    if variable.type == "count" and variable.upper is None:
        return False
    # A table may give a share to a few digits only.
    rounded = (size > 1) & ((variable.upper == 1) | (np.abs(y - y.round(6)) <= 1e-12 * y))
    slack = np.where(rounded, 5e-4, 1e-12 * y) * size
    whole = (y >= 0) & (y <= 1) & (np.abs(y * size - np.round(y * size)) <= slack)
    return bool(whole.all() and (variable.upper == 1 or np.ptp(y) > 0))


def recognise(own: Replies, unclaimed: Replies) -> YesNo | None:
    return YesNo(own) if own.variables[0].type == "yes_no" or looks_binary(own) else None
