"""Games in three to ten of the leader's variables, with seeded coefficients."""

import itertools

import numpy as np
from scipy.special import softmax

from benchmarks.optimisers.problem import Problem, solve_qp, weighted
from firstmover.game.cost import Array


def advertising() -> Problem:
    """A budget goes to three channels. Sales rise along S-curves, so a little seems useless."""
    spillover = np.array([[1.0, 0.15, 0.0], [0.1, 1.0, 0.1], [0.0, 0.2, 1.0]])
    halfway = np.array([2.5, 4.0, 5.5])

    def respond(x: Array) -> Array:
        pressure = (spillover @ x / halfway) ** 3
        return pressure / (1 + pressure)

    formula = "x[0] + x[1] + x[2] - 16*y[0] - 19*y[1] - 34*y[2]"
    traits = ("smooth", "trap", "constraint")
    budget = (np.ones(3), 11.0)
    return Problem("advertising", traits, formula, respond, np.array([2, 3, 1.0]), (0, 10), budget)


def planner() -> Problem:
    """Four incentives steer six activities, which compete for three resources."""
    rng = np.random.default_rng(4)
    root = rng.normal(size=(6, 6))
    hessian = np.eye(6) + root @ root.T / 6
    influence = rng.normal(size=(6, 4))
    resources = rng.uniform(0, 1, (3, 6))
    lower = np.r_[np.zeros(6), np.full(3, -np.inf)]
    upper = np.r_[np.full(6, np.inf), 0.55 * resources.sum(axis=1)]

    def respond(x: Array) -> Array:
        return solve_qp(hessian, -1.5 - influence @ x, resources, lower, upper)

    misses = [f"(y[{j}] - {aim:.2f})**2" for j, aim in enumerate(rng.uniform(0, 2, 6))]
    efforts = [f"0.1*x[{i}]**2" for i in range(4)]
    formula = " + ".join(misses + efforts)
    return Problem("planner", ("kinks",), formula, respond, np.array([1, -1, 1, -1.0]), (-2, 2))


def catalogue() -> Problem:
    """Five prices. Two kinds of shopper choose by logit, and restocking gets dearer with volume."""
    rng = np.random.default_rng(5)
    appeal = rng.uniform(1, 3, (2, 5)) + np.array([[1.5], [0.0]])
    thrift = np.array([[0.9], [0.45]])

    def respond(x: Array) -> Array:
        shares = softmax(np.c_[appeal - thrift * x, np.zeros(2)], axis=1)
        return np.array([60.0, 40.0]) @ shares[:, :5]

    margins = [f"({cost:.2f} - x[{i}])*y[{i}]" for i, cost in enumerate(rng.uniform(1, 3, 5))]
    formula = " + ".join(margins) + " + " + " + ".join(f"8*exp(y[{i}]/25)" for i in range(5))
    return Problem("catalogue", ("smooth",), formula, respond, np.full(5, 4.0), (2, 10))


def charging() -> Problem:
    """Six prices with a capped sum. Three fleets spread their charging, within their plugs."""
    rng = np.random.default_rng(6)
    habits = rng.dirichlet(np.full(6, 3.0), 3) * np.array([[12.0], [9.0], [7.0]])
    stiffness, plugs = np.array([1.2, 2.0, 0.9]), np.array([4.0, 3.0, 2.5])

    def respond(x: Array) -> Array:
        plans = []
        for habit, stiff, plug in zip(habits, stiffness, plugs, strict=True):
            need = habit.sum()
            limits = np.r_[np.zeros(6), need], np.r_[np.full(6, plug), need]
            plans.append(solve_qp(stiff * np.eye(6), x - stiff * habit, np.ones((1, 6)), *limits))
        return np.concatenate(plans)

    terms = []
    for hour, other_load in enumerate([2, 1, 4, 8, 9, 5]):
        load = f"(y[{hour}] + y[{hour + 6}] + y[{hour + 12}])"
        terms.append(f"0.4*({other_load} + {load})**2 - x[{hour}]*{load}")
    cap = (np.ones(6), 21.0)
    traits = ("kinks", "constraint")
    return Problem("charging", traits, " + ".join(terms), respond, np.full(6, 3.0), (0, 7), cap)


