"""Forecasts of the shortfall, against what theory says of them."""

import numpy as np
import pytest
from numpy.random import default_rng

from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.interface import Evidence
from firstmover.methods.surrogate.forecast import optima, simulate
from firstmover.methods.surrogate.forecast.followers import Followers
from firstmover.methods.surrogate.region import Region
from firstmover.sessions.leading.forecasts import ForecastRequest, forecast_from

PRICE = {"name": "price", "start": 8, "lower": 2, "upper": 30}
SPEC = {
    "leader": [PRICE],
    "follower": [{"name": "sold", "lower": 0}],
    "maximize": "(price - 2) * sold",
}
GUESS = {"guess": [{"x": [8], "y": [24]}, {"x": [16], "y": [10]}], "scatter": {"sold": 5}}
YES_NO = {"follower": [{"name": "sold", "type": "yes_no"}]}


def forecast(changes=None, x=(), y=(), **request):
    game = Game(Spec.model_validate(SPEC | (changes or {})))
    x, y = np.reshape(x, (-1, game.n)), np.reshape(y, (-1, game.m))
    evidence = Evidence(x.astype(float), y.astype(float), *np.full((3, len(x)), -1))
    return forecast_from(game, evidence, ForecastRequest(spec=game.spec, **request))


def shortfalls(found):
    return np.array([step.shortfall for step in found.steps])


def box(size):
    leader = [{"name": f"a{i}", "start": 0, "lower": -1, "upper": 1} for i in range(size)]
    return {"leader": leader, "follower": [{"name": "b"}], "maximize": None, "minimize": "b"}


@pytest.mark.parametrize("size", [1, 3])
def test_it_matches_the_closed_form_for_a_tilted_bowl(size):
    """With y = b·x and the cost |x|²/2 - y, an error e in b loses |e|²/2. Answers at the corners
    leave each slope a variance of 1/(N + 1/v), from v before."""
    game, rng = (
        Game(Spec.model_validate(box(size) | {"minimize": "sum(x*x)/2 - b"})),
        default_rng(0),
    )
    slopes = 0.2 * rng.normal(size=(256, size))
    followers = Followers(
        game,
        Region.playable(game, game.start),
        game.cost,
        responses=lambda x: (slopes @ x.T)[..., None],
        possible=lambda y: y,
        spread=np.ones_like,
        choices=[],
        advice=game.start,
        known=25,
    )
    with np.errstate(all="ignore"):
        found = simulate(followers, [100, 10_000], rng)
    exact = size / 2 / (np.array([0, 100, 10_000]) + 25)
    # No design beats the corners. A study explores a little, and its picks are not orthogonal.
    ratio = found.advice.mean(axis=1) / exact
    assert ((ratio > 0.8) & (ratio < 1.5)).all()


def test_newton_steps_find_each_least_point_inside_or_on_a_bound():
    game = Game(Spec.model_validate(box(3)))
    region, wanted = Region.playable(game, game.start), np.array([[0.3, -0.2, 0.1], [2, 0.5, 0]])
    x = region.scatter(default_rng(0), 200)
    found = optima.newton_steps(region, x, ((x - wanted[:, None]) ** 2).sum(axis=-1))
    assert found == pytest.approx(wanted.clip(-1, 1), abs=1e-3)


def test_twice_the_scatter_takes_four_times_the_answers():
    quiet = forecast(**GUESS, answers=[50, 100])
    noisy = forecast(**GUESS | {"scatter": {"sold": 10}}, answers=[200, 400])
    assert shortfalls(noisy) == pytest.approx(shortfalls(quiet), rel=0.02)
    assert shortfalls(quiet)[0] == pytest.approx(quiet.to_gain)
    assert quiet.steps[2].worth == pytest.approx(-np.diff(shortfalls(quiet))[1])


def test_each_further_answer_is_worth_less():
    steps = forecast(YES_NO, guess=[{"x": [8], "y": [0.7]}, {"x": [16], "y": [0.25]}]).steps
    each = np.array([s.worth for s in steps[1:]]) / np.diff([s.answers for s in steps])
    assert (np.diff(each) < 0).all()


