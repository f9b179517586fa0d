import numpy as np
import pytest
from scipy.optimize import linprog

from tests.game.build import awkward_set, build, leaders, linear, refusal


def test_constraints_become_rows():
    feasible = build(constraints=["0 ≤ 2*(a - 1) + b <= 5", "sum(x) = 6", "x[1:] >= a"]).feasible
    assert feasible.A_ub.tolist() == [[-2, -1, 0], [2, 1, 0], [1, -1, 0], [1, 0, -1]]
    assert feasible.b_ub.tolist() == [-2, 7, 0, 0]
    assert (feasible.A_eq.tolist(), feasible.b_eq.tolist()) == ([[1, 1, 1]], [6])


def test_scale_is_given_or_a_range_or_the_size_of_the_start():
    leader = leaders(
        [1, 1, 0, 300, 0],
        scale=[7, None, None, None, None],
        lower=[0, -1, 0, None, None],
        upper=[2, 2, None, None, None],
    )
    assert build(leader=leader, constraints=["2*c <= 80"]).feasible.scale.tolist() == [
        7,
        3,
        40,
        300,
        1,
    ]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"leader": leaders([1, 2, 3], lower=[0, 2, 0], upper=[5, 2, 5])}, [1, 0, 1]),
        ({"leader": leaders([0, 0, 3], lower=0), "constraints": ["a + b <= 0"]}, [0, 0, 1]),
        ({"leader": leaders([0, 0, 3], lower=0), "constraints": ["a + b == 0"]}, [0, 0, 1]),
        ({"constraints": ["a + b == 3", "a - b == -1"]}, [0, 0, 1]),
        ({"leader": leaders([0, 0, 0], lower=0), "constraints": ["a <= b"]}, [1, 1, 1]),
    ],
)
def test_directions_allow_for_implied_equalities(fields, expected):
    directions = build(**fields).feasible.directions
    np.testing.assert_array_equal(directions @ directions.T, np.diag(expected))


def check_projection(seed, decades):
    rng = np.random.default_rng(seed)
    fields, dimension = awkward_set(rng, decades)
    game = build(**fields)
    feasible, scale = game.feasible, game.feasible.scale
    directions = feasible.directions
    np.testing.assert_allclose(directions.T @ directions, np.eye(dimension), atol=1e-12)
    for distance in (1e-7, 1, 1e3, 1e12, 1e200):
        x = game.start + distance * scale * rng.normal(size=game.n)
        assert feasible.contains(feasible.project(x))
        point = feasible.project(x, scaled=True)
        assert feasible.contains(point)
        np.testing.assert_array_equal(feasible.project(point), point)
        if distance >= 1:
            # The nearest point is the set's furthest in the direction from itself to x.
            away = (x - point) / scale / distance
            A, B = feasible.A_ub * scale, feasible.A_eq * scale
            best = linprog(-away, A, feasible.b_ub, B, feasible.b_eq, bounds=(0, 1))
            assert away @ (point / scale) == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize("decades", [0, 6])
@pytest.mark.parametrize("seed", range(25))
def test_projection_finds_the_nearest_point_in_any_units_from_any_distance(seed, decades):
    check_projection(seed, decades)


def test_projection_is_euclidean_unless_scaled():
    leader = leaders([0, 0], scale=[1, 3])
    feasible = build(leader=leader, constraints=["a + b <= 0"]).feasible
    np.testing.assert_allclose(feasible.project(np.array([5.0, 5.0])), [0, 0], atol=1e-14)
    np.testing.assert_allclose(feasible.project(np.array([5.0, 5.0]), scaled=True), [4, -4])


def test_snap_gives_clean_decimals_within_the_bounds_and_max_move():
    game = build(leader=leaders([4.95], step=0.05, lower=-1, upper=5.04, max_move=0.1))
    snap, near = game.feasible.snap, game.feasible.around(game.start)
    played = [repr(snap([x], game.start).item()) for x in (4.948213, 0.15001, -0.01, 9)]
    assert played == ["4.95", "0.15", "0.0", "5.0"]
    assert near.snap(np.zeros(1), game.start) == [4.85]


@pytest.mark.parametrize(
    ("steps", "constraint"),
    [
        ([0.05] * 3, "sum(x) == 6"),
        ([0.25, 0.1, 0.5], "sum(x) == 6"),
        ([0.1, 0.1, None], "sum(x) == 6"),
        ([0.1] * 3, "3*a + 5*b + 7*c == 34"),
        ([0.1] * 3, "3*a + 5*b + 7*c <= 34"),
    ],
)
def test_snap_keeps_the_constraints(steps, constraint):
    game = build(leader=leaders([1, 2, 3], lower=0, step=steps), constraints=[constraint])
    for x in np.random.default_rng(0).uniform(0, 5, (12, 3)):
        point = game.feasible.snap(x, game.start)
        assert game.feasible.contains(point)
        assert np.abs(point - game.feasible.project(x)).max() <= 0.6
        for value, step in zip(point, steps, strict=True):
            assert step is None or value == round(round(value / step) * step, 2)


def test_snap_meets_a_weighted_budget_of_many_variables(capfd):
    rng = np.random.default_rng(0)
    weights = rng.integers(300, 9000, 20)
    game = build(
        leader=[{"name": f"a{i}", "start": 1, "lower": 0, "step": 0.05} for i in range(20)],
        constraints=[linear(weights / 100, "==", weights.sum() / 100)],
    )
    for x in rng.uniform(0, 2, (5, 20)):
        point = game.feasible.snap(x, game.start)
        assert np.rint(point * 20) @ weights == 20 * weights.sum()
        assert np.abs(point - game.feasible.project(x)).max() <= 0.25
    assert capfd.readouterr() == ("", "")


def test_snap_finds_a_point_that_is_many_steps_away():
    game = build(leader=leaders([0, 0], step=1), constraints=["1009*a == 997*b"])
    assert game.feasible.snap(np.array([900.0, 900.0]), game.start).tolist() == [997, 1009]


def test_snap_keeps_a_long_ladder_of_prices_in_order():
    leader = [{"name": f"a{i}", "start": 1, "step": 0.05} for i in range(24)]
    game = build(leader=leader, constraints=["x[1:] >= x[:-1]"])
    point = game.feasible.snap(np.linspace(1.5, 1.05, 24), game.start)
    assert set(point) in ({1.25}, {1.3})


def test_a_step_that_the_constraints_rule_out_is_refused():
    leader = leaders([1, 2], lower=0, upper=5, step=1)
    assert refusal(leader=leader, constraints=["7*a + 11*b == 29"])[0] == "leader[0].step"
