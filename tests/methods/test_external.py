"""The surrogate method on a cost that only the leader's client can evaluate."""

import numpy as np
import pytest

from benchmarks.optimisers.play import alone, play
from firstmover.game.cost import Derivatives
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import external, surrogate
from firstmover.methods.interface import Evidence, Situation

QUADRATIC = "(a - 2)*u + (b - 1)*v"
SMOOTH = "log(1 + (a - 2)**2*u + (b - 1)*v) - exp(-(a - b)**2/9)"
SITUATION = Situation(3, 2, np.array([3.0, 3.0]), {}, 20, None)


def games_of(formula):
    """The game with its formula, and with an external cost."""
    spec = {
        "leader": [{"name": name, "start": 3, "lower": 2, "upper": 9} for name in "ab"],
        "follower": [{"name": name, "lower": 0, "upper": 12} for name in "uv"],
        "constraints": ["a + b <= 14"],
        "stop": {"max_responses": 30},
    }
    return [Game(Spec(**spec, maximize=cost)) for cost in (formula, {"external": True})]


def respond(x):
    return np.array([10 - x[0] + 0.1 * x[1], 9 - x[1]])


def evidence_at(x, noise=0.2):
    y = np.array([respond(point) for point in x]).reshape(-1, 2)
    y += np.random.default_rng(0).normal(0, noise, y.shape)
    zeros = np.zeros(len(x), int)
    return Evidence(x, y, zeros, np.arange(len(x)), zeros)


PROBES = np.array([[3.0, 3], [2, 2], [9, 2], [2, 9], [5, 9], [9, 5], [6, 5], [5, 6], [4, 7]])


class Away(Exception):
    pass


class Client:
    """Records its trips. It is away for those beyond `patience`."""

    def __init__(self, cost, patience=np.inf):
        self.cost, self.patience, self.trips = cost, patience, []

    def derivatives(self, x, y):
        if len(self.trips) >= self.patience:
            raise Away
        self.trips.append((x.copy(), y.copy()))
        return self.cost.derivatives(x, y)


def test_a_quadratic_gives_the_formulas_own_result_in_two_trips():
    known, private = games_of(QUADRATIC)
    client, evidence = Client(known.cost), evidence_at(PROBES)
    ours = external.close(private.with_cost(client), SITUATION, PROBES, evidence)
    theirs = surrogate.close(known, SITUATION, PROBES, evidence)
    assert len(client.trips) == 2
    assert ours.gradient == pytest.approx(theirs.gradient)
    ours, theirs = ours.assessment.recommendation, theirs.assessment.recommendation
    assert ours.x == pytest.approx(theirs.x, abs=1e-3)
    assert ours.cost == pytest.approx(theirs.cost, abs=1e-3)


def test_a_smooth_cost_is_assessed_as_its_formula_is():
    known, private = games_of(SMOOTH)
    evidence = evidence_at(PROBES, noise=0.02)
    ours = external.assess(private.with_cost(Client(known.cost)), SITUATION, evidence)
    theirs = surrogate.assess(known, SITUATION, evidence)
    assert ours.recommendation.x == pytest.approx(theirs.recommendation.x, abs=0.1)
    assert ours.recommendation.cost == pytest.approx(theirs.recommendation.cost, abs=0.01)


def test_trips_are_few_small_in_bounds_and_the_same_when_a_close_is_run_again():
    known, private = games_of(SMOOTH)
    evidence = evidence_at(PROBES, noise=2)
    assert evidence.y.min() < 0
    whole = Client(known.cost)
    external.close(private.with_cost(whole), SITUATION, PROBES, evidence)
    assert 2 <= len(whole.trips) <= external.MAX_TRIPS
    for x, y in whole.trips:
        assert len(x) <= 40
        assert all(known.feasible.contains(point) for point in x)
        assert ((y >= 0) & (y <= 12)).all()

    interrupted = Client(known.cost, patience=len(whole.trips) - 1)
    with pytest.raises(Away):
        external.close(private.with_cost(interrupted), SITUATION, PROBES, evidence)
    np.testing.assert_equal(interrupted.trips, whole.trips[:-1])


def test_a_whole_session_finds_the_optimum():
    known, private = games_of(QUADRATIC)
    *_, last = play(external, private.with_cost(Client(known.cost)), alone(respond))
    optimum = np.linalg.solve([[2, -0.1], [-0.1, 2]], [12, 9.8])
    assert last.recommended == pytest.approx(optimum, abs=0.01)


def test_a_round_without_replies_asks_for_nothing():
    known, private = games_of(QUADRATIC)
    client, nothing = Client(known.cost), evidence_at(np.empty((0, 2)))
    outcome = external.close(private.with_cost(client), SITUATION, PROBES, nothing)
    assert client.trips == []
    assert outcome.failure == surrogate.close(known, SITUATION, PROBES, nothing).failure
    assert known.feasible.contains(outcome.next_x)


def test_a_cost_that_is_partly_undefined_is_recommended_where_it_is_defined():
    known, private = games_of(f"{QUADRATIC} + log(5 - a)")
    game = private.with_cost(Client(known.cost))
    best = external.assess(game, SITUATION, evidence_at(PROBES)).recommendation
    assert best.x[0] < 5
    assert best.gain > 0


def test_a_client_that_answers_only_nan_gets_no_prediction():
    class Broken:
        def derivatives(self, x, y):
            return Derivatives(np.full(len(x), np.nan), x * np.nan, y * np.nan)

    _, private = games_of(QUADRATIC)
    outcome = external.close(private.with_cost(Broken()), SITUATION, PROBES, evidence_at(PROBES))
    assert outcome.assessment.recommendation.cost is None
    assert np.isfinite(outcome.next_x).all()


@pytest.mark.parametrize("failed", [np.nan, -1e6])
def test_runs_that_fail_keep_the_recommendation_away_and_never_reach_the_client(failed):
    known, private = games_of(QUADRATIC)
    evidence = evidence_at(np.mgrid[2:8, 2:8].reshape(2, -1).T.astype(float), noise=0.02)
    evidence.y[evidence.x[:, 0] > 5] = failed
    client = Client(known.cost)
    best = external.assess(private.with_cost(client), SITUATION, evidence).recommendation
    assert 4.5 < best.x[0] < 5.5
    assert "no_answer" in {caution.code for caution in best.cautions}
    assert all((y > 1).all() for _, y in client.trips)
