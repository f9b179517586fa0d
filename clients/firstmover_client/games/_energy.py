"""Games of electricity tariffs. Prices are in cents for each kWh."""

import numpy as np

from firstmover_client.games._game import Game, Preferences, array, variable
from firstmover_client.models import Array


def tariff() -> Game:
    periods = ("night", "day", "evening")
    wholesale = array([6, 12, 18])
    household = Preferences(
        array([[6, 1.5, 1], [1.5, 5, 1.5], [1, 1.5, 4]]), array([62, 78, 82]), -np.eye(3)
    )
    spec = {
        "name": "tariff",
        "leader": [
            variable(f"{period}_price", f"{period.title()} price", "c/kWh", start=25)
            | {"lower": 5, "upper": 45}
            for period in periods
        ],
        "follower": [
            variable(f"{period}_use", f"{period.title()} use", "kWh", lower=0) for period in periods
        ],
        "constants": {"wholesale": wholesale.tolist()},
        "maximize": "dot(x - wholesale, y) - 0.4 * dot(y, y)",
        "constraints": ["night_price + day_price + evening_price == 75"],
        "stop": {"max_responses": 45},
        "study": {
            "title": "Your electricity tariff",
            "instructions": "You can move some use, such as charging a car, to other hours.",
            "question": "Electricity costs {night_price} at night, {day_price} by day and"
            " {evening_price} in the evening. How much would you use in each?",
        },
    }
    return Game(
        "A supplier shapes a time-of-use tariff whose mean price is fixed by a regulator.",
        spec,
        household.best_prices(wholesale, 0.8 * np.eye(3), total=75),
        lambda x, y: float((x - wholesale) @ y - 0.4 * y @ y),
        household,
    )


# For each household: what its first kWh is worth at peak and off peak, and how fast that falls.
_HOUSEHOLDS = {
    "flat": (66, 44, 12),
    "terrace": (72, 50, 8),
    "bungalow": (78, 48, 10),
    "villa": (84, 58, 6),
    "farm": (70, 56, 5),
}


def demand_response() -> Game:
    """Households do not affect one another, so each one's best response is its part of y."""
    table = array(list(_HOUSEHOLDS.values()))
    households = Preferences(
        array(np.kron(np.diag(table[:, 2]), [[1.0, 0.25], [0.25, 1.0]])),
        table[:, :2].ravel(),
        -np.tile(np.eye(2), (len(table), 1)),
    )
    at_peak = np.tile([1.0, 0.0], len(table))
    peak_load = " + ".join(f"{name}_peak" for name in _HOUSEHOLDS)
    off_peak_load = " + ".join(f"{name}_off_peak" for name in _HOUSEHOLDS)
    spec = {
        "name": "demand_response",
        "leader": [
            variable("peak_price", "Peak price", "c/kWh", start=25, lower=15, upper=60),
            variable("off_peak_price", "Off-peak price", "c/kWh", start=25, lower=10, upper=40),
        ],
        "follower": [
            variable(f"{name}_{period}", label, "kWh", lower=0, role=name)
            for name in _HOUSEHOLDS
            for period, label in (("peak", "Use at peak"), ("off_peak", "Use off peak"))
        ],
        "maximize": f"(peak_price - 14) * ({peak_load}) + (off_peak_price - 8) * ({off_peak_load})"
        f" - 0.2 * ({peak_load})^2",
        "stop": {"max_responses": 120},
        "study": {
            "title": "Five households on one feeder",
            "instructions": "You answer for your own household. Peak hours are 4 to 8 pm.",
            "question": "Electricity costs {peak_price} at peak and {off_peak_price} off peak."
            " How much would you use in a day?",
        },
    }

    def profit(x: Array, y: Array) -> float:
        loads = y.reshape(-1, 2).sum(axis=0)
        return float((x - [14, 8]) @ loads - 0.2 * loads[0] ** 2)

    return Game(
        "A utility prices a congested peak. Five households each answer for their own use.",
        spec,
        households.best_prices(np.tile([14.0, 8.0], len(table)), 0.4 * np.outer(at_peak, at_peak)),
        profit,
        households,
    )
