from types import SimpleNamespace

import numpy as np
import pytest

from firstmover.game.errors import InputError
from firstmover.methods import gradient
from tests.game.build import awkward_set, leaders
from tests.methods.gradient_play import any_basis, at, evidence, gradient_game, play

ONE = [{"name": "p"}]
DUOPOLY = {"maximize": "(95 - 0.5*(a + p)) * a", "follower": ONE}


def rival(x):
    return 50 - x / 4


def check_exactness(rng, n, **fields):
    """One round against a linear follower measures the gradient in every free direction."""
    game = gradient_game(basis=any_basis(rng, n), minimize="x @ x / 2 + p * q", **fields)
    K, shift = rng.normal(size=(2, n)), rng.normal(size=2)
    ((probes, outcome),) = play(game, lambda x: x @ K.T + shift, 1)
    true = game.start + K.T @ (K @ game.start + shift)[::-1]
    free = game.feasible.directions
    np.testing.assert_allclose(outcome.gradient @ free, true @ free, atol=1e-7 * np.abs(true).max())
    assert all(game.feasible.around(game.start).contains(x) for x in (*probes, outcome.next_x))
    return game, probes, outcome


@pytest.mark.parametrize("seed", range(30))
def test_the_estimate_is_exact_for_a_linear_follower_under_any_positive_basis(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 7))
    game, probes, outcome = check_exactness(rng, n, leader=leaders(rng.normal(size=n)))
    np.testing.assert_array_equal(probes[0], game.start)
    np.testing.assert_allclose(np.linalg.norm(probes[1:] - game.start, axis=1), 0.1)
    np.testing.assert_array_equal(outcome.next_x, game.start - 0.1 * outcome.gradient)


@pytest.mark.parametrize("seed", [*range(40), 491, 571])
def test_probes_span_at_corners_and_under_equalities(seed):
    rng = np.random.default_rng(seed)
    fields, _ = awkward_set(rng, decades=seed % 3)
    _, probes, _ = check_exactness(rng, len(fields["leader"]), **fields)
    assert len(np.unique(probes, axis=0)) == len(probes)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("constraints", [[], ["sum(x) == 1"], ["a == b"]])
def test_probes_span_on_a_grid_as_coarse_as_the_radius(seed, constraints):
    leader = leaders([0, 0, 0.3, 0.7, 0], lower=0, step=0.1, max_move=0.2)
    rng = np.random.default_rng(seed)
    _, probes, outcome = check_exactness(rng, 5, leader=leader, constraints=constraints)
    played = np.vstack([probes, outcome.next_x])
    np.testing.assert_array_equal(played, played.round(1))


def test_a_basis_that_folds_into_a_corner_is_completed():
    basis = [[1, 1], [-1, 0], [0, -1]]
    game = gradient_game(basis=basis, leader=leaders([0, 0], lower=0))
    assert np.linalg.matrix_rank(gradient.probes(game, at([0, 0]))) == 2


@pytest.mark.parametrize(
    "fields",
    [
        {"leader": leaders([1], step=0.25)},
        {"leader": leaders([1, 1], step=0.1), "constraints": ["a + 5*b == 6"]},
        {"leader": leaders([1e20])},
    ],
)
def test_a_radius_that_reaches_nothing_is_refused(fields):
    with pytest.raises(InputError, match=r"method\.radius"):
        gradient_game(**fields)


@pytest.mark.parametrize(("upper", "best"), [(200, 280 / 3), (60, 60)])
def test_a_maximiser_climbs_until_the_projected_gradient_is_small(upper, best):
    leader = leaders([20], lower=0, upper=upper)
    game = gradient_game(0.5, 5, leader=leader, stop={"tolerance": 1e-6}, **DUOPOLY)
    played = play(game, rival, 100)
    first, last = played[0][1], played[-1][1]
    assert (first.cost, *first.gradient) == pytest.approx((1250, 55))
    assert last.converged
    assert last.assessment.recommendation.x == pytest.approx([best])


def test_moves_smaller_than_a_step_add_up():
    game = gradient_game(0.1, 5, leader=leaders([90], step=1), **DUOPOLY)
    assert play(game, rival, 40)[-1][1].next_x == [93]


def close(game, probe, y, replicate=None):
    probes = gradient.probes(game, at(game.start))
    return gradient.close(game, at(game.start), probes, evidence(probes, probe, y, replicate))


LINE = {"radius": 1, "leader": leaders([0]), "follower": ONE, "minimize": "p"}


@pytest.mark.parametrize(("aggregate", "slope"), [("mean", 18.5), ("median", 2)])
def test_replicates_combine_in_any_order(aggregate, slope):
    game = gradient_game(aggregate=aggregate, **LINE)
    probe = np.repeat([0, 1, 2], 3)
    y = np.array([0.1, 0.2, -0.3, 1.9, 2, 101.1, -2, -2.1, -1.9])[:, None]
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(9), (20, 1)), axis=1)
    (only,) = {close(game, probe[order], y[order]).gradient.item() for order in orders}
    assert only == pytest.approx(slope)


