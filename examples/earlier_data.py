"""Start from earlier data, and plot the rest. Run `firstmover serve` in the same folder first."""

import numpy as np

from firstmover_client import Client, bots, follow, games

game = games.load("duopoly")
outputs = np.array([10, 25, 40, 70, 80])
rival_outputs = np.array([40.5, 32.0, 25.5, 9.5, 5.5])
with Client() as client:
    session = client.create(game.spec)
    print(client.import_data(session, (outputs, rival_outputs)).imported)  # 5
    print(client.get(session).recommendation.x.round())  # [55.]

    follow(session.join_url, bots.inexact(game, 1.0, seed=0))
    client.export(session, "responses", "responses.csv")
    client.plot(session, best=game.best_value).figure.savefig("convergence.png")
