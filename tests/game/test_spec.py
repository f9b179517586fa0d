import numpy as np
import pytest
from pydantic import ValidationError

from firstmover.game.errors import describe
from firstmover.game.spec import Spec
from tests.game.build import build, document, leaders, refusal

GRADIENT = {"kind": "gradient", "step_size": 0.1, "radius": 1}


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"leader": [{"name": "a", "start": True}]}, "leader[0].start", "must be a number"),
        ({"leader": [{"name": "a"}]}, "leader[0].start", "is required"),
        ({"leader": leaders([np.nan])}, "leader[0].start", "finite"),
        ({"leader": leaders([1], uper=2)}, "leader[0]", "did you mean 'upper'?"),
        ({"leader": leaders([1], lower=3, upper=2)}, "leader[0].lower", "above upper"),
        ({"leader": leaders([1], lower=2)}, "leader[0].start", "below lower"),
        ({"leader": leaders([1], upper=0)}, "leader[0].start", "above upper"),
        ({"leader": leaders([1], upper=1e308)}, "leader[0].upper", "leave it out"),
        ({"leader": leaders([1], step=0.3)}, "leader[0].start", "nearest is 0.9"),
        ({"leader": leaders([1], step=1, max_move=0.5)}, "leader[0].max_move", "one step"),
        ({"leader": leaders([1], step=1, lower=0.5, upper=1.5)}, "leader[0].step", "no other"),
        ({"leader": leaders([1], lower=1, upper=1)}, "leader", "only one x"),
        ({"leader": leaders([1] * 201)}, "leader", "the limit is 200"),
        ({"follower": [{"name": "a"}]}, "follower[0].name", "already leader[0].name"),
        ({"follower": [{"name": " "}]}, "follower[0].name", "empty"),
        ({"follower": [{"name": "p", "input": "slider"}]}, "follower[0].input", "both"),
        ({"follower": [{"name": "p", "role": "r"}, {"name": "q"}]}, "follower[1].role", "every"),
        ({"maximize": "a", "minimize": "a"}, "", "exactly one"),
        ({"minimize": 3}, "minimize", "must be text or an object"),
        ({"minimize": {"external": False}}, "minimize.external", "must be true"),
        ({"minimize": "a" * 500_001}, "minimize", "the limit is 500000"),
        ({"constants": {"a": 1}}, "constants.a", "already"),
        ({"constants": {"x": 1}}, "constants.x", "another name"),
        ({"constants": {"A": [[1], [1, 2]]}}, "constants.A", "different lengths"),
        ({"constants": {"A": []}}, "constants.A", "empty"),
        ({"constants": {"A": [[1, "2"]]}}, "constants.A[0][1]", "must be a number"),
        ({"constants": {"float": [1, np.inf]}}, "constants.float[1]", "finite"),
        ({"method": "gradient"}, "method", "must be an object"),
        ({"method": {"step_size": 1, "radius": 1}}, "method.kind", "'gradient'"),
        ({"method": {"kind": "gradiant"}}, "method.kind", "did you mean 'gradient'?"),
        ({"method": GRADIENT | {"radius": 0}}, "method.radius", "greater than 0"),
        ({"method": GRADIENT | {"basis": "cube"}}, "method.basis", "'simplex' or a list"),
        ({"method": GRADIENT | {"basis": [[1], [None]]}}, "method.basis[1][0]", "a number"),
        ({"stop": {"tolerance": 1}}, "stop.tolerance", "gradient method"),
        ({"stop": {"min_gain": 1}, "method": GRADIENT}, "stop.min_gain", "surrogate method"),
        ({"stop": {"max_responses": 2}, "replicates": 3}, "stop.max_responses", "3 answers"),
        ({"constraints": ["a + b"]}, "constraints[0]", "needs a comparison"),
        ({"constraints": ["a < 2"]}, "constraints[0]", "uses <="),
        ({"constraints": ["1 <= 2"]}, "constraints[0]", "none of the leader's"),
        ({"constraints": ["x <= 9", "a >= 2"]}, "constraints[1]", "for example to (2, 2, 3)"),
        ({"constraints": ["a + b >= 9", "a + b <= 8"]}, "constraints", "no x meets them all"),
        ({"constraints": ["x == [1, 2, 3]"]}, "leader", "only one x"),
        ({"constraints": ["x <= 9"] * 334}, "constraints[333]", "1,000 rows"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(fields, field, words):
    named, problem = refusal(**fields)
    assert named == field
    assert words in problem


def test_describe_drops_the_part_of_the_request_and_keeps_every_fault():
    with pytest.raises(ValidationError) as caught:
        Spec.model_validate(document(seed=-1, replicates=1.5))
    errors = [error | {"loc": ("body", *error["loc"])} for error in caught.value.errors()]
    assert describe(errors) == [
        ("replicates", "must be a whole number"),
        ("seed", "must be at least 0"),
    ]


@pytest.mark.parametrize(
    ("fields", "rounds", "responses"),
    [
        ({}, None, 100),
        ({"method": {"width": 9}, "replicates": 3, "settle": 2}, None, 600),
        ({"method": GRADIENT, "stop": {"tolerance": 1}}, 100, None),
        ({"stop": {"max_rounds": 7}, "minimize": {"external": True}}, 7, None),
    ],
)
def test_a_spec_carries_its_budget_and_round_trips(fields, rounds, responses):
    spec = build(**fields).spec
    assert (spec.stop.max_rounds, spec.stop.max_responses) == (rounds, responses)
    assert Spec.model_validate(spec.model_dump()) == spec
    assert Spec.model_validate_json(spec.model_dump_json()) == spec


def test_an_external_cost_must_be_supplied():
    game, x, y = build(maximize={"external": True}), np.ones((1, 3)), np.ones((1, 2))
    assert game.sign == -1
    assert game.with_cost(build().cost).cost.values(x, y) == [1]
    with pytest.raises(RuntimeError, match="external"):
        game.cost.values(x, y)
