"""What to charge, from yes-or-no answers."""

import random

import firstmover

spec = {
    "leader": [{"name": "price", "unit": "€", "start": 8, "lower": 4, "upper": 24, "step": 0.5}],
    "follower": [{"name": "buys", "type": "yes_no"}],
    "maximize": "(price - 4) * buys",
    "cost_label": "profit per person",
    "cost_unit": "€",
    "study": {"question": "Would you buy this umbrella at {price}?"},
    "stop": {"max_responses": 300},
}
random.seed(0)


def simulated_buyer(x):
    return x[0] <= random.gauss(14, 4)  # what it is worth to this one


session = firstmover.optimize(spec, simulated_buyer)
print(session.recommendation.x)  # about [12.]
