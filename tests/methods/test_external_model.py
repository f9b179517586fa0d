"""The model that stands in for an external cost."""

import numpy as np
import pytest

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.external import design
from firstmover.methods.external.model import CostModel, Samples
from firstmover.methods.interface import Evidence, Situation

SMOOTH = "exp(-x[0]*y[0]) + log(2 + x[1]*y[1] + y[0])"


def game_of(formula, n=2, m=2):
    leader = [{"name": f"a{i}", "start": 0.5, "lower": 0, "upper": 1} for i in range(n)]
    follower = [{"name": f"b{j}"} for j in range(m)]
    return Game(Spec(leader=leader, follower=follower, minimize=formula))


def points(game, count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.uniform(size=(count, game.n)), rng.uniform(size=(count, game.m))


def survey(game, x, y):
    zeros = np.zeros(len(x), int)
    evidence = Evidence(x, y, zeros, zeros, zeros)
    situation = Situation(0, 0, game.start, {}, None, None)
    asked, unit = design.survey(game, situation, evidence)
    return Samples.ask(game, asked), unit


def worst_error(model, game, x, y):
    pairs = zip(model.derivatives(x, y), game.cost.derivatives(x, y), strict=True)
    return max(np.abs(ours - theirs).max() for ours, theirs in pairs)


@pytest.mark.parametrize("replies", [1, 3, 200])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (3, 4), (10, 76)])
def test_a_quadratic_is_exact_far_beyond_the_replies(n, m, replies):
    rng = np.random.default_rng(1)
    names = [f"x[{i}]" for i in range(n)] + [f"y[{j}]" for j in range(m)]
    terms = [f"{rng.normal():.3f}*({a} - 1)*{rng.choice(names)}" for a in names * 3]
    game = game_of(" + ".join(terms), n, m)
    model = CostModel(*survey(game, *points(game, replies)))
    x, y = points(game, 20, seed=2)
    assert worst_error(model, game, x, 5 * y) < 1e-5


def test_a_quadratic_is_exact_when_the_follower_has_not_yet_moved():
    game = game_of("(y[0] - 2)**2 + x[0]*y[1] - y[0]*y[1]")
    x, y = points(game, 6)
    model = CostModel(*survey(game, x, np.zeros_like(y)))
    assert worst_error(model, game, x, y) < 1e-9


def test_a_sum_of_quintics_is_exact_between_the_samples():
    game = game_of(" + ".join(f"y[{j}] + 0.15*y[{j}]**5" for j in range(30)), n=4, m=30)
    samples, unit = survey(game, *points(game, 100))
    between = (samples.points[1:] + samples.points[:-1]) / 2
    assert worst_error(CostModel(samples, unit), game, between[:, :4], between[:, 4:]) < 1e-8


def test_a_smooth_cost_is_close_and_becomes_exact_where_it_is_refined():
    game = game_of(SMOOTH)
    samples, unit = survey(game, *points(game, 60))
    model = CostModel(samples, unit)
    x, y = points(game, 20, seed=2)
    assert worst_error(model, game, x, y) < 0.03

    fresh = Samples.ask(game, design.approach(game, np.r_[x[0], y[0]], samples, unit))
    refined = CostModel(fresh.before(samples), unit)
    assert not model.predicts(fresh)
    assert refined.predicts(fresh)
    assert worst_error(refined, game, x[:1], y[:1]) < 1e-5


def test_the_derivatives_are_those_of_the_values():
    game = game_of(f"{SMOOTH} + 9*y[1]**4")
    model = CostModel(*survey(game, *points(game, 60)))
    x, y = points(game, 10, seed=2)
    y = 3 * y - 1  # also beyond the replies
    along_x, along_y = points(game, 10, seed=3)
    ahead, behind = (model.values(x + h * along_x, y + h * along_y) for h in (1e-4, -1e-4))
    _, dx, dy = model.derivatives(x, y)
    slope = (dx * along_x).sum(axis=1) + (dy * along_y).sum(axis=1)
    assert (ahead - behind) / 2e-4 == pytest.approx(slope, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("slip", [10, 1e6, 1e308])
@pytest.mark.parametrize("formula", [SMOOTH, "exp(2*y[0]) + x[0]*y[1] + x[1]**2"])
def test_a_wild_reply_does_not_bend_the_model(formula, slip):
    game = game_of(formula)
    x, y = points(game, 20)
    y[7, 0] = slip
    model = CostModel(*survey(game, x, y))
    assert worst_error(model, game, *points(game, 20, seed=2)) < 0.05


def test_the_model_is_undefined_where_the_cost_was():
    game = game_of("sqrt(y[0] - 0.3) + x[0]")
    model = CostModel(*survey(game, *points(game, 60)))
    values = model.values(np.full((2, 2), 0.5), np.array([[-0.5, 0.5], [0.79, 0.5]]))
    assert np.isnan(values[0])
    assert values[1] == pytest.approx(1.2, abs=0.02)


def test_a_cost_that_is_flat_at_every_sample_is_modelled():
    game = game_of("max(7, x[0] + y[0])")
    model = CostModel(*survey(game, *points(game, 5)))
    assert worst_error(model, game, *points(game, 5, seed=2)) < 1e-12
