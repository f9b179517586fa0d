"""What an answer would teach about which x is best, by a linear Bayes update of the ensemble."""

from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers.kind import Lessons
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.sites import Indices

MOST_BLOCKS, MOST_IN_FLIGHT = 24, 48
"""The most blocks that are planned for, and open questions that are allowed for. Time budgets."""


class Menu(NamedTuple):
    """The q points that might be asked about, after the j that are in flight."""

    stakes: Array
    """(c, S, T) each rival's difference in cost, and then what each binding guard costs."""
    signals: Array
    """(c, S, j + q, w)"""
    in_flight: int

    @property
    def doubt(self) -> Array:
        """(T,) the stakes' standard deviations."""
        return np.asarray(np.sqrt((self.stakes**2).sum(axis=(0, 1))))


def menu(analysis: Analysis, options: Array, in_flight: Array, rng: np.random.Generator) -> Menu:
    pending, counts = np.unique(in_flight.reshape(-1, analysis.game.n), axis=0, return_counts=True)
    kept = rng.permutation(len(pending))[:MOST_IN_FLIGHT]
    stakes, signals = _lessons(analysis, np.vstack([pending[kept], options]), rng)
    if len(kept):
        signals[:, :, : len(kept)] *= np.sqrt(
            counts[kept, None] * counts.sum() / counts[kept].sum()
        )
    return Menu(stakes, signals, len(kept))


def _lessons(analysis: Analysis, options: Array, rng: np.random.Generator) -> Lessons:
    landscape, model, size = analysis.landscape, analysis.model, analysis.model.ensemble.size
    compared = np.vstack([analysis.hoped, analysis.rivals.x])
    prices, contrasts = analysis.game.sign * landscape.prices(compared), len(compared)
    if (shadow := analysis.shadow_prices).any():
        # Along a binding guard, it is the Lagrangian that says which x is better.
        guarded = shadow[:, None] * landscape.guards.prices(
            compared, landscape.mean().responses(compared)[0]
        )
        prices = np.vstack([prices + guarded.sum(axis=1), guarded[0, shadow > 0]])
        compared = np.vstack([compared, compared[[0] * (len(prices) - contrasts)]])
    inputs = [
        model.inputs(analysis.region.to_unit(x), analysis.context) for x in (compared, options)
    ]
    blocks: list[tuple[Array, Array]] = []
    for part in model.parts:
        stakes, signals = part.lessons(size, inputs[0], prices[:, part.columns], inputs[1])
        if analysis.game.spec.assignment == "whole_round":
            # One offset will shift all of the round's answers, so only their contrasts are sure.
            signals += np.sqrt(part.offset / size) * rng.normal(size=(len(signals), size, 1, 1))
        else:
            signals /= np.sqrt(1 + part.offset)
        stakes[..., 1:contrasts] -= stakes[..., :1]
        blocks += zip(stakes[..., 1:], signals, strict=True)
    stakes = np.array([stakes for stakes, _ in blocks])
    doubt = np.sqrt((stakes**2).sum(axis=(0, 1)))
    weight = (stakes**2 / (doubt + 1e-3 * doubt.mean() + 1e-100)).sum(axis=(1, 2))
    matter = np.argsort(-weight, kind="stable")[:MOST_BLOCKS]
    widest = max(blocks[block][1].shape[-1] for block in matter)
    signals = np.zeros((len(matter), size, len(options), widest))
    for place, block in enumerate(matter):
        signals[place, ..., : blocks[block][1].shape[-1]] = blocks[block][1]
    return Lessons(stakes[matter], signals)


def pick(
    menu: Menu, worth: Array, count: int, price: Array, first_of: Indices | None = None
) -> list[int]:
    """Greedy choices, each of the option whose lesson most outweighs its `price`, (q,).

    `worth`, (T,), is that of removing all doubt about each stake. A signal a with unit noise
    removes cov(s, a)² / (var a + 1) from the variance of a stake s, and likewise from every other
    covariance. `updates` holds those rank-one terms: a partial Cholesky factor.
    """
    blocks, size, options, shown = menu.signals.shape
    signals, waiting = menu.signals.reshape(blocks, size, -1), menu.in_flight
    stakes = menu.stakes * (np.sqrt(worth) / (menu.doubt + 1e-100))
    link, variance = stakes.mT @ signals, (signals**2).sum(axis=1)
    updates = np.zeros((blocks, (waiting + count) * shown, options * shown))
    chosen: list[int] = []
    for turn in range(waiting + count):
        best = turn
        if turn >= waiting:
            gain = (np.einsum("ctq,ctq->cq", link, link) / (variance + 1)).sum(axis=0)
            gain = gain.reshape(options, shown).sum(axis=1)[waiting:] - price
            among = np.arange(len(gain)) if chosen or first_of is None else first_of
            chosen.append(int(among[gain[among].argmax()]))
            best = waiting + chosen[-1]
        for part in range(shown):
            done, last = turn * shown + part, best * shown + part
            covariance = np.vecmat(signals[..., last], signals)
            covariance -= np.vecmat(updates[:, :done, last], updates[:, :done])
            spread = np.sqrt(variance[:, last, None] + 1)
            updates[:, done] = covariance / spread
            link -= (link[..., last] / spread)[..., None] * updates[:, done, None]
            variance = np.maximum(variance - updates[:, done] ** 2, 0)
    return chosen
