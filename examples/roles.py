"""Five households, each answering for its own use. Run `firstmover serve` in this folder first."""

from firstmover_client import Client, bots, games

game = games.load("demand_response")
with Client() as client:
    session = client.create(game.spec | {"stop": {"max_responses": 60}})
    bots.play(
        (invite.join_url, bots.exact(game.for_role(role))) for role, invite in session.roles.items()
    )
    print(client.get(session).recommendation.x.round(1))  # [47.4 30.4]
