"""Games of prices, quantities and tolls."""

import numpy as np

from firstmover_client.games._game import Game, Preferences, array, variable


def tickets() -> Game:
    """Demand is 12 − price / 2, so the profit (price − 4)(12 − price / 2) peaks at 14."""
    spec = {
        "name": "tickets",
        "cost_label": "profit",
        "cost_unit": "€",
        "leader": [variable("price", "Ticket price", "€", start=8, lower=4, upper=22, step=0.5)],
        "follower": [variable("tickets", "Tickets", lower=0, upper=12, step=1, input="slider")],
        "maximize": "(price - 4) * tickets",
        "stop": {"max_responses": 15},
        "study": {
            "title": "A year at the cinema",
            "instructions": "Your local cinema is selling tickets for the year ahead. "
            "You will see several prices. For each, say how many tickets you would buy.",
            "question": "A ticket costs {price}. How many would you buy?",
        },
    }
    return Game(
        "A cinema looks for its most profitable ticket price.",
        spec,
        array([14]),
        lambda x, y: (x[0] - 4) * y[0],
        Preferences(array([[2]]), array([24]), array([[-1]])),
    )


def pricing() -> Game:
    """With a quadratic utility, each best price is halfway from the cost to the choke price."""
    costs, choke = array([0.8, 0.4, 1.6]), array([6.0, 4.8, 7.2])
    curvature = array([[0.05, 0.02, -0.01], [0.02, 0.06, 0], [-0.01, 0, 0.08]])
    spec = {
        "name": "pricing",
        "cost_label": "profit",
        "cost_unit": "€",
        "leader": [
            variable("coffee_price", "Price of a coffee", "€", start=2, lower=1, upper=6),
            variable("tea_price", "Price of a tea", "€", start=1.5, lower=1, upper=5),
            variable("cake_price", "Price of a cake", "€", start=2.5, lower=2, upper=7),
        ],
        "follower": [
            variable("coffees", "Coffees", "a day", lower=0),
            variable("teas", "Teas", "a day", lower=0),
            variable("cakes", "Cakes", "a day", lower=0),
        ],
        "maximize": "(coffee_price - 0.8) * coffees + (tea_price - 0.4) * teas"
        " + (cake_price - 1.6) * cakes",
        "stop": {"max_responses": 60},
        "study": {
            "title": "The office café",
            "instructions": "You order each day's refreshments for a large office.",
            "question": "A coffee costs {coffee_price}, a tea {tea_price} and a cake {cake_price}."
            " How many of each would you order?",
        },
    }
    return Game(
        "A café prices three products. Tea can replace coffee, and cake goes with it.",
        spec,
        (costs + choke) / 2,
        lambda x, y: float((x - costs) @ y),
        Preferences(curvature, choke, -np.eye(3)),
    )


def duopoly() -> Game:
    """The rival, at 30 a tonne, makes (90 − output) / 2. That leaves (55 − output / 2) output."""
    spec = {
        "name": "duopoly",
        "cost_label": "profit",
        "leader": [variable("output", "The leader's output", "t", start=20, lower=0, upper=100)],
        "follower": [variable("rival_output", "Your output", "t", lower=0)],
        "maximize": "(120 - output - rival_output - 20) * output",
        "stop": {"max_responses": 24},
        "study": {
            "title": "Two mills, one market",
            "instructions": "You run one of two mills. A tonne costs you €30 to make. "
            "It sells for €120, less €1 for each tonne that the two mills make in all.",
            "question": "The other mill makes {output}. How much do you make?",
        },
    }
    return Game(
        "Stackelberg's duopoly: one firm commits to its output, and its rival replies.",
        spec,
        array([55]),
        lambda x, y: (100 - x[0] - y[0]) * x[0],
        Preferences(array([[2]]), array([90]), array([[-1]])),
    )


def tolls() -> Game:
    """Drivers reach Wardrop's equilibrium, which minimises Beckmann's potential.

    In euros, a road costs its toll, its free-flowing time and a delay for each car on it.
    A trip is worth 20, less 0.004 for each car that already travels.
    """
    delay, free_flow = array([0.006, 0.004, 0.012]), array([4, 5, 8])
    drivers = Preferences(np.diag(delay) + 0.004, 20 - free_flow, -np.eye(3, 2))
    spec = {
        "name": "tolls",
        "cost_label": "revenue",
        "cost_unit": "€",
        "leader": [
            variable("bridge_toll", "Bridge toll", "€", start=2, lower=0, upper=12),
            variable("tunnel_toll", "Tunnel toll", "€", start=2, lower=0, upper=12),
        ],
        "follower": [
            variable("bridge", "Over the bridge", "cars an hour", lower=0),
            variable("tunnel", "Through the tunnel", "cars an hour", lower=0),
            variable("ring_road", "By the free ring road", "cars an hour", lower=0),
        ],
        "maximize": "bridge_toll * bridge + tunnel_toll * tunnel",
        "stop": {"max_responses": 45},
        "study": {
            "title": "Crossing the river",
            "instructions": "You forecast the morning traffic on three routes across a river.",
            "question": "The bridge costs {bridge_toll} and the tunnel {tunnel_toll}."
            " How many cars take each route?",
        },
    }
    return Game(
        "A road authority sets two tolls, while drivers can take a slow free road or stay at home.",
        spec,
        drivers.best_prices(np.zeros(3), np.zeros((3, 3))),
        lambda x, y: float(x @ y[:2]),
        drivers,
    )
