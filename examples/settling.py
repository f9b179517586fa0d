"""Giving a learner time to settle. Run `firstmover serve` in the same folder first."""

from firstmover_client import Client, bots, follow, games

game = games.load("duopoly")
method = {"kind": "gradient", "step_size": 0.8, "radius": 5}
with Client() as client:
    for settle in (1, 6):
        changes = {"settle": settle, "method": method, "stop": {"max_responses": 90}}
        session = client.create(game.spec | changes)
        follow(session.join_url, bots.learner(game, rate=0.5, max_steps=1), batch=10)
        output = client.get(session).recommendation.x[0]
        print(f"settle {settle}: output {output:.1f}, and the best is 55")
