"""The formula's own mean over the answers, for a spec with `"average": "costs"`.

A few answers that were really given stand for all, so that variables keep their skew and still move
together. At another mean response, an amount keeps its Pearson residual. A yes, a no or a choice
stays as it was, and is weighted by its chance there over its chance among the few. So is whether
an amount leaves its pile.
"""

import copy
from typing import Self

import numpy as np

from firstmover.game.cost import Array, Cost, Derivatives
from firstmover.methods.surrogate.answers.replies import Mask
from firstmover.methods.surrogate.decisions.piles import Pile
from firstmover.methods.surrogate.model import Model
from firstmover.methods.surrogate.sites import Indices, thinned

STRATA = 20
"""About so many answers stand for all. A time budget."""
MOST_PILES = 3
"""Each doubles the kinds of answer that the few must stand for."""
NUDGE = 1e-6


class AveragedCost:
    """A `Cost` of x and the mean response. `prices`, (m,), say which variables matter most."""

    def __init__(self, model: Model, prices: Array, rng: np.random.Generator) -> None:
        self.model, self.context = model, model.game.context.typical
        self.choices = [part.columns for part in model.parts if part.exclusive]
        replies = model.sound
        rows, site = thinned(len(replies.y)), replies.sites.site
        mean = model.possible(model.ensemble.mean().responses(replies.sites.u))[0, site[rows]]
        y, size = replies.y[rows], replies.size[rows, None]
        misses = np.nan_to_num((y - mean) * np.sqrt(size) / model.spread(mean), posinf=0, neginf=0)
        picks = [_picks(np.where(np.isnan(y), mean, y)[:, own], rng) for own in self.choices]
        self.amounts = np.ones(y.shape[1], bool)
        for options in self.choices:
            self.amounts[options] = False
        misses *= self.amounts
        self.piles = _piles(model, y, mean, self.amounts) if (size == 1).all() else []
        ratios = np.zeros((len(y), len(self.piles)))
        for place, pile in enumerate(self.piles):
            own = np.nan_to_num(y[:, pile.column] - pile.limit)
            ratios[:, place] = own / pile.size(mean[:, pile.column])
        # A variable that has no price at the mean, as beyond a `min`, still has one elsewhere.
        effects = np.nan_to_num(prices * model.spread(mean).mean(axis=0)) * self.amounts
        order = misses @ np.where(effects, effects, np.abs(effects).mean() or 1)
        chosen, weight = _strata(np.array([*picks, *(ratios.T > 0)]).reshape(-1, len(y)).T, order)
        self.ratios = ratios[chosen]
        self.picks, self.weight, self.misses = (
            [own[chosen] for own in picks],
            weight,
            misses[chosen],
        )
        for question, options in enumerate(self.choices):
            self._add_unseen(question, len(options), 0.5 / len(y))
        # The few get the mean and the variance of them all.
        self.misses -= np.average(self.misses, axis=0, weights=self.weight)
        squares = np.average(self.misses**2, axis=0, weights=self.weight)
        self.misses *= misses.std(axis=0) / np.sqrt(squares + 1e-300)
        self.count = len(y)

    def at(self, context: Array) -> Self:
        """As `Game.at`."""
        cost = copy.copy(self)
        cost.context = context
        return cost

    @property
    def cost(self) -> Cost:
        """For points that are each repeated for every answer."""
        context, each = self.context, len(self.weight)
        return self.model.game.at(
            context.repeat(each, axis=0) if context.ndim > 1 else context
        ).cost

    def _add_unseen(self, question: int, options: int, weight: float) -> None:
        """An option that nobody has picked yet may be likely elsewhere."""
        for unseen in np.setdiff1d(np.arange(options + 1), self.picks[question]):
            self.picks = [np.r_[own, own[0]] for own in self.picks]
            self.picks[question][-1] = unseen
            self.weight = np.r_[self.weight, weight]
            self.misses = np.vstack([self.misses, np.zeros(self.misses.shape[1])])
            self.ratios = np.vstack([self.ratios, self.ratios[0]])

    def _weights(self, mean: Array) -> Array:
        """(k, K) of each of the K answers, at k mean responses."""
        weight = np.tile(self.weight, (len(mean), 1))
        for options, picks in zip(self.choices, self.picks, strict=True):
            chances = np.c_[mean[:, options], 1 - mean[:, options].sum(axis=1)]
            weight *= chances[:, picks] / np.bincount(picks, self.weight)[picks]
        for pile, off in zip(self.piles, self.ratios.T > 0, strict=True):
            chance = pile.chance(mean[:, pile.column, None])
            for rows, share in ((off, chance), (~off, 1 - chance)):
                # Against the weights so far, since leaving the pile may go with a yes.
                weight[:, rows] *= share / (weight[:, rows].sum(axis=1, keepdims=True) + 1e-300)
        return np.asarray(weight / weight.sum(axis=1, keepdims=True))

    def _answers(self, mean: Array) -> Array:
        """(k, K, m)"""
        y = mean[:, None] + self.misses * self.model.spread(mean)[:, None]
        weight = self._weights(mean)
        for pile, ratios in zip(self.piles, self.ratios.T, strict=True):
            size = (mean[:, pile.column] - pile.limit) / (weight @ ratios + 1e-300)
            y[..., pile.column] = pile.limit + size[:, None] * ratios
        y = np.clip(y, *self.model.limits)
        # Clipping moved their mean. The heavier side is drawn in until it is back.
        moves = y - mean[:, None]
        up, down = (np.vecmat(weight, np.maximum(side, 0))[:, None] for side in (moves, -moves))
        y = mean[:, None] + moves * np.minimum(up, down) / (np.where(moves > 0, up, down) + 1e-300)
        for options, picks in zip(self.choices, self.picks, strict=True):
            y[..., options] = picks[:, None] == np.arange(len(options))
        return np.asarray(y)

    def outcomes(self, x: Array, mean: Array) -> tuple[Array, Array]:
        """The formula's value at each answer, and that answer's weight: both (k, K)."""
        y = self._answers(mean)
        values = self.cost.values(x.repeat(y.shape[1], axis=0), y.reshape(-1, y.shape[-1]))
        return values.reshape(y.shape[:2]), self._weights(mean)

    def values(self, x: Array, y: Array) -> Array:
        return np.asarray(np.vecdot(*self.outcomes(x, y)))

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        answers, weight = self._answers(y), self._weights(y)
        flat = self.cost.derivatives(
            x.repeat(weight.shape[1], axis=0), answers.reshape(-1, y.shape[1])
        )
        value, dx, dy = (part.reshape(*weight.shape, *part.shape[1:]) for part in flat)
        # An amount that moves no weight depends on its own mean alone, so one nudge serves all.
        plain = self.amounts.copy()
        plain[[pile.column for pile in self.piles]] = False
        nudge = NUDGE * np.where(self.amounts, np.abs(y) + self.model.spread(y), 1) + 1e-300
        rises = np.nan_to_num((self._answers(y + nudge * plain) - answers) / nudge[:, None])
        slopes = np.vecmat(weight, dy * rises)
        for column in np.flatnonzero(~plain):
            moved = y + nudge * np.eye(y.shape[1])[column]
            change = np.vecdot(self._weights(moved) - weight, value)
            change += np.vecdot(weight, np.vecdot(dy, self._answers(moved) - answers))
            slopes[:, column] = change / nudge[:, column]
        return Derivatives(np.vecdot(weight, value), np.vecmat(weight, dx), slopes)

    def doubt(self, x: Array, mean: Array) -> float:
        """The standard error at one point that comes from knowing the scatter's shape by a sample.

        That is the error of the mean of what a plane in y leaves of the formula.
        """
        (values,), (weight,) = self.outcomes(x[None], mean[None])
        answers = self._answers(mean[None])[0]
        plane = (
            np.sqrt(weight)[:, None] * np.c_[np.ones(len(weight)), np.nan_to_num(answers - mean)]
        )
        if not np.isfinite(values).all():
            return 0.0
        target = np.sqrt(weight) * values
        left = target - plane @ np.linalg.lstsq(plane, target)[0]
        return float(np.sqrt(left @ left / self.count))


