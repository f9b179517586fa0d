import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firstmover.game.errors import InputError
from firstmover.game.formula.functions import FUNCTIONS
from tests.game.build import build, refusal

X, Y = np.array([[1.0, 2.0, 3.0]]), np.array([[0.5, 4.0]])
CONSTANTS = {"k": 7, "v": [1, 10, 100], "A": [[1, 2], [3, 4], [5, 6]]}


def value(formula, **fields):
    return build(minimize=formula, **fields).cost.values(X, Y)[0]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a + b * c - q / b", 5),
        ("c - b - a + q / b / b", 1),
        ("-b^2", -4),
        ("b^c^2", 512),
        ("b ** -a * c", 1.5),
        ("(-b)^3 + +a - -a", -6),
        ("1_000 * a + .5 + 2. + 1e-1", 1002.6),
        ("c × b − a ÷ p", 4),
        ("a +\n\u00a0b", 3),
        ("x[-1] * y[1] + x[1 + 1]", 15),
        ("k * v @ x", 7 * 321),
        ("x @ A @ y", 123),
        ("dot(A.T @ x, y) + y @ transpose(A) @ x", 246),
        ("A[2, 1] * a + A[1][0] + A[:, 1] @ x + A[0] @ y", 6 + 3 + 28 + 8.5),
        ("sum(A[1:, :1]) * a + sum(x[::-1] * v) + sum(x[::2]) + sum(x[:-1])", 8 + 123 + 4 + 3),
        ("[a, b,] @ [[1, 2], [0, c]] @ y", 32.5),
        ("sum((x - 1)^2) + sum(2^y[1:]) + sum(0 * x + 1)", 24),
        ("mean(x) + prod(y) + norm([c, q])", 9),
        ("x @ diag(v) @ x + sum(diag(A[:2]))", 946),
        ("max(x) + min(a, p, q) + sum(max(x - 2, 0)) + abs(p - a)", 5),
        ("log10(100 * a) + log2(q) + ln(e) + pow(b, c) + cos(pi * a)", 12),
        ("atan2(a, b) + erf(p)", math.atan2(1, 2) + math.erf(0.5)),
        ("x[:1] * y[:1]", 0.5),
    ],
)
def test_a_formula_has_its_usual_meaning(formula, expected):
    assert value(formula, constants=CONSTANTS) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "name", ["lambda", "None", "if", "größe", "价格", "मूल्य", "Δp", "exp", "e", "x", "y", "T", "_"]
)
def test_any_ordinary_name_works(name):
    follower = [{"name": "p"}, {"name": name}]
    assert value(f"exp(0) * {name} + 10 * x[1] + y[0]", follower=follower) == 24.5


@pytest.mark.parametrize(
    ("name", "written"),
    [("ticket price", "`ticket price`"), ("2nd", "`2nd`"), ("a`b", "`a``b`"), ("é", "e\u0301")],
)
def test_other_names_are_quoted_and_accents_match(name, written):
    assert value(f"{written}^2", follower=[{"name": "p"}, {"name": name}]) == 16


@pytest.mark.parametrize("name", ["ticket price", "peak-rate", "cost.total", "2nd", "price ($)"])
def test_an_unquoted_name_gets_advice(name):
    assert f"`{name}`" in refusal(minimize=f"a * {name}", follower=[{"name": name}])[1]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("a * prise", "position 5: unknown name 'prise'; did you mean 'price'?"),
        ("a +\n  PRICE", "line 2, column 3: unknown name 'PRICE'; did you mean 'price'?"),
        ("sqr(a)", "did you mean 'sqrt'?"),
        ("2a", "position 2: an operator such as * is missing"),
        ("a(b + 1)", "put * before"),
        ("exp * a", "is a function"),
        ("log(a, b)", "takes one argument"),
        ("(a + b", "position 1: this '(' is never closed"),
        ("a + b)", "closes nothing"),
        ("x[0)", "expected ']'"),
        ("", "expected a number"),
        ("1,5 * a", "decimals with a point"),
        ("x[3]", "use 0 to 2"),
        ("x[a]", "fixed whole number"),
        ("x[0.5]", "fixed whole number"),
        ("sum(x[1:9])", "out of range"),
        ("sum(x[2:1])", "empty"),
        ("a[0]", "too many indices"),
        ("x", "a vector of 3, not one number"),
        ("sum(x + y)", "a vector of 3 and a vector of 1"),
        ("sum([[a, b], [c]])", "equal length"),
        ("a <= 1", "constraints"),
        ("1 + 2", "no variable"),
        ("a - a", "no variable"),
        ("a * 1e999", "not a finite number"),
        ("a / (2 - 2)", "not a finite number"),
        ("a + log(0)", "not a finite number"),
        ("a + 9^9^9^9", "not a finite number"),
        ("sum(x / [1, 0, 1])", "not a finite number"),
        ("max(log([a, -1]))", "not a finite number"),
        ("__import__('os')", "not allowed"),
        ("np.exp(a)", "without a module"),
        ("sum(x[i] for i in range(3))", "no 'for'; use vectors"),
    ],
)
def test_a_fault_is_located_and_explained(formula, words):
    field, problem = refusal(maximize=formula, follower=[{"name": "price"}])
    assert field == "maximize"
    assert words in problem


@pytest.mark.parametrize(
    ("opening", "closing"), [("(", ")"), ("a + b * (", ")"), ("abs(", ")"), ("-", ""), ("a^", "")]
)
def test_nesting_stops_at_200(opening, closing):
    assert np.isfinite(value(opening * 200 + "a" + closing * 200))
    assert "200 levels" in refusal(minimize=opening * 201 + "a" + closing * 201)[1]


