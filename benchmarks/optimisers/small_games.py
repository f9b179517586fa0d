"""Games in one or two of the leader's variables. Profits are negated, so all are minimised."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from benchmarks.optimisers.problem import Problem, solve_qp
from firstmover.game.cost import Array


def oligopoly() -> Problem:
    """A firm fixes its output. Three rivals then compete in quantities, on exponential demand."""
    cost_slopes = np.array([1.0, 1.6, 2.5])

    def outputs_at(total: float) -> Array:
        price = 100 * np.exp(-total / 60)
        return price / (cost_slopes + price / 60)

    def respond(x: Array) -> Array:
        return outputs_at(brentq(lambda total: x[0] + outputs_at(total).sum() - total, 0, 400))

    formula = "-x[0]*(100*exp(-(x[0] + y[0] + y[1] + y[2])/60) - 8)"
    return Problem("oligopoly", ("smooth",), formula, respond, np.array([10.0]), (0, 120))


def deterrence() -> Problem:
    """The best output is the least that keeps a dearer entrant out, so it lies on a kink."""

    def respond(x: Array) -> Array:
        return np.maximum((53 - x) / 2, 0)

    formula = "-x[0]*(90 - x[0] - y[0])"
    return Problem("deterrence", ("kinks",), formula, respond, np.array([20.0]), (0, 80))


def bonus() -> Problem:
    """A worker ignores a small bonus, and tires. Near the start it seems best to offer none."""

    def respond(x: Array) -> Array:
        return 1 - np.exp(-np.maximum(x - 4, 0) / 1.5)

    formula = "0.2*x[0] - (12 - x[0])*y[0]"
    return Problem("bonus", ("plateau", "trap"), formula, respond, np.array([1.5]), (0, 10))


def segments() -> Problem:
    """One price for a mass market and a premium one: two peaks, and a start by the lower."""

    def respond(x: Array) -> Array:
        return np.array([100, 42]) * expit((np.array([6.0, 16.0]) - x[0]) / np.array([0.7, 1.2]))

    formula = "-(x[0] - 2)*(y[0] + y[1])"
    return Problem("segments", ("smooth", "trap"), formula, respond, np.array([3.5]), (2, 20))


def wholesale() -> Problem:
    """A maker sets two wholesale prices. A retailer marks them up and orders, linearly."""
    substitution = np.array([[2.0, -0.8], [-0.8, 1.4]])

    def respond(x: Array) -> Array:
        return (np.array([60.0, 35.0]) - substitution @ x) / 2

    formula = "-(x[0] - 6)*y[0] - (x[1] - 9)*y[1] + 0.05*(y[0] + y[1])**2"
    return Problem("wholesale", ("smooth",), formula, respond, np.array([14.0, 38.0]), (10, 45))


def factory() -> Problem:
    """A supplier prices two materials. A factory plans three products on two shared machines."""
    materials = np.array([[1.0, 0.2, 0.6], [0.1, 1.0, 0.7]])
    machines = np.array([[1.0, 1.0, 1.0], [2.0, 0.5, 1.0]])
    lower = np.array([0, 0, 0, -np.inf, -np.inf])
    upper = np.array([np.inf, np.inf, np.inf, 9, 10])

    def respond(x: Array) -> Array:
        slope = materials.T @ x - np.array([12.0, 10.0, 11.0])
        return solve_qp(np.diag([1.2, 1.0, 1.5]), slope, machines, lower, upper)

    formula = "-x[0]*(y[0] + 0.2*y[1] + 0.6*y[2]) - x[1]*(0.1*y[0] + y[1] + 0.7*y[2])"
    return Problem("factory", ("kinks",), formula, respond, np.array([2.0, 8.0]), (0, 10))


def pursuit() -> Problem:
    """A fenced-in rival moves as near as it can. The leader has local optima in the corners."""
    fence = np.array([[1.0, 1.0], [-1.0, 2.0], [1.0, -1.5]])
    lower = np.array([-0.7, -0.6, -np.inf, -np.inf, -np.inf])
    upper = np.array([0.8, 0.7, 0.7, 1.3, 1.3])

    def respond(x: Array) -> Array:
        return solve_qp(np.eye(2), -x, fence, lower, upper)

    formula = "-(x[0] - y[0])**2 - (x[1] - y[1])**2 + 0.1*(x[0] + x[1]) + 0.05*y[0]"
    traits = ("kinks", "trap", "boundary")
    return Problem("pursuit", traits, formula, respond, np.array([-0.3, -0.1]), (-1, 1))


def emissions() -> Problem:
    """A tax and a subsidy, capped together. Four plants abate only between their thresholds."""
    sensitivity = np.array([[1.0, 0.2], [0.9, 0.6], [0.4, 1.0], [0.2, 1.1]])
    thresholds, ramps = np.array([2.0, 4.5, 3.5, 6.0]), np.array([2.5, 4.0, 3.0, 5.0])

    def respond(x: Array) -> Array:
        return np.clip((sensitivity @ x - thresholds) / ramps, 0, 1)

    formula = "2*(4 - y[0] - y[1] - y[2] - y[3])**2 + 0.08*x[0]**2 + 0.5*x[1]*(y[2] + y[3])"
    traits = ("kinks", "plateau", "constraint")
    cap = (np.array([1.0, 1.0]), 10.0)
    return Problem("emissions", traits, formula, respond, np.array([1.0, 1.0]), (0, 10), cap)
