"""Play the gradient method without a server."""

import json

import numpy as np

from firstmover.methods import gradient
from firstmover.methods.interface import Evidence, Situation
from tests.game.build import build


def gradient_game(step_size=0.1, radius=0.1, basis="coordinate", aggregate="mean", **fields):
    method = {"step_size": step_size, "radius": radius, "basis": basis, "aggregate": aggregate}
    game = build(method={"kind": "gradient", **method}, **fields)
    gradient.check(game)
    return game


def at(x, state=None):
    return Situation(0, 0, np.array(x, float), state or {}, None, None)


def evidence(probes, probe, y, replicate=None):
    probe = np.array(probe, np.int64)
    replicate = np.zeros_like(probe) if replicate is None else np.array(replicate)
    return Evidence(probes[probe], np.array(y, float), replicate, probe, replicate)


def play(game, respond, rounds, x=None, state=None):
    """(probes, outcome) for each round. `respond` answers all of a round's probes at once."""
    x, played = game.start if x is None else x, []
    for _ in range(rounds):
        situation = at(x, state)
        probes = gradient.probes(game, situation)
        answers = evidence(probes, range(len(probes)), respond(probes))
        outcome = gradient.close(game, situation, probes, answers)
        played.append((probes, outcome))
        x, state = outcome.next_x, json.loads(json.dumps(outcome.state, allow_nan=False))
        if outcome.failure or outcome.converged:
            break
    return played


def positive_basis(rng, n):
    rows = rng.normal(size=(n + rng.integers(3), n))
    return np.vstack([rows, -rng.uniform(0.5, 2, len(rows)) @ rows]).tolist()


def any_basis(rng, n):
    return ["coordinate", "simplex", positive_basis(rng, n)][rng.integers(3)]
