"""Context and guards: their encoding, their place in formulas, and what is refused."""

import numpy as np
import pytest

from firstmover.game.errors import InputError
from tests.game.build import build, refusal

DAY = {"name": "day", "categories": ["Mon", "Sat", "Sun"]}
CONTEXT = [{"name": "heat", "lower": 0, "upper": 40}, DAY, {"name": "fuel"}]
X, Y = np.array([[1.0, 2, 3], [4, 5, 6]]), np.array([[10.0, 20], [30, 40]])
SATURDAY = {"heat": 30.0, "day": "Sat", "fuel": -2.0}


def test_a_context_is_encoded_and_named_again():
    game = build(context=CONTEXT)
    encoded = game.context.encode(SATURDAY | {"day": " SAT"})
    assert (game.c, encoded.tolist()) == (5, [30, 0, 1, 0, -2])
    assert game.context.decode(encoded) == SATURDAY
    assert game.context.columns == [[0], [1, 2, 3], [4]]
    assert game.context.decode(game.context.typical) == {"heat": 20, "day": "Mon", "fuel": 0}
    assert game.context.upper.tolist() == [40, 1, 1, 1, np.inf]


def test_a_number_names_the_category_that_spells_it():
    context = build(context=[{"name": "shop", "categories": ["7", "12"]}]).context
    assert context.decode(context.encode({"shop": 12.0})) == {"shop": "12"}


@pytest.mark.parametrize(
    ("change", "field", "problem"),
    [
        ({"heat": 41}, "context.heat", "above upper, 40"),
        ({"heat": "hot"}, "context.heat", "must be a number"),
        ({"fuel": float("nan")}, "context.fuel", "finite"),
        ({"fuel": 10**400}, "context.fuel", "finite"),
        ({"day": "Satur"}, "context.day", "did you mean 'Sat'"),
        ({"day": None}, "context.day", "is required; give one of Mon, Sat, Sun"),
        ({"haet": 1}, "context", "did you mean 'heat'"),
    ],
)
def test_a_bad_context_is_refused(change, field, problem):
    with pytest.raises(InputError, match=problem) as caught:
        build(context=CONTEXT).context.encode(SATURDAY | change)
    assert caught.value.field == field


def test_a_formula_uses_numbers_and_categories():
    game = build(context=CONTEXT, minimize='(a - fuel) * p + 100 * day["sat"] + [1, 2, 3] @ day')
    saturday, typical = game.context.encode(SATURDAY), game.context.typical
    assert game.at(saturday).cost.values(X, Y).tolist() == [132, 282]
    assert game.cost.values(X, Y).tolist() == [11, 121]
    each = game.at(np.array([typical, saturday])).cost.derivatives(X, Y)
    assert (each.value.tolist(), each.dy[:, 0].tolist()) == ([11, 282], [1, 6])


def test_only_constraints_linear_in_x_shape_the_feasible_set():
    constraints = ["a <= 9", "15 <= p <= 25", "a * b <= 9", "a >= fuel", "y <= 35", "log(4-a) >= 0"]
    game = build(context=CONTEXT, constraints=constraints)
    assert len(game.feasible.b_ub) == 1
    assert game.guards.text == constraints[1:]
    assert game.guards.on_response.tolist() == [True, False, False, True, False]
    excess = game.at(game.context.encode(SATURDAY)).guards.excess(X, Y)
    np.testing.assert_allclose(excess, [[5, -7, -3, -15, -np.log(3)], [5, 11, -6, 5, np.inf]])
    assert build().guards.excess(X, Y).shape == (2, 0)


def test_rounding_does_not_break_a_guard():
    game = build(context=CONTEXT, constraints=["a >= 1.1 * fuel"])
    guards = game.at(game.context.encode(SATURDAY | {"fuel": 3})).guards
    assert guards.excess(np.array([[3.3, 0, 0]]), Y[:1]) <= 0


def test_a_session_that_earns_has_no_default_budget():
    assert build(goal="earn").spec.stop.max_responses is None


@pytest.mark.parametrize(
    ("fields", "field", "problem"),
    [
        ({"context": [{"name": "a"}]}, "context[0].name", "already leader[0].name"),
        ({"context": [{"name": "x"}]}, "context[0].name", "vector"),
        ({"context": [DAY | {"categories": ["a"]}]}, "context[0].categories", "at least 2"),
        ({"context": [DAY | {"categories": ["a", "A"]}]}, "context[0].categories[1]", "repeats"),
        ({"context": [DAY | {"categories": ["a", ""]}]}, "context[0].categories[1]", "empty"),
        ({"context": [DAY | {"lower": 0}]}, "context[0].lower", "does not suit"),
        ({"context": [DAY], "minimize": 'a * day["Fri"]'}, "minimize", "Mon, Sat, Sun"),
        ({"context": [DAY], "minimize": 'a * (day == "Sat")'}, "minimize", 'write day["Sat"]'),
        ({"context": CONTEXT, "minimize": 'heat["Sat"]'}, "minimize", "with categories"),
        ({"context": CONTEXT, "minimize": "heat"}, "minimize", "context alone"),
        ({"context": CONTEXT, "constraints": ["heat <= 3"]}, "constraints[0]", "none of"),
        ({"context": [DAY], "minimize": {"external": True}}, "context", "as a formula"),
        ({"goal": "earn", "minimize": {"external": True}}, "goal", "as a formula"),
        ({"max_loss": 5}, "max_loss", "set goal to 'earn'"),
        ({"goal": "earn", "stop": {"min_gain": 1}}, "stop.min_gain", "learns"),
        ({"constraints": ["p == 3"]}, "constraints[0]", "give a range"),
        ({"constraints": ["a <= 2", "a * b == 2"]}, "constraints[1]", "give a range"),
        ({"constraints": ["p <= 0", "a * b <= 1.5"]}, "constraints[1]", "misses this by 0.5"),
        ({"constraints": ["sqrt(-a) <= 1"]}, "constraints[0]", "undefined"),
    ],
)
def test_a_bad_spec_is_refused(fields, field, problem):
    found, message = refusal(**fields)
    assert found == field
    assert problem in message


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"context": [DAY]}, "context"),
        ({"goal": "earn"}, "goal"),
        ({"drift": True}, "drift"),
        ({"constraints": ["a <= 2", "p <= 2"]}, "constraints[1]"),
    ],
)
def test_the_gradient_method_refuses_what_it_cannot_honour(fields, field):
    found, message = refusal(method={"kind": "gradient", "step_size": 1, "radius": 1}, **fields)
    assert found == field
    assert "use the surrogate" in message