def regulator() -> Problem:
    """Eight instruments move twelve indicators linearly. Some are best left at a limit."""
    rng = np.random.default_rng(8)
    influence = rng.normal(size=(12, 8)) / np.sqrt(8)
    baseline = rng.normal(size=12)

    def respond(x: Array) -> Array:
        return baseline + influence @ x

    misses = [f"{weight:.2f}*y[{j}]**2" for j, weight in enumerate(rng.uniform(0.5, 2, 12))]
    formula = " + ".join([*misses, weighted(rng.normal(0, 0.5, 8).round(2), "x")])
    return Problem("regulator", ("smooth", "boundary"), formula, respond, np.zeros(8), (-1, 1))


def tolls() -> Problem:
    """Ten tolls on a 5 × 5 street grid. Drivers settle into equilibrium; total delay counts."""
    rng = np.random.default_rng(10)
    trips = [
        ((row, column), (row + down, column + right))
        for row, column in itertools.product(range(5), repeat=2)
        for down, right in itertools.product((-2, 2), repeat=2)
        if 0 <= row + down < 5 and 0 <= column + right < 5 and (row + column) % 2 == 0
    ]
    routes = [(t, route) for t, trip in enumerate(trips) for route in _direct_routes(*trip)]
    streets = sorted({street for _, route in routes for street in route})
    uses = np.array([[street in route for _, route in routes] for street in streets], dtype=float)
    serves = np.array([[t == trip for trip, _ in routes] for t in range(len(trips))], dtype=float)
    demand = rng.uniform(1, 3, len(trips))
    free_time = rng.uniform(1, 6, len(streets)).round(2)
    congestion = (rng.uniform(0.2, 0.6, len(streets)) / free_time).round(3)
    lower = np.r_[np.zeros(len(routes)), demand]
    upper = np.r_[np.full(len(routes), np.inf), demand]
    # A slight taste for variety makes the flows on routes unique.
    variety = 0.02

    def equilibrium(toll: Array, flows: Array) -> Array:
        """Newton's method on the potential whose slope is each route's time plus toll."""
        for _ in range(50):
            load = uses @ flows
            hessian = (uses.T * (2 * congestion * load)) @ uses + variety * np.eye(len(routes))
            slope = uses.T @ (free_time + toll - congestion * load**2)
            previous, flows = flows, solve_qp(hessian, slope, serves, lower, upper)
            if np.abs(flows - previous).max() < 1e-4:
                return flows
        raise ArithmeticError("the traffic did not settle")

    untolled = equilibrium(np.zeros(len(streets)), demand @ serves / 6)
    tolled = np.argsort(-congestion * (uses @ untolled) ** 2)[:10]
    booths = np.eye(len(streets))[:, tolled]

    def respond(x: Array) -> Array:
        return uses @ equilibrium(booths @ x, untolled)

    delays = zip(free_time.tolist(), congestion.tolist(), strict=True)
    formula = " + ".join(f"{a}*y[{j}] + {b}*y[{j}]**3" for j, (a, b) in enumerate(delays))
    return Problem("tolls", ("kinks", "many outputs"), formula, respond, np.zeros(10), (0, 6))


Corner = tuple[int, int]


def _direct_routes(origin: Corner, goal: Corner) -> list[list[tuple[Corner, Corner]]]:
    """Every way across the grid that never leads away from the goal, as a list of streets."""
    if origin == goal:
        return [[]]
    down, right = (int(np.sign(to - at)) for at, to in zip(origin, goal, strict=True))
    steps = [(origin[0] + down, origin[1]), (origin[0], origin[1] + right)]
    return [
        [(origin, corner), *rest]
        for corner in steps
        if corner != origin
        for rest in _direct_routes(corner, goal)
    ]