@pytest.mark.parametrize("aggregate", ["mean", "median"])
def test_a_whole_round_cancels_each_followers_offset(aggregate):
    game = gradient_game(aggregate=aggregate, assignment="whole_round", **LINE)
    # The second follower answers 100 higher, and left out a probe. The third left out the centre.
    y = [[0], [2], [-2], [100], [102], [55]]
    outcome = close(game, [0, 1, 2, 0, 1, 2], y, replicate=[0, 0, 0, 1, 1, 2])
    assert outcome.gradient == pytest.approx([2])


@pytest.mark.parametrize("probe", [[], [0, 1, 1], [1, 2]])
def test_an_unanswered_probe_leaves_x_alone(probe):
    outcome = close(gradient_game(**LINE), probe, np.ones((len(probe), 1)))
    assert (outcome.gradient, outcome.next_x, outcome.failure) == (None, [0], None)


def test_a_round_asks_for_derivatives_once():
    game, asked = gradient_game(**LINE), []
    cost = SimpleNamespace(derivatives=lambda x, y: asked.append(x) or game.cost.derivatives(x, y))
    play(game.with_cost(cost), lambda x: x, 3)
    assert len(asked) == 3


BOWL = {"follower": ONE, "minimize": "x @ x / 2 + p"}


def flat(x):
    return np.zeros((len(x), 1))


@pytest.mark.parametrize(
    ("step_size", "fields", "words", "within"),
    [
        (2.1, {}, "overshoots", 30),
        (4, {}, "overshoots", 8),
        (1e4, {}, "overshoots", 4),
        (1e40, {}, "so large", 1),
        (1, {"minimize": "sum(x^4) + p"}, "overshoots", 4),
        (1, {"minimize": "p - x @ x"}, "so large", 40),
        (2, {}, "bounces", 12),
        (5, {"leader": leaders([1, 2], lower=-3, upper=4)}, "bounces", 12),
        (2.5, {"leader": leaders([1, 2], lower=-3)}, "bounces", 16),
    ],
)
def test_divergence_fails_with_advice_and_returns_to_the_best_x(step_size, fields, words, within):
    game = gradient_game(step_size, **{"leader": leaders([1, 2]), **BOWL, **fields})
    played = play(game, flat, within)
    last = played[-1][1]
    assert words in last.failure
    assert "smaller step_size" in last.failure
    best = min(played, key=lambda pair: pair[1].cost)[0][0]
    np.testing.assert_array_equal(last.next_x, best)


def test_the_advised_step_size_converges_on_resuming():
    rng, fields = np.random.default_rng(0), {"leader": leaders([20], lower=0, upper=200), **DUOPOLY}
    failed = play(gradient_game(9, 5, **fields), lambda x: rng.normal(rival(x), 0.1), 30)[-1][1]
    assert "such as 1.3." in failed.failure
    last = play(gradient_game(1.3, 5, **fields), rival, 30, failed.next_x, failed.state)[-1][1]
    assert last.next_x == pytest.approx([280 / 3])


def false_alarms(seed, rounds):
    rng = np.random.default_rng(seed)
    errors = [
        lambda k: rng.normal(size=k),
        lambda k: 0.1 * rng.standard_cauchy(size=k),
        lambda k: rng.choice([-1.0, 1.0], size=k),
    ]
    games = [
        gradient_game(step_size, leader=leaders([0], **bounds), **BOWL)
        for step_size in (0.3, 1.8)
        for bounds in ({}, {"lower": -1, "upper": 1})
    ]
    outcomes = [
        play(game, lambda x, error=error: error((len(x), 1)), rounds)[-1][1]
        for game in games
        for error in errors
    ]
    return [position for position, outcome in enumerate(outcomes) if outcome.failure]


def test_noise_alone_does_not_fail_a_session():
    assert false_alarms(seed=0, rounds=400) == []


def test_chatter_about_a_kink_is_not_divergence():
    game = gradient_game(0.03, 0.001, leader=leaders([1]), follower=ONE, minimize="abs(a) + p")
    assert len(play(game, flat, 100)) == 100


def test_a_gradient_that_stays_infinite_fails():
    played = play(gradient_game(**LINE | {"minimize": "1e300 * p"}), lambda x: 1e300 * x, 9)
    assert [outcome.gradient for _, outcome in played] == [None] * 3
    assert "not finite" in played[-1][1].failure


def test_a_probe_that_gets_only_nulls_is_named_in_a_caution():
    game = gradient_game()
    _, stuck = play(game, lambda x: np.where(x[:, 1:2] > 2, np.nan, x[:, :2]), 2)[-1]
    (caution,) = stuck.assessment.recommendation.cautions
    assert (caution.code, stuck.next_x.tolist()) == ("no_answer", [1, 2, 3])
    assert "b = 2.1 was missing" in caution.message


def test_a_round_that_was_merely_cut_short_gives_no_caution():
    game = gradient_game()
    probes = gradient.probes(game, at(game.start))
    answers = evidence(probes, [0, 0], [[1, 1], [np.nan, np.nan]])
    outcome = gradient.close(game, at(game.start), probes, answers)
    assert outcome.assessment.recommendation.cautions == []


def test_averaging_costs_is_refused():
    with pytest.raises(InputError, match=r"average.*gradient method"):
        gradient_game(average="costs")
