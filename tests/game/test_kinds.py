"""Types of follower variable, and the answers that each allows."""

import pytest

from firstmover.game.answers import breach
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.spec import FollowerVariable, LeaderVariable, Spec

YES_NO, COUNT = {"type": "yes_no"}, {"type": "count"}
OPTION = {"type": "yes_no", "choice": "plan"}


def variables(*kinds):
    return [FollowerVariable(name=name, **kind) for name, kind in zip("abc", kinds, strict=False)]


def game(*kinds, **leader):
    price = {"name": "price", "start": 1, **leader}
    return Game(Spec(leader=[price], follower=variables(*kinds), maximize="price * a"))


@pytest.mark.parametrize(
    ("kinds", "y", "size", "problem"),
    [
        ([YES_NO], [1], 1, None),
        ([YES_NO], [0.4], 1, "1 or 0"),
        ([YES_NO], [0.4], 5, None),
        ([YES_NO], [37], 1200, "share"),
        ([COUNT], [2.5], 1, "whole"),
        ([COUNT], [2.5], 2, None),
        ([COUNT], [-1], 1, "the least is 0"),
        ([OPTION, OPTION], [0, 0], 1, None),
        ([OPTION, OPTION], [1, 1], 1, "choose one"),
        ([OPTION] * 3, [0.34, 0.34, 0.33], 100, None),
        ([OPTION] * 3, [0.5, 0.4, 0.3], 100, "add up to 1.2"),
        ([OPTION, OPTION, COUNT], [None, None, 3], 1, None),
        ([OPTION, OPTION], [None, 0], 1, "only some options"),
    ],
)
def test_an_answer_must_be_possible_for_its_kind(kinds, y, size, problem):
    found = breach(variables(*kinds), y, size)
    assert found is None if problem is None else problem in found


@pytest.mark.parametrize(
    ("kind", "field"),
    [
        ({"choice": "plan"}, "choice"),
        ({**OPTION, "choice": "price"}, "choice"),
        ({**YES_NO, "upper": 5}, "upper"),
        ({**COUNT, "lower": 0.5}, "lower"),
        ({"buttons": True, "lower": 0, "upper": 1}, "buttons"),
        ({"buttons": True, "input": "slider", "type": "count", "upper": 5}, "buttons"),
    ],
)
def test_a_type_refuses_what_contradicts_it(kind, field):
    with pytest.raises(InputError) as refusal:
        game(kind)
    assert refusal.value.field == f"follower[0].{field}"


def test_a_type_implies_bounds():
    typed = game(YES_NO, COUNT)
    assert typed.follower_lower.tolist() == [0, 0]
    assert typed.follower_upper.tolist() == [1, float("inf")]


def test_a_short_range_is_a_scale_unless_the_spec_says_otherwise():
    rating = {"lower": 1, "upper": 7, "step": 1}
    kinds = variables(rating, {**rating, "input": "number"}, {**rating, "upper": 12})
    assert [variable.buttons for variable in kinds] == [True, False, False]
    # Earlier programs know no other value, and must be able to read their own spec back.
    assert {variable.input for variable in kinds} == {"number"}


def test_wide_positive_bounds_are_logarithmic_unless_the_spec_says_otherwise():
    def logarithmic(**fields):
        return LeaderVariable(name="rate", start=1, upper=1000, **fields).logarithmic

    assert logarithmic(lower=1) and logarithmic(lower=0.5) and logarithmic(lower=2, log=True)
    assert not (logarithmic(lower=2) or logarithmic(lower=0) or logarithmic(lower=1, log=False))
    with pytest.raises(InputError, match="above 0"):
        game(COUNT, log=True, lower=0)