def _piles(model: Model, y: Array, mean: Array, amounts: Mask) -> list[Pile]:
    found = []
    for column in np.flatnonzero(amounts).tolist():
        ends = (Pile.find(column, at[column], y[:, column], mean[:, column]) for at in model.limits)
        found += [pile for pile in ends if pile][:1]
    return found[:MOST_PILES]


def _picks(shares: Array, rng: np.random.Generator) -> Indices:
    """(N,) the option of each answer, or of a random one of its group. The last is "none"."""
    return np.asarray((shares.cumsum(axis=1) <= rng.random((len(shares), 1))).sum(axis=1))


def _strata(picks: Indices, order: Array) -> tuple[Indices, Array]:
    """Rows that stand for all, and their weights: strata of `order`, for each set of picks."""
    kinds, kind = np.unique(picks, axis=0, return_inverse=True) if picks.size else ([0], None)
    kind = np.zeros(len(order), np.intp) if kind is None else kind
    if len(kinds) > STRATA:
        kind = np.zeros(len(order), np.intp)
    chosen, weight = [], []
    for label in np.unique(kind):
        own = np.flatnonzero(kind == label)
        own = own[np.argsort(order[own], kind="stable")]
        varied = np.ptp(order) > 0 or len(kinds) > STRATA
        count = min(max(STRATA // (kind.max() + 1), 4), len(own)) if varied else 1
        # Finer in the tails, or restoring their variance would stretch the middle instead.
        cuts = np.round(len(own) * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2).astype(int)
        for stratum in np.split(own, np.unique(cuts)[1:-1]):
            chosen.append(stratum[len(stratum) // 2])
            weight.append(len(stratum) / len(order))
    return np.array(chosen), np.array(weight)
