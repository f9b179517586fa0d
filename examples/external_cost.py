"""A cost that the server never sees. Run `firstmover serve` in the same folder first."""

from threading import Thread

import numpy as np

from firstmover_client import Client, follow

spec = {
    "leader": [{"name": "price", "start": 5, "lower": 2, "upper": 19}],
    "follower": [{"name": "sold", "lower": 0}],
    "maximize": {"external": True},
    "stop": {"max_responses": 18},
}


def profit(x, y):
    overtime = np.logaddexp(0, y[0] - 15)
    return (x[0] - 2) * y[0] - 3 * overtime


with Client() as client:
    session = client.create(spec)
    # The follower is usually elsewhere. Here it has a thread.
    Thread(target=follow, args=(session.join_url, lambda x: 40 - 2 * x[0]), daemon=True).start()
    session = client.serve_cost(session, profit)
    print(session.recommendation.x.round(1))  # [12.1]
