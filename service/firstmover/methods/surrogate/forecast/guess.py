"""Plausible followers that vary widely around a rough guess.

The guess becomes an index: the log odds of a share, the logarithm of an amount, or the number
itself. A plane with a slight bend runs through it. Each follower then moves, steepens, tilts and
bends that. All the constants are prior beliefs about how far off a guess is.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.methods.interface import Guess
from firstmover.methods.surrogate.forecast.followers import Followers
from firstmover.methods.surrogate.region import Region

DRAWS = 256
LEVEL, STEEPNESS, SCATTER = 0.5, 0.35, 0.3
"""Standard deviations of logarithms: of the odds or the amount, its slope, and the scatter."""
TILT, BEND = 0.5, 0.4
"""Likewise of a further slope and of a bend, in standard deviations of the guessed index."""
LENGTH, WAVES = 0.35, 48
"""A bend's length in unit coordinates, and the waves that make it up."""
REACH = 3
"""A bound that lies further off than this many times the largest guess does not shape the curve."""
RAREST = 0.02
"""A guess of none stands for this share of the largest guess."""


@dataclass(frozen=True)
class _Scale:
    """Between answers and their index. Both bounds make a share, and one makes an amount."""

    lower: Array
    upper: Array
    choices: list[list[int]]
    largest: Array
    """Well past the largest guess of an amount, it grows only in a straight line."""

    @property
    def limited(self) -> Array:
        return np.asarray(np.isfinite(self.lower) | np.isfinite(self.upper))

    def room(self, y: Array) -> tuple[Array, Array]:
        """How far y lies above its least, and below its most. It is 1 where there is no such."""
        below = np.where(np.isfinite(self.upper), self.upper - y, 1)
        for options in self.choices:
            below[..., options] = 1 - y[..., options].sum(axis=-1, keepdims=True)
        return np.where(np.isfinite(self.lower), y - self.lower, 1), below

    def index(self, y: Array) -> Array:
        """Of the guesses, (k, m)."""
        above, below = (
            np.maximum(side, RAREST * np.where(side.max(axis=0) > 0, side.max(axis=0), 1))
            for side in self.room(y)
        )
        floored = np.isfinite(self.lower) & ~np.isfinite(self.upper)
        above = np.where(floored, np.expm1(above / self.largest), above)
        return np.where(self.limited, np.log(above / below), y)

    def mean(self, index: Array) -> Array:
        odds, lower, upper = np.exp(index.clip(-200, 200)), self.lower, self.upper
        total = 1 + odds
        for options in self.choices:
            total[..., options] = 1 + odds[..., options].sum(axis=-1, keepdims=True)
        amount = self.largest * np.log1p(odds)
        floored = np.where(np.isfinite(upper), (upper - lower) * odds / total, amount) + lower
        others = np.where(np.isfinite(upper), upper - 1 / odds, index)
        return np.where(np.isfinite(lower), floored, others)

    def variance(self, y: Array) -> Array:
        """Of a yes or no. That of any other answer is in proportion."""
        above = np.where(np.isfinite(self.lower), y - self.lower, 1)
        return np.asarray(above * np.where(np.isfinite(self.upper), self.upper - y, 1))


def guessed(game: Game, guess: Guess, rng: np.random.Generator) -> Followers:
    """Raises `InputError` for a guess that says too little."""
    region = Region.known(game, game.start, guess.x)
    known = region.to_unit(guess.x)
    if np.linalg.matrix_rank(known - known[0], 1e-6) < (free := game.feasible.directions.shape[1]):
        mend = "values of x" if free == 1 else "points, and each variable to move on its own"
        raise InputError("guess", f"needs at least {free + 1} different {mend}")
    choices = [options for options in game.spec.choices.values() if len(options) > 1]
    yes_no = np.array([variable.type == "yes_no" for variable in game.spec.follower])
    lower, upper = game.follower_lower, game.follower_upper
    reach = np.where(yes_no, 1, REACH * np.abs(guess.y).max(axis=0))
    least = np.where((guess.y.min(axis=0) - lower <= reach) & (lower < upper), lower, -np.inf)
    most = np.where((upper - guess.y.max(axis=0) <= reach) & (lower < upper), upper, np.inf)
    largest = guess.y.max(axis=0) - least
    scale = _Scale(least, most, choices, np.where(largest > 0, largest, 1))
    index = scale.index(guess.y)
    middle = index.mean(axis=0)
    kernel = _kernel(known, known, known) + 1e-4 * np.eye(len(known))
    weights = np.linalg.solve(kernel, index - middle)

    def guessed_rise(u: Array) -> Array:
        return np.asarray(_kernel(u, known, known) @ weights)

    swing = index.std(axis=0)
    # A number with no bound has no size of its own, so it is as unsure as it is variable.
    unit = np.where(scale.limited, 1, np.maximum(swing, guess.scatter))
    swing = np.maximum(swing, LEVEL * unit)
    shape = DRAWS, 1, game.m
    level = middle + LEVEL * np.maximum(
        unit, np.where(scale.limited, 0, np.abs(middle) / 2)
    ) * rng.normal(size=shape)
    steepness = np.exp(STEEPNESS * rng.normal(size=shape))
    tilt = TILT * np.sqrt(12 / region.size) * rng.normal(size=(DRAWS, region.size, game.m))
    waves = rng.normal(size=(region.size, WAVES)) / LENGTH
    bend = BEND / np.sqrt(WAVES) * rng.normal(size=(DRAWS, 2 * WAVES, game.m))

    def possible(y: Array) -> Array:
        y = np.clip(y, lower, upper)
        for options in choices:
            y[..., options] /= np.maximum(y[..., options].sum(axis=-1, keepdims=True), 1)
        return y

    def responses(x: Array) -> Array:
        u = region.to_unit(x)
        own = (u - known.mean(axis=0)) @ tilt + np.c_[np.sin(u @ waves), np.cos(u @ waves)] @ bend
        return possible(scale.mean(level + steepness * (guessed_rise(u) + swing * own)))

    scatter = guess.scatter * np.exp(SCATTER * rng.normal(size=shape))
    scatter /= np.sqrt(scale.variance(scale.mean(index).mean(axis=0)))
    return Followers(
        game,
        region,
        game.cost,
        responses,
        possible,
        spread=lambda y: np.where(yes_no, 1, scatter) * np.sqrt(scale.variance(y)),
        choices=choices,
        advice=game.start,
    )


def _kernel(u: Array, v: Array, known: Array) -> Array:
    """A plane explains all that it can, and a bend the rest."""
    centre = known.mean(axis=0)
    plane = 1 + (u - centre) @ (v - centre).T / known.var(axis=0).mean()
    return np.asarray(plane + 0.01 * np.exp(-cdist(u, v, "sqeuclidean") / (2 * LENGTH**2)))
