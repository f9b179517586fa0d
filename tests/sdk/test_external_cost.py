"""A cost that the leader's client evaluates."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import firstmover_client as sdk
from firstmover_client import follow
from firstmover_client._costs import CostRequest, Evaluator
from firstmover_client._encoding import plain
from tests.support.wire import demand, tickets

BOUNDED = {"leader": [{"lower": 0, "upper": 3}], "follower": [{"lower": 0}]}


class Tensor:
    """Like PyTorch's and JAX's scalars: single precision, and not a float."""

    def __init__(self, value):
        self.value = np.float32(value)

    def tolist(self):
        return self.value.tolist()


def evaluate(cost, x, y, gradient=None, spec=BOUNDED):
    report = plain(Evaluator(spec, cost, gradient).report(CostRequest(id="a", x=[[x]], y=[[y]])))
    return [*report["value"], *report["dx"][0], *report["dy"][0]]


@pytest.mark.parametrize("gradient", [None, lambda x, y: (y, x[0] - 2)], ids=["differences", "own"])
def test_it_plays_as_the_formula_does(client, gradient):
    open_cost = client.create(tickets())
    follow(open_cost.join_url, demand, batch=3)
    private = client.create(tickets(maximize={"external": True}))
    with ThreadPoolExecutor() as pool:
        pool.submit(follow, private.join_url, demand, batch=3)
        ended = client.serve_cost(private, lambda x, y: (x - 2) * y, gradient=gradient)
    assert ended.recommendation.x == pytest.approx(client.get(open_cost).recommendation.x, 1e-9)
    assert (ended.status, ended.recommendation.stale) == ("finished", False)
    assert client.verify(private).rounds == 5


def test_a_formulas_session_has_no_cost_to_serve(client):
    with pytest.raises(sdk.Conflict, match="formula"):
        client.serve_cost(client.create(tickets()), lambda x, y: 0)


@pytest.mark.parametrize(
    ("kind", "tolerance"),
    [(float, 1e-9), (Tensor, 2e-4), (lambda value: float(np.float32(value)), 2e-4)],
    ids=["double", "tensor", "hidden single"],
)
@given(x=st.floats(0, 3), y=st.floats(0, 5))
def test_differences_are_accurate_and_stay_within_bounds(kind, tolerance, x, y):
    def cost(x, y):
        assert 0 <= x[0] <= 3
        assert y[0] >= 0
        return kind(math.exp(x[0]) * (1 + y[0]) + math.sin(y[0]))

    exact = [math.exp(x) * (1 + y), math.exp(x) + math.cos(y)]
    value, *slopes = evaluate(cost, x, y)
    assert slopes == pytest.approx(exact, abs=tolerance * value)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_differences_follow_the_variables_units(size):
    spec = {"leader": [{"lower": 0, "upper": 9 * size}], "follower": [{"lower": 1, "upper": 1}]}
    found = evaluate(lambda x, y: np.log(x), size, 1, spec=spec)
    assert found[1:] == pytest.approx([1 / size, 0], rel=1e-7, abs=0)


@pytest.mark.parametrize(
    "cost",
    [lambda x, y: np.log(y), lambda x, y: math.log(y[0]), lambda x, y: 1 / float(y[0])],
    ids=["numpy", "math", "division"],
)
def test_what_is_not_finite_goes_as_null(cost):
    assert evaluate(cost, 1, 0) == [None, None, None]


def test_differences_turn_back_at_the_edge_of_the_costs_domain():
    found = evaluate(lambda x, y: 0.3 * x[0] if x[0] <= 1 else math.inf, 1, 1)
    assert found == pytest.approx([0.3, 0.3, 0])


@pytest.mark.parametrize(
    ("cost", "gradient", "words"),
    [
        (lambda x, y: None, None, "one number"),
        (lambda x, y: [1, 2], None, "one number"),
        (lambda x, y: 1, lambda x, y: x, "a pair"),
        (lambda x, y: 1, lambda x, y: (x, [1, 2]), "in y"),
    ],
)
def test_a_wrong_result_is_explained(cost, gradient, words):
    with pytest.raises(sdk.BadInput, match=words):
        evaluate(cost, 1, 1, gradient)


def test_a_fault_in_the_cost_is_not_hidden():
    with pytest.raises(ValueError, match="convert"):
        evaluate(lambda x, y: float("abc"), 1, 1)