def test_a_long_flat_sum_is_not_nesting():
    cost = build(minimize=" + ".join(f"{i}*(-a)*p" for i in range(20_000))).cost
    total = sum(range(20_000))
    assert cost.derivatives(X, Y).dy.tolist() == [[-total, 0]]


def test_the_largest_game_works_and_a_huge_expansion_does_not():
    fields = {
        "leader": [{"name": f"a{i}", "start": 0} for i in range(200)],
        "follower": [{"name": f"b{j}"} for j in range(1000)],
    }
    cost = build(minimize="x @ x + sum(y^2)", **fields).cost
    assert cost.values(np.ones((1, 200)), np.ones((1, 1000))) == [1200]
    assert "operations" in refusal(minimize="sum(diag(x) @ diag(x))", **fields)[1]


def test_an_undefined_point_spoils_only_its_own_row():
    values = build(minimize="a * log(p)").cost.values(X.repeat(3, 0), [[-1, 0], [0, 0], [1, 0]])
    np.testing.assert_array_equal(values, [np.nan, -np.inf, 0])


@pytest.mark.parametrize("formula", ["max(0, log(p))", "min(sqrt(p), a)", "max(log(y))"])
def test_min_and_max_do_not_hide_an_undefined_argument(formula):
    assert np.isnan(build(minimize=formula).cost.values(X, np.array([[-1.0, 1.0]]))).all()


def test_threads_build_and_share_games():
    shared = build(minimize="x @ x * p + q")

    def work(seed):
        rng = np.random.default_rng(seed)
        for count in (0, 1, 7, 300, 777):
            x, y = rng.normal(size=(3, count)).T, rng.normal(size=(count, 4))[:, ::2]
            for game in (shared, build(minimize="x @ x * p + q")):
                found = game.cost.derivatives(x, y)
                np.testing.assert_allclose(found.value, (x**2).sum(1) * y[:, 0] + y[:, 1])
                np.testing.assert_allclose(found.dx, 2 * x * y[:, :1])
                np.testing.assert_array_equal(game.cost.values(x, y), found.value)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(12)))


def _grow(parts):
    forms = [
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "({} / (2 + sin({})))",
        "(2 + cos({}))**tanh({})",
    ]
    forms += ["log(1 + {}**2) * atan({})", "sqrt(2 + sin({})) * exp(tanh({}))", "(-{}**3 + {})"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


LEAVES = st.sampled_from(["x[0]", "x[1]", "x[2]", "y[0]", "y[1]", "1.5", "(x @ x)", "sum(y * y)"])
NUMPY = {name: getattr(np, name) for name in FUNCTIONS if hasattr(np, name)}


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.recursive(LEAVES, _grow, max_leaves=8), st.integers(0, 1000))
def test_derivatives_match_the_complex_step(formula, seed):
    formula += " + x[0]"
    z = np.random.default_rng(seed).uniform(-1, 1, 5)
    found = build(minimize=formula).cost.derivatives(z[None, :3], z[None, 3:])
    # The reference is NumPy, on this test's own formulas.
    moved = z + 1e-30j * np.eye(5)
    reference = np.array([eval(formula, {**NUMPY, "x": w[:3], "y": w[3:]}) for w in moved])
    np.testing.assert_allclose(found.value, reference[0].real, rtol=1e-9, atol=1e-10)
    slopes = np.r_[found.dx[0], found.dy[0]]
    np.testing.assert_allclose(slopes, reference.imag * 1e30, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_has_the_right_derivative(name):
    pair = name in ("pow", "atan2", "dot", "min", "max")
    cost = build(minimize=f"sum({name}(y, x[:2]))" if pair else f"sum({name}(y))").cost
    x, y, h = np.full((2, 3), 0.5), np.array([[0.3, 0.7]] * 2), 1e-6 * np.eye(2)
    expected = (cost.values(x, y + h) - cost.values(x, y - h)) / 2e-6
    np.testing.assert_allclose(cost.derivatives(x, y).dy[0], expected, atol=1e-8)


PIECES = (
    "a p x y A v k 0 1 2 -1 1e308 .5 + - * / ^ @ ( ) [ ] , : .T <= == ` é \\ sum( max( diag( dot("
)
SEEDS = [
    "x @ A @ y",
    "sum( A [ 1 : , : 1 ] ) * a",
    "max( x [ : : 2 ] ) ^ 2",
    "[ a , p ] @ A .T @ v",
]
SEEDS += ["0 <= a + 1 <= 9", "A .T @ x <= [ 99 , 99 ]", "sum( diag( x ) @ A / 2 )"]


def fuzz(seed, count):
    """Mutate good formulas. Returns how many were still accepted."""
    rng, pieces, accepted = random.Random(seed), PIECES.split(), 0
    for _ in range(count):
        words = rng.choice(SEEDS).split()
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(words) + 1)
            words[at : at + rng.randint(0, 1)] = rng.choices(pieces, k=rng.randint(0, 2))
        text = " ".join(words)
        fields = {"constraints": [text]} if "=" in text else {"minimize": text}
        try:
            game = build(constants=CONSTANTS, **fields)
        except InputError:
            continue
        assert game.cost.derivatives(X, Y).dx.shape == X.shape
        accepted += 1
    return accepted


def test_mutated_formulas_work_or_are_refused(capfd):
    assert 100 < fuzz(seed=0, count=3000) < 2000
    assert capfd.readouterr() == ("", "")