def test_the_sign_and_the_unit_of_the_formula_change_no_share():
    turned = forecast({"maximize": None, "minimize": "1000 * (2 - price) * sold"}, **GUESS)
    assert shortfalls(turned) == pytest.approx(1000 * shortfalls(forecast(**GUESS)), rel=0.02)


def test_a_larger_pilot_leaves_less_to_lose_and_more_answers_less_still():
    def after(count):
        x = np.linspace(2, 30, count)
        y = default_rng(1).random(count) < 1 / (1 + (x / 12) ** 3)
        return shortfalls(forecast(YES_NO, x, y, answers=[100, 5_000]))

    small, large = after(60), after(1_500)
    assert small[0] > small[1] > 3 * small[2]
    assert small[0] > 3 * large[0]


@pytest.mark.parametrize(
    ("follower", "guesses", "scatter"),
    [
        ({"type": "yes_no"}, (1, 0), None),
        ({"type": "yes_no"}, (0, 0), None),
        ({"type": "count"}, (0.2, 0), 0.5),
        ({"lower": 1, "upper": 7}, (7, 1), 1),
        ({"upper": 50}, (24, 10), 3),
        ({}, (24, -10), 0),
        ({"lower": -1e6, "upper": 1e6}, (24, 10), 3),
        ({}, (0, 0), 0),
        ({"lower": 0}, (1e40, 1e39), 1e39),
        ({"lower": 3, "upper": 3}, (3, 3), 0),
    ],
)
def test_any_guess_gives_a_forecast(follower, guesses, scatter):
    guess = [{"x": [x], "y": [y]} for x, y in zip((8, 16), guesses, strict=True)]
    scatter = {} if scatter is None else {"sold": scatter}
    changes = {"follower": [{"name": "sold", **follower}]}
    now, later = shortfalls(forecast(changes, guess=guess, scatter=scatter, answers=[2_000]))
    assert 0 <= later <= 0.2 * now + 1e-9


@pytest.mark.parametrize(
    ("changes", "request_", "message"),
    [
        ({"goal": "earn"}, GUESS, "a session that earns"),
        ({"maximize": {"external": True}}, GUESS, "external cost"),
        ({"method": {"kind": "gradient", "step_size": 1, "radius": 1}}, GUESS, "gradient method"),
        ({"context": [{"name": "heat"}]}, GUESS, "with context"),
        ({"drift": True}, GUESS, "under drift"),
        ({"constraints": ["sold >= 3"]}, GUESS, "a guard"),
        ({"leader": [PRICE | {"max_move": 1}]}, GUESS, "max_move"),
        ({"average": "costs"}, GUESS, "shape of the scatter"),
        ({"maximize": "log(-1 - sold * price)"}, GUESS, "undefined"),
        ({"maximize": "exp(3 * price * sold)"}, GUESS, "overflows"),
        (box(6), {}, "limit is 5 leader's variables, and this game has 6"),
        ({}, {}, "guess: is needed, since there are no answers"),
        ({}, {"x": [4, 9], "y": [9, 4]}, "takes 8 or more, and the session has 2"),
        ({}, {"x": [9] * 9, "y": range(9)}, "do not show what each"),
        (YES_NO, {"x": range(2, 22), "y": [0] * 20}, "are alike"),
        ({}, GUESS | {"guess": GUESS["guess"][:1] * 2}, "at least 2 different values of x"),
        ({}, GUESS | {"guess": [{"x": [99], "y": [1]}]}, "price is 99, and must be from 2 to 30"),
        ({}, GUESS | {"guess": [{"x": [9], "y": None}]}, "needs a number"),
        ({}, GUESS | {"scatter": {}}, "no value for 'sold'"),
        ({}, GUESS | {"scatter": {"solt": 1}}, "did you mean 'sold'"),
        ({}, {"scatter": {"sold": 1}}, "goes with a guess"),
        (YES_NO, {"guess": GUESS["guess"]}, "; give the share who said yes, from 0 to 1"),
    ],
)
def test_a_refusal_names_its_cause(changes, request_, message):
    with pytest.raises(InputError, match=message):
        forecast(changes, **request_)
