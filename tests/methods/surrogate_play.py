"""Play the surrogate method without a server."""

import json
from dataclasses import dataclass, replace

import numpy as np

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import surrogate
from firstmover.methods.interface import Evidence, Situation

PROFIT = {"maximize": "(x[0] - 2) * y[0]"}
"""Against `demand`, the best price is 6 and the best profit is 32."""


def predict(game, evidence, points):
    fitted = surrogate.advisor(game, opening(game), evidence).predict(points, points[:, :0])
    return fitted.y, *fitted.y_interval


def demand(x):
    return 20 - 2 * x[:1]


def between(lower, upper, start, **more):
    return {"lower": lower, "upper": upper, "start": start, **more}


PRICE = between(0, 10, 3)


def make(leader, outputs=1, budget=None, follower=None, **fields):
    document = {
        "leader": [{"name": f"a{i}", **variable} for i, variable in enumerate(leader)],
        "follower": [{"name": f"b{j}", **(follower or {})} for j in range(outputs)],
        "stop": {"max_responses": budget},
    }
    return Game(Spec.model_validate(document | fields))


def noisy(respond, noise, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: rng.normal(respond(x), noise)


def opening(game):
    return Situation(game.spec.seed, 0, game.start, {}, game.spec.stop.max_responses, None)


def rows(x, y, follower=None, size=1):
    """Imported evidence. A flat x or y is one column."""
    unknown = np.full(len(x), -1)
    x, y = np.c_[x].astype(float), np.c_[y].astype(float)
    return Evidence(x, y, unknown if follower is None else follower, unknown, unknown, size)


@dataclass
class Round:
    situation: Situation
    probes: np.ndarray
    evidence: Evidence
    outcome: object

    @property
    def best(self):
        return self.outcome.assessment.recommendation


def play(game, respond):
    """Every round of a session. Checks what must hold in all of them."""
    situation, budget = opening(game), game.spec.stop.max_responses
    x, y, rounds = np.empty((0, game.n)), np.empty((0, game.m)), []
    while len(x) < budget:
        probes = surrogate.probes(game, situation)
        assert (probes[0] == situation.x).all()
        position = np.r_[np.full(len(x), -1), np.arange(len(probes))]
        x, y = np.vstack([x, probes]), np.vstack([y, [respond(probe) for probe in probes]])
        assert len(x) <= budget
        situation = replace(situation, probes_left=budget - len(x))
        evidence = replace(rows(x, y), probe=position)
        outcome = surrogate.close(game, situation, probes, evidence)
        rounds.append(Round(situation, probes, evidence, outcome))
        assert game.feasible.contains(np.array(rounds[-1].best.x))
        if outcome.converged or outcome.failure:
            break
        reachable = game.feasible.around(situation.x)
        assert all(reachable.contains(point) for point in [*probes, outcome.next_x])
        state = json.loads(json.dumps(outcome.state, allow_nan=False))
        situation = replace(situation, index=situation.index + 1, x=outcome.next_x, state=state)
    return rounds


def assess(game, x, y, follower=None, size=1):
    return surrogate.assess(game, opening(game), rows(x, y, follower, size))


def codes(recommendation):
    return {caution.code for caution in recommendation.cautions}


def survey(game, respond, count, noise, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(game.feasible.lower, game.feasible.upper, (count, game.n))
    return x, rng.normal([respond(point) for point in x], noise)
