"""Inputs on which advice could be confidently wrong: thin data, failed runs and odd scales."""

import numpy as np
import pytest
from scipy.special import expit

from tests.methods.surrogate_play import assess, between, codes, make, play

SALES = {"lower": 0}
REVENUE = {"maximize": "x[0] * y[0]"}
MARGIN = {"maximize": "(x[0] - 4) * y[0]"}
"""Against `line`, the best price is 14 and the best profit is 300."""


def line(x):
    return 72 - 3 * x


def ending(game, respond):
    """The last recommendation, and every x that was asked."""
    last = play(game, respond)[-1]
    return last.best, last.evidence.x


class TestThinData:
    @pytest.mark.parametrize("unit", [1, 1_000])
    def test_doubt_beyond_the_prices_tried_is_no_reason_to_go_there(self, unit):
        game = make([between(0, 40 * unit, 5 * unit)], follower=SALES, **REVENUE)
        prices, sold = np.linspace(2, 7, 9), [118, 109, 90, 85, 66, 61, 43, 35, 17]
        best = assess(game, unit * prices, sold).recommendation
        assert best.x == pytest.approx([4 * unit], rel=0.1)
        assert "beyond_data" not in codes(best)

    @pytest.mark.parametrize("sold", [[52], [52, 47, 55, 49, 50]])
    def test_one_price_tells_of_no_other(self, sold):
        game = make([between(1, 30, 6)], follower=SALES, **REVENUE)
        best = assess(game, [9] * len(sold), sold).recommendation
        assert (best.x, best.gain, best.gain_interval) == ([9], None, None)
        assert "few_answers" in codes(best)

    def test_prices_from_a_sliver_of_the_range_leave_the_slope_in_doubt(self):
        game = make([between(1, 60, 10)], follower=SALES, **REVENUE)
        # Sales fall by a tenth as the price rises by as much, so nothing is gained.
        best = assess(game, [10] * 4 + [11] * 4, [52, 47, 53, 48, 47, 43, 48, 44]).recommendation
        assert best.gain_interval[0] <= 0
        assert "no_clear_gain" in codes(best)

    def test_variables_that_only_moved_together_are_not_told_apart(self):
        game = make([between(5, 25, 8)] * 2, maximize="(x[0] + 2 * x[1] - 12) * y[0]")
        prices = np.linspace(6, 20, 16)
        sold = np.random.default_rng(0).normal(line(prices), 0.5)
        best = assess(game, np.c_[prices, prices], sold).recommendation
        assert best.x == pytest.approx([14, 14], abs=0.5)
        assert "beyond_data" in codes(best)

    def test_an_interval_holds_only_what_can_be(self):
        game = make([between(2, 300, 10)], follower={"lower": 0, "upper": 1}, **REVENUE)
        bought = np.arange(30) < np.c_[[30, 29, 29, 28]]
        best = assess(game, np.repeat([5, 10, 20, 40], 30), bought.ravel()).recommendation
        assert 0 <= best.cost_interval[0] < best.cost_interval[1] <= best.x[0] < 50


class TestRunsThatFail:
    game = make([between(4, 24, 7)], budget=16, **MARGIN)

    def test_a_region_without_answers_is_left_alone(self):
        best, asked = ending(self.game, lambda x: np.where(x > 18, np.nan, line(x)))
        assert best.x == pytest.approx([14], abs=0.1)
        assert (asked > 18).sum() <= 4

    def test_a_best_x_among_the_failures_is_approached_but_not_recommended(self):
        best, _ = ending(self.game, lambda x: np.where(x > 12, np.nan, line(x)))
        assert 11 < best.x[0] <= 12
        assert "no_answer" in codes(best)

    def test_a_start_that_fails_has_no_gain_to_compare_with(self):
        x = np.linspace(4, 24, 21)
        best = assess(self.game, x, np.where(x < 9, np.nan, line(x))).recommendation
        assert (best.x, best.gain) == (pytest.approx([14], abs=0.1), None)

    def test_refusals_all_over_bar_no_place(self):
        x = np.linspace(4, 24, 41)
        best = assess(self.game, x, np.where(np.arange(41) % 4, line(x), np.nan)).recommendation
        assert (best.x, codes(best)) == (pytest.approx([14], abs=0.05), set())

    def test_only_failures_give_no_advice(self):
        best = assess(self.game, [5, 7, 20], [np.nan] * 3).recommendation
        assert (best.x, best.cost, codes(best)) == ([7], None, {"few_answers"})

    @pytest.mark.parametrize(
        "goal", [{"maximize": "log(x[0] * y[0])"}, {"minimize": "1 / (x[0] * y[0])"}]
    )
    def test_answers_that_leave_the_formula_undefined_still_teach(self, goal):
        game = make([between(1, 60, 40)], budget=16, follower=SALES, **goal)
        best, _ = ending(game, lambda x: np.maximum(line(x), 0))
        assert best.x == pytest.approx([12], abs=0.3)

    def test_a_penalty_over_part_of_a_plane_hides_nothing(self):
        game = make([between(-1, 1, -0.8)] * 2, budget=24, minimize="y[0]")
        best, _ = ending(game, lambda x: [1e8 if x.sum() > 0.7 else ((x - [0.4, -0.2]) ** 2).sum()])
        assert best.x == pytest.approx([0.4, -0.2], abs=0.03)
        assert "no_answer" in codes(best)

    @pytest.mark.parametrize(
        ("code", "unit"),
        [(99_999, 700), (9_999, 1), (-999, 50), (1e6, 900), (-1e300, 1), (-50, 1e-4)],
    )
    def test_codes_for_failure_count_as_no_answer(self, code, unit):
        x = np.linspace(4, 23, 20)
        found = assess(self.game, x, np.where(x > 19, code, unit * line(x)))
        assert found.flagged == [16, 17, 18, 19]
        assert found.recommendation.x == pytest.approx([14], abs=0.05)

    @pytest.mark.parametrize(("high", "low"), [(6_000, 30), (999, 150), (1, 1e-4)])
    def test_a_real_plateau_is_no_code(self, high, low):
        x = np.linspace(4, 23, 20)
        found = assess(self.game, x, np.where(x < 13.5, high, low))
        assert found.flagged == []
        assert 12.5 < found.recommendation.x[0] < 13.5


@pytest.mark.parametrize(("lower", "upper", "peak"), [(1e-7, 10, 2e-5), (1, 1e9, 4e6)])
def test_a_range_of_many_decades_is_searched_by_ratios(lower, upper, peak):
    game = make([between(lower, upper, 5)], budget=14, minimize="y[0]")
    best, _ = ending(game, lambda x: np.log(x / peak) ** 2)
    assert best.x == pytest.approx([peak], rel=0.1)


def test_responses_over_many_decades_do_not_drown_the_smallest():
    game = make([between(-5, 25, 12)], budget=20, minimize="y[0]")
    best, _ = ending(game, lambda x: np.cosh(x - 2))
    assert (best.x[0], best.cost) == pytest.approx((2, 1), abs=0.1)


def test_a_study_of_yes_or_no_comes_out_right_without_being_declared():
    def chance(price):
        return expit((40 - price) / 4)

    rng = np.random.default_rng(0)
    game = make([between(2, 55, 10)], budget=200, **REVENUE)
    last = play(game, lambda x: rng.random(1) < chance(x))[-1]
    earned = last.best.x[0] * chance(last.best.x[0])
    # The best price, 32.2, earns 28.2.
    assert earned > 26.5
    assert last.best.cost == pytest.approx(earned, rel=0.15)
    assert last.outcome.assessment.flagged == []
