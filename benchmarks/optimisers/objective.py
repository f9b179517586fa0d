"""A game as another optimiser is given it: a function on the unit cube, with a budget."""

import numpy as np

from benchmarks.optimisers.problem import Problem
from firstmover.game.cost import Array

Advice = dict[int, Array]
"""The recommended x from each count of responses on."""


class Spent(Exception):
    """The budget is used up."""


class Objective:
    """The noisy cost at the nearest feasible point. Records the best seen as the advice."""

    def __init__(self, problem: Problem, noise: float, seed: int) -> None:
        self.problem = problem
        self.points: list[Array] = []
        self.replies: list[Array] = []
        self.advice: Advice = {}
        self.best_point = problem.to_unit(problem.start)
        self._best_cost = np.inf
        self._follower = problem.follower(noise, seed)

    @property
    def responses(self) -> int:
        return len(self.replies)

    def __call__(self, point: Array) -> float:
        if self.responses == self.problem.budget:
            raise Spent
        x = self.problem.from_unit(point)
        self.points.append(self.problem.to_unit(x).clip(0, 1))
        self.replies.append(self._follower(x))
        cost = self.problem.cost(x, self.replies[-1])
        if cost < self._best_cost:
            self._best_cost, self.best_point = cost, self.points[-1]
            self.advice[self.responses] = x
        return cost
