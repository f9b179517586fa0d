"""The built-in games, checked against the server's own reading of their specs."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from firstmover.game.spec import Spec
from firstmover.sessions.games import compile_game
from firstmover_client import BadInput, games

every_game = pytest.mark.parametrize("game", [*map(games.load, games.NAMES)], ids=games.NAMES)


def leader_bounds(game):
    return np.array([[v["lower"], v["upper"]] for v in game.spec["leader"]], float)


def places(game, count):
    return np.random.default_rng(0).uniform(*leader_bounds(game).T, (count, len(game.best_x)))


@every_game
def test_the_formula_is_the_objective(game):
    xs = places(game, 5)
    ys = np.array([game.best_response(x) for x in xs])
    values = compile_game(Spec(**game.spec)).cost.values(xs, ys)
    assert values == pytest.approx([game.value(x) for x in xs])


@pytest.mark.parametrize("name", ["umbrella", "plans"])
def test_the_shares_are_those_of_shoppers_who_take_what_suits_them_best(name):
    game, rng = games.load(name), np.random.default_rng(0)
    shoppers = game._preferences
    for x in places(game, 3):
        surplus = np.append(shoppers.sensitivity * (shoppers.worth - x), 0)
        taken = (surplus + rng.gumbel(size=(20_000, len(surplus)))).argmax(axis=1)
        shares = np.bincount(taken, minlength=len(surplus))[:-1] / len(taken)
        assert game.best_response(x) == pytest.approx(shares, abs=0.012)


@pytest.mark.parametrize(
    "name", [name for name in games.NAMES if name not in ("umbrella", "plans")]
)
def test_the_best_response_meets_the_followers_optimality_conditions(name):
    game = games.load(name)
    lower, upper = (
        np.array([v.get(bound, none) for v in game.spec["follower"]])
        for bound, none in (("lower", -np.inf), ("upper", np.inf))
    )
    for x in places(game, 20):
        y = game.best_response(x)
        assert np.clip(y - game._preferences.gradient(x, y), lower, upper) == pytest.approx(y)


@every_game
def test_no_search_beats_the_known_optimum(game):
    sign = -1 if "maximize" in game.spec else 1
    rules = [LinearConstraint(np.ones(3), 75, 75)] if "constraints" in game.spec else []
    found = min(
        minimize(
            lambda x: sign * game.value(x), x, bounds=leader_bounds(game), constraints=rules
        ).fun
        for x in places(game, 6)
    )
    assert sign * found == pytest.approx(game.best_value, rel=1e-6, abs=1e-6)


@every_game
def test_a_person_is_told_the_whole_of_x(game):
    assert all(f"{{{v['name']}}}" in game.spec["study"]["question"] for v in game.spec["leader"])
    assert all(v["label"] for v in game.spec["leader"] + game.spec["follower"])


def test_roles_share_out_the_response():
    game = games.load("Demand-Response")
    roles = dict.fromkeys(v["role"] for v in game.spec["follower"])
    parts = [game.for_role(role).best_response([30, 20]) for role in roles]
    assert (len(parts), list(np.concatenate(parts))) == (5, list(game.best_response([30, 20])))
    with pytest.raises(BadInput, match="flat, terrace"):
        game.for_role("castle")


def test_each_load_is_a_fresh_copy():
    games.load("tickets").spec["leader"].clear()
    assert games.load("tickets").spec["leader"]
    with pytest.raises(BadInput, match="choose from tickets"):
        games.load("chess")
