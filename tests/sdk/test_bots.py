"""Each bot errs in the way that it says."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmover.game.answers import breach
from firstmover.game.spec import Spec
from firstmover_client import BadInput, DropOut, Follower, bots, follow, games
from tests.support.wire import tickets

PRICING, QUADRATIC = games.load("pricing"), games.load("quadratic")
X = PRICING.best_x


def errors(bot, count=300):
    return np.array([bot(X) for _ in range(count)]) - PRICING.best_response(X)


def test_the_inexact_bots_errors():
    ball, sphere, bias, worst = (
        errors(bots.inexact(PRICING, 0.5, error, seed=1))
        for error in ("ball", "sphere", "bias", "worst")
    )
    radii = np.linalg.norm(ball, axis=1)
    assert (radii.max() <= 0.5, radii.mean()) == (True, pytest.approx(0.5 * 3 / 4, rel=0.05))
    assert np.linalg.norm([*sphere, *bias, *worst], axis=1) == pytest.approx(0.5)
    assert abs(sphere.mean(axis=0)).max() < 0.06
    assert np.ptp(bias, axis=0).max() == 0


def test_the_worst_bot_drives_the_gradient_method_to_its_error_bound(client):
    game, epsilon, radius = games.load("duopoly"), 0.2, 4
    method = {"kind": "gradient", "step_size": 0.5, "radius": radius}
    session = client.create(game.spec | {"method": method, "stop": {"max_rounds": 20}})
    follow(session.join_url, bots.inexact(game, epsilon, "worst"), batch=3)
    (output,) = client.get(session).recommendation.x
    # The profit's slope is 55 − output, and the estimate's largest error is output · ε / δ.
    assert abs(55 - output) == pytest.approx(output * epsilon / radius, abs=1.1 * epsilon)


@settings(max_examples=40)
@given(
    game=st.sampled_from(
        [games.load(name) for name in games.NAMES if name not in ("umbrella", "plans")]
        + [games.load("demand_response").for_role("farm")]
    ),
    epsilon=st.floats(1e-4, 1),
    rate=st.floats(0.2, 1),
    place=st.floats(0, 1),
)
def test_the_learner_stops_within_epsilon(game, epsilon, rate, place):
    x = np.array([v["lower"] + place * (v["upper"] - v["lower"]) for v in game.spec["leader"]])
    answer = bots.learner(game, epsilon, rate=rate)(x)
    assert np.linalg.norm(answer - game.best_response(x)) <= epsilon * (1 + 1e-9)


def test_a_hurried_learner_needs_several_showings():
    bot = bots.learner(games.load("duopoly"), rate=0.5, max_steps=1)
    assert [bot(np.array([52.0]))[0] for _ in range(3)] == pytest.approx([27, 23, 21])


def test_the_human_bot_rounds_anchors_lapses_and_leaves(monkeypatch):
    tickets, steady = games.load("tickets"), {"noise": 0, "lapse": 0}
    assert bots.human(PRICING, **steady)(X).tolist() == [53, 19, 42]
    anchored = bots.human(tickets, anchoring=0.5, **steady)
    assert [anchored([price])[0] for price in (4, 20, 20)] == [10, 6, 4]
    lapses = abs(errors(bots.human(PRICING, noise=0, lapse=0.2, seed=0))).max(axis=1) > 5
    assert lapses.mean() == pytest.approx(0.2, abs=0.06)
    clicks = {bots.human(tickets, lapse=1, seed=seed)([14])[0] for seed in range(200)}
    assert clicks == set(range(13))
    with pytest.raises(DropOut):
        bots.human(tickets, dropout=1)([14])
    pauses = []
    monkeypatch.setattr(bots.time, "sleep", pauses.append)
    errors(bots.human(PRICING, seconds=8, seed=0))
    assert np.mean(pauses) == pytest.approx(8, rel=0.1)


def test_a_crowd_differs_by_fixed_offsets_that_cancel():
    crowd = bots.crowd(PRICING, 200, spread=0.1, seed=0)
    offsets, again = (np.array([errors(bot, 1)[0] for bot in crowd]) for _ in range(2))
    assert offsets.mean(axis=0) == pytest.approx(0, abs=1e-9)
    assert offsets.std(axis=0) == pytest.approx(0.1 * PRICING.best_response(X), rel=0.15)
    assert (offsets == again).all()


def test_bots_stay_within_the_followers_bounds():
    for bot in (bots.inexact(PRICING, 500, seed=0), *bots.crowd(PRICING, 3, noise=9, seed=0)):
        assert min(bot(X).min() for _ in range(20)) == 0


def counting(name):
    game = games.load(name)
    for variable in game.spec["follower"]:
        variable["type"] = "count"
    return game


typed_games = pytest.mark.parametrize(
    "game",
    [games.load("umbrella"), games.load("plans"), counting("tickets"), counting("duopoly")],
    ids=lambda game: game.name,
)


@typed_games
def test_individuals_answers_average_to_the_best_response(game):
    bot, x = bots.exact(game, seed=0), game.best_x - 1
    answers = np.array([bot(x) for _ in range(1_500)])
    error = answers.std(axis=0) / np.sqrt(len(answers))
    assert (abs(answers.mean(axis=0) - game.best_response(x)) < 3.5 * error).all()
    assert (bots.exact(game, seed=0)(x) == answers[0]).all()


@typed_games
def test_every_bot_gives_answers_of_the_variables_type(game):
    variables = Spec(**game.spec).follower
    for bot in (
        *(bots.inexact(game, 3, error, seed=0) for error in ("ball", "sphere", "bias", "worst")),
        bots.learner(game, seed=0),
        bots.human(game, noise=2, lapse=0.5, seed=0),
        *bots.crowd(game, 2, noise=2, seed=0),
    ):
        assert {breach(variables, bot(game.best_x)) for _ in range(20)} == {None}


def test_noise_is_valid_for_any_session_and_tries_every_option(client):
    follower = [
        {"name": "sold"},
        {"name": "debt", "upper": -50},
        {"name": "vast", "lower": -1e50, "upper": 1e50},
        {"name": "rating", "lower": 1, "upper": 3, "step": 0.5},
        {"name": "visits", "type": "count", "lower": 2},
        {"name": "seats", "type": "count", "upper": 2},
        {"name": "likes", "type": "yes_no"},
        *({"name": name, "type": "yes_no", "choice": "plan"} for name in ("solo", "duo")),
    ]
    session = client.create(tickets(follower=follower))
    with Follower(session.join_url) as visitor:
        bot = bots.noise(visitor.brief(), seed=0)
        assert visitor.follow(bot, limit=3).answers == 3
    answers = np.array([bot(session.x) for _ in range(100)])
    assert {breach(Spec(**session.spec).follower, y) for y in answers} == {None}
    assert set(answers[:, 3]) == {1, 1.5, 2, 2.5, 3}
    assert len({*map(tuple, answers[:, -3:])}) == 2 * 3


@pytest.mark.parametrize(
    "build",
    [
        lambda: bots.inexact(QUADRATIC, -1),
        lambda: bots.inexact(QUADRATIC, 1, "cube"),
        lambda: bots.learner(QUADRATIC, rate=2),
        lambda: bots.human(QUADRATIC, lapse=5),
        lambda: bots.crowd(QUADRATIC, 0),
    ],
)
def test_bad_settings_are_refused(build):
    with pytest.raises(BadInput, match="must"):
        build()
