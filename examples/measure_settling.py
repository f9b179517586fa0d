"""A table in docs/benchmarks/answers.md. Run `firstmover serve` in the same folder first."""

import argparse
from statistics import median

from firstmover_client import Client, bots, follow, games

GAME = games.load("duopoly")
METHODS = [{"kind": "gradient", "step_size": 0.8, "radius": 5}, {"kind": "surrogate"}]


def shortfall(client, changes):
    """The profit lost at the recommendation, once the follower has settled there."""
    session = client.create(GAME.spec | changes)
    follow(session.join_url, bots.learner(GAME, rate=0.5, max_steps=1), batch=50)
    x = client.get(session).recommendation.x
    client.delete(session)
    return GAME.best_value - GAME.value(x)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=10)
parser.add_argument("--responses", type=int, default=96)
parser.add_argument("--settle", type=int, nargs="+", default=[1, 2, 4, 8, 16])
args = parser.parse_args()

print("| `settle` | Probes | Gradient | Surrogate |\n| --- | --- | --- | --- |")
with Client() as client:
    for settle in args.settle:
        cells = [settle, args.responses // settle]
        for method in METHODS:
            changes = {
                "settle": settle,
                "method": method,
                "stop": {"max_responses": args.responses},
            }
            losses = [shortfall(client, changes | {"seed": seed}) for seed in range(args.seeds)]
            cells.append(f"{median(losses):.3g}")
        print("|", " | ".join(map(str, cells)), "|", flush=True)
