"""Games that meet the assumptions of the gradient method's guarantee."""

import numpy as np

from firstmover_client.games._game import Game, Preferences, array, variable


def quadratic() -> Game:
    """Li and Han's form, with matrices of our own. Each cost is ½ xᵀPx + xᵀQy + ½ yᵀRy."""
    p1 = array([[3, 0.5, 0], [0.5, 2, 0.5], [0, 0.5, 2.5]])
    q1 = array([[0.5, 0], [-0.5, 0.5], [0, 1]])
    r1 = array([[1.5, 0.25], [0.25, 1]])
    q2 = array([[1, -0.5], [0.5, 1], [-1, 0.5]])
    r2 = array([[2, 0.5], [0.5, 1.5]])
    spec = {
        "name": "quadratic",
        "leader": [
            variable(f"x{i}", f"Move {i}", start=start, lower=-5, upper=5)
            for i, start in enumerate([3, -2, 4], 1)
        ],
        "follower": [variable(f"y{j}", f"Reply {j}") for j in (1, 2)],
        "constants": {"P": p1.tolist(), "Q": q1.tolist(), "R": r1.tolist()},
        "minimize": "0.5 * x @ P @ x + x @ Q @ y + 0.5 * y @ R @ y",
        "method": {"kind": "gradient", "step_size": 0.15, "radius": 1},
        "stop": {"max_rounds": 30},
        "study": {
            "title": "A quadratic game",
            "question": "The leader plays {x1}, {x2} and {x3}. What is your reply?",
        },
    }
    return Game(
        "The paper's quadratic game, played by the paper's method.",
        spec,
        np.zeros(3),
        lambda x, y: float(x @ p1 @ x / 2 + x @ q1 @ y + y @ r1 @ y / 2),
        Preferences(r2, np.zeros(2), -q2.T),
    )


def collaborative() -> Game:
    """The partner does half of what is left, so the cost is (‖needed − x‖² + ‖x‖²) / 2."""
    needed = array([10, 6])
    spec = {
        "name": "collaborative",
        "leader": [
            variable("robot_sorting", "The robot's sorting", "h", start=1, lower=0, upper=10),
            variable("robot_packing", "The robot's packing", "h", start=5, lower=0, upper=6),
        ],
        "follower": [
            variable("sorting", "Your sorting", "h", lower=0),
            variable("packing", "Your packing", "h", lower=0),
        ],
        "constants": {"needed": needed.tolist()},
        "minimize": "sum((x + y - needed)^2) + 0.5 * sum(x^2) + sum(y^2)",
        "stop": {"max_responses": 30},
        "study": {
            "title": "Sharing work with a robot",
            "instructions": "A warehouse needs 10 hours of sorting and 6 of packing. "
            "Work left undone is costly, and so is effort.",
            "question": "The robot sorts for {robot_sorting} and packs for {robot_packing}."
            " How long do you spend on each?",
        },
    }
    return Game(
        "A robot and its partner share two jobs and one cost, so their interests never conflict.",
        spec,
        needed / 2,
        lambda x, y: float(((x + y - needed) ** 2).sum() + x @ x / 2 + y @ y),
        Preferences(4 * np.eye(2), 2 * needed, -2 * np.eye(2)),
    )
