"""A leader and a follower in one script. Run `firstmover serve` in the same folder first."""

from firstmover_client import Client, follow

spec = {
    "leader": [{"name": "price", "start": 5, "lower": 2, "upper": 19}],
    "follower": [{"name": "sold"}],
    "maximize": "(price - 2) * sold",
    "stop": {"max_responses": 12},
}
with Client() as client:
    session = client.create(spec)
    follow(session.join_url, lambda x: 40 - 2 * x[0])
    print(client.get(session).recommendation.x.round(2))  # [11.]
