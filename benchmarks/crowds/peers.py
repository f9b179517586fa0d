"""What an analyst would do with the same people. Each peer returns the x that it recommends."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.stats import qmc

from benchmarks.crowds.crowd import Crowd, who_answers
from benchmarks.crowds.regression import FORMS, Regression
from firstmover.game.cost import Array

REVISION = 1
"""Raise it when a peer changes, to set the cached results aside."""
OPENING_SHARE = 0.25
BATCHES, DRAWS_A_BATCH = 10, 6


class Study:
    """The answers so far."""

    def __init__(self, crowd: Crowd, seed: int) -> None:
        self.crowd, self.rng = crowd, crowd.rng(seed)
        self.x, self.y = np.empty((0, crowd.n)), np.empty((0, len(crowd.follower)))
        self.who = np.empty(0, dtype=np.int64)

    def ask(self, x: Array) -> Array:
        who = who_answers(len(self.x), len(x), self.crowd.panel, self.rng)
        y = self.crowd.answer(x, who, self.rng)
        self.x, self.y, self.who = np.r_[self.x, x], np.r_[self.y, y], np.r_[self.who, who]
        return y

    def fit(self, form: str) -> Regression:
        return Regression(self.crowd, form, self.x, self.who, self.y)


def ab_test(study: Study) -> Array:
    """Equal groups on a grid of 5, 9 or 27 arms. The arm with the best mean payoff wins."""
    crowd = study.crowd
    levels = 5 if crowd.n == 1 else 3
    # The grid is shifted at random, so that no game favours it by having an arm at its optimum.
    unit = (np.arange(levels)[:, None] + study.rng.random(crowd.n)) / levels
    axes = qmc.scale(unit, *crowd.box).T
    arms = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, crowd.n)
    arm = np.arange(crowd.budget) % len(arms)
    payoffs = crowd.payoff(arms[arm], study.ask(arms[arm]))
    return arms[np.argmax(np.bincount(arm, payoffs) / np.bincount(arm))]


def survey(form: str, study: Study) -> Array:
    """Questions spread evenly over the box, and one regression at the end."""
    crowd = study.crowd
    study.ask(crowd.spread(crowd.budget, study.rng))
    return crowd.peak(study.fit(form).value())


def thompson(form: str, study: Study) -> Array:
    """An even opening, then batches that ask at the best x of draws from the regression."""
    crowd = study.crowd
    opening = round(OPENING_SHARE * crowd.budget)
    study.ask(crowd.spread(opening, study.rng))
    for size in np.diff(np.linspace(opening, crowd.budget, BATCHES + 1).round().astype(int)):
        fit = study.fit(form)
        best = [fit.value(study.rng)(crowd.candidates).argmax() for _ in range(DRAWS_A_BATCH)]
        study.ask(crowd.candidates[np.resize(best, size)])
    return crowd.peak(study.fit(form).value())


PEERS: dict[str, Callable[[Study], Array]] = {
    "A/B test": ab_test,
    **{f"survey, {form}": partial(survey, form) for form in FORMS},
    **{f"Thompson, {form}": partial(thompson, form) for form in FORMS},
}
