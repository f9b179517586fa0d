"""Games in which each answer is one shopper's choice."""

import numpy as np

from firstmover_client.games._game import Game, Logit, array, variable


def umbrella() -> Game:
    """Half would pay 12. The best margin is 1 / (sensitivity × the share who decline), so 8."""
    spec = {
        "name": "umbrella",
        "cost_label": "profit per customer",
        "cost_unit": "€",
        "leader": [variable("price", "Price", "€", start=8, lower=4, upper=24, step=0.5)],
        "follower": [variable("buys", "Would you buy it?", type="yes_no")],
        "maximize": "(price - 4) * buys",
        "stop": {"max_responses": 300},
        "study": {
            "title": "Caught in the rain",
            "instructions": "It has begun to pour, and you are twenty minutes' walk from home. "
            "A stall sells sturdy folding umbrellas. Take each price as the only one on offer.",
            "question": "This umbrella costs {price}.",
        },
    }
    return Game(
        "A stall looks for the most profitable price of an umbrella.",
        spec,
        array([12]),
        lambda x, y: (x[0] - 4) * y[0],
        Logit(array([12]), sensitivity=0.25),
    )


def plans() -> Game:
    """Every plan has the same best margin: 1 / (sensitivity × the share who take none), so 5."""
    costs, shares, sensitivity = array([2, 5, 8]), array([0.25, 0.2, 0.15]), 0.5
    best = costs + 1 / (sensitivity * (1 - shares.sum()))
    offers = {"solo": (5, 3, 14), "duo": (8, 6, 18), "family": (11, 9, 22)}
    spec = {
        "name": "plans",
        "cost_label": "profit per customer",
        "cost_unit": "€",
        "leader": [
            variable(f"{plan}_price", f"{plan.title()} price", "€", start=start)
            | {"lower": lower, "upper": upper, "step": 0.5}
            for plan, (start, lower, upper) in offers.items()
        ],
        "follower": [variable(plan, plan.title(), type="yes_no", choice="plan") for plan in offers],
        "maximize": "(solo_price - 2) * solo + (duo_price - 5) * duo + (family_price - 8) * family",
        "stop": {"max_responses": 900},
        "study": {
            "title": "A music subscription",
            "instructions": "Solo is for one listener, Duo for two, and Family for up to six.",
            "question": "A month costs {solo_price} for Solo, {duo_price} for Duo and"
            " {family_price} for Family. Which would you take?",
        },
    }
    return Game(
        "A music service prices three plans. Each customer takes one, or none.",
        spec,
        best,
        lambda x, y: float((x - costs) @ y),
        Logit(best + np.log(shares / (1 - shares.sum())) / sensitivity, sensitivity),
    )
