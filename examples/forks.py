"""Save, restore and fork a session. Run `firstmover serve` in the same folder first."""

from firstmover_client import Client, bots, follow, games

game = games.load("duopoly")
with Client() as client:
    session = client.create(game.spec | {"stop": {"max_responses": 12}})
    follow(session.join_url, bots.exact(game))

    client.save_replay(session, "duopoly.jsonl")
    restored = client.restore("duopoly.jsonl")  # Usually with another server's client.
    print(restored.responses, client.verify(restored).ok)  # 12 True

    # What if a tonne cost 30 to make, and not 20? The same responses answer that.
    dearer = client.fork(session, {"maximize": "(120 - output - rival_output - 30) * output"})
    print(dearer.recommendation.x.round(1))  # [45.]
