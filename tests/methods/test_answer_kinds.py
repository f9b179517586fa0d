"""Each kind of answer, declared or recognised, against simulated people whose means are known."""

import numpy as np
import pytest
from scipy.special import expit, softmax

from benchmarks.crowds import games
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from tests.methods.surrogate_play import assess, between, codes, make, predict, rows

PRICE = between(2, 40, 6)
GRID = np.linspace(2, 40, 381)
YES_NO, COUNT = {"type": "yes_no"}, {"type": "count"}
STARS = {"lower": 1, "upper": 5, "step": 1}


def prices(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.choice(np.linspace(2, 40, 39), count), rng


def chance(x):
    return expit((20 - x) / 4)


def rate(x):
    return 12 * np.exp(-x / 14)


def revenue(follower=None, formula="x[0] * y[0]", **fields):
    return make([PRICE], follower=follower, maximize=formula, **fields)


def check(found, value, within=0.1):
    """The x is nearly the best, its value is told truly, and no honest answer is flagged."""
    best = found.recommendation
    truth, (low, high) = value(best.x[0]), best.cost_interval
    assert truth > (1 - within) * value(GRID).max()
    # Twice the interval, so that a new stream of random numbers fails no test by chance.
    assert abs(best.cost - truth) < high - low < 8 * within * truth
    assert found.flagged == []
    return best


class TestYesOrNo:
    @pytest.mark.parametrize("follower", [YES_NO, {}, {"lower": 0, "upper": 1, "step": 1}])
    def test_rare_buyers_are_the_point_and_not_wild(self, follower):
        x, rng = prices(3_000)
        found = assess(revenue(follower), x, rng.random(3_000) < 0.06 * chance(x))
        assert codes(check(found, lambda x: 0.06 * x * chance(x))) == set()

    def test_a_handful_of_buyers_still_count(self):
        bought = np.arange(25) < np.c_[[8, 5, 3, 1]]
        found = assess(revenue(), np.repeat([6, 12, 18, 24], 25), bought.ravel())
        assert 1.6 < found.recommendation.cost < 3.2

    @pytest.mark.parametrize(("no", "yes"), [(2, 1), (-1, 1), (0, 999)])
    def test_other_codes_for_yes_and_no_work_too(self, no, yes):
        x, rng = prices(2_000)
        game = revenue(formula=f"x[0] * (y[0] - {no}) / ({yes - no})")
        found = assess(game, x, np.where(rng.random(2_000) < 0.1 * chance(x), yes, no))
        check(found, lambda x: 0.1 * x * chance(x))

    def test_if_nobody_buys_that_is_too_little_to_go_on(self):
        best = assess(revenue(YES_NO), np.linspace(4, 20, 40), np.zeros(40)).recommendation
        assert {"few_answers", "no_clear_gain"} <= codes(best)
        assert best.cost_interval[1] > 0.1


class TestChoices:
    @staticmethod
    def shares(x):
        return softmax(np.stack([4 - x / 4, 3 - x / 8, 2 + 0 * x, 0 * x], -1), axis=-1)[..., :3]

    @pytest.mark.parametrize("follower", [YES_NO | {"choice": "plan"}, {}])
    def test_shares_are_right_and_never_sum_past_one(self, follower):
        x, rng = prices(600)
        y = rng.multinomial(1, np.c_[self.shares(x), np.zeros(600)])[:, :3]
        game = make([PRICE], 3, follower=follower, maximize="x[0] * (y[0] + y[1])")
        check(assess(game, x, y), lambda x: x * self.shares(x)[..., :2].sum(axis=-1))
        mean, low, high = predict(game, rows(x, y), GRID[:, None])
        assert np.abs(mean - self.shares(GRID)).mean() < 0.04
        assert (mean.sum(axis=1) <= 1).all()
        assert 0 <= low.min() < high.max() <= 1

    @pytest.mark.parametrize("order", [[0, 1], [1, 0]])
    def test_a_smaller_plan_is_priced_to_sell_where_all_prefer_the_larger(self, order):
        crowd, rng = games.load("storage"), np.random.default_rng(0)
        x, spec = crowd.spread(3_000, rng), crowd.spec()
        y = crowd.answer(x, np.arange(len(x)), rng)
        spec["follower"] = [spec["follower"][place] for place in order]
        best = assess(Game(Spec.model_validate(spec)), x, y[:, order]).recommendation
        low, high = best.cost_interval
        assert crowd.gap(np.array(best.x)) < 0.1  # Selling only the larger plan leaves 0.28.
        assert abs(best.cost - crowd.value(np.array([best.x]))[0]) < high - low

    def test_questions_that_allow_several_yeses_are_no_choice(self):
        x, rng = prices(300)
        y = rng.random((300, 2)) < chance(x)[:, None]
        game = make([PRICE], 2, maximize="x[0] * (y[0] + y[1])")
        check(assess(game, x, y), lambda x: 2 * x * chance(x))


class TestCountsAndAmounts:
    @pytest.mark.parametrize("follower", [COUNT, {}])
    @pytest.mark.parametrize("excess", [1e-9, 0.7])
    def test_counts_get_the_scatter_that_they_show(self, follower, excess):
        x, rng = prices(600)
        y = rng.poisson(rate(x) * rng.gamma(1 / excess, excess, 600))
        best = check(assess(revenue(follower), x, y), lambda x: x * rate(x))
        mean = rate(best.x[0])
        assert best.noise == pytest.approx([np.sqrt(mean + excess * mean**2)], rel=0.2)

    @pytest.mark.parametrize("unit", [1e-14, 1e20, -1])
    def test_large_amounts_are_part_of_the_mean(self, unit):
        x, rng = prices(1_500)
        y = unit * rate(x) * rng.lognormal(-0.5, 1, 1_500)
        check(assess(revenue(formula=f"x[0] * y[0] / {unit}"), x, y), lambda x: x * rate(x))

    @pytest.mark.parametrize(("sign", "fee"), [(1, 0), (-1, 0), (1, -3)])
    def test_amounts_that_are_mostly_nil(self, sign, fee):
        x, rng = prices(2_000)
        spent = (rng.random(2_000) < 0.2 * chance(x)) * x * rng.gamma(3, 1 / 3, 2_000)
        found = assess(revenue(formula=f"{sign} * y[0] - {fee}"), x, sign * spent + fee)
        assert codes(check(found, lambda x: 0.2 * x * chance(x))) == set()

    def test_rare_gains_and_losses_are_not_wild(self):
        x, rng = prices(1_000)
        y = (rng.random(1_000) < 0.1) * rng.normal(8, 6, 1_000)
        found = assess(revenue(formula="y[0] - (x[0] - 9)**2"), x, y)
        assert (found.flagged, found.recommendation.cost) == ([], pytest.approx(0.8, abs=0.35))

    def test_one_refund_does_not_make_the_rare_sales_wild(self):
        x, rng = prices(2_000)
        y = (rng.random(2_000) < 0.1 * chance(x)) * rng.gamma(3, 1 / 3, 2_000)
        y[0] = -0.5
        found = assess(revenue(), x, y)
        check(found, lambda x: 0.1 * x * chance(x), within=0.15)

    @pytest.mark.parametrize("code", [99, -99, 999])
    def test_a_surveys_code_for_dont_know_is_no_answer(self, code):
        x, rng = prices(300)
        y = rng.poisson(rate(x) / 3)
        y[::10] = code
        found = assess(revenue(), x, y)
        assert found.flagged == [*range(0, 300, 10)]
        assert found.recommendation.cost == pytest.approx(14 * rate(14) / 3, rel=0.2)

    @pytest.mark.parametrize("follower", [STARS, STARS | COUNT])
    def test_ratings_stay_within_their_scale(self, follower):
        x, rng = prices(300)
        y = 1 + rng.binomial(4, chance(x))
        y[[x.argmin(), x.argmax()]] = 1, 5
        game = revenue(follower, "x[0] * (y[0] - 1)")
        check(assess(game, x, y), lambda x: 4 * x * chance(x))
        _, low, high = predict(game, rows(x, y), GRID[:, None])
        assert 1 <= low.min() < high.max() <= 5

    @pytest.mark.parametrize("declared", [True, False])
    def test_several_kinds_share_a_game(self, declared):
        x, rng = prices(500)
        kinds = [{}, YES_NO, COUNT, STARS] if declared else [{}, {}, {}, STARS]
        spec = {
            "leader": [{"name": "price", **PRICE}],
            "follower": [{"name": f"b{j}", **kind} for j, kind in enumerate(kinds)],
            "maximize": "y[0] + price * (4 * y[1] + y[2] + y[3] - 1)",
        }
        y = np.c_[
            rng.normal(10 - x, 0.5),
            rng.random(500) < chance(x),
            rng.poisson(rate(x)),
            1 + rng.binomial(4, chance(x)),
        ]
        found = assess(Game(Spec.model_validate(spec)), x, y)
        best = check(found, lambda x: 10 - x + x * (8 * chance(x) + rate(x)))
        p, mean = chance(best.x[0]), rate(best.x[0])
        scatter = np.sqrt([0.25, p * (1 - p), mean, 4 * p * (1 - p)])
        assert best.noise == pytest.approx(scatter, rel=0.2)


@pytest.mark.parametrize("name", ["trade_in", "storage", "scooters", "arcade"])
def test_a_crowd_gets_the_same_advice_with_no_type_declared(name):
    crowd, rng = games.load(name), np.random.default_rng(0)
    x, who = crowd.spread(40, rng).repeat(4, axis=0), np.arange(160) % 30
    y = crowd.answer(x, who, rng)
    typed, plain = (assess(Game(Spec(**crowd.spec(plain))), x, y) for plain in (False, True))
    assert plain.recommendation == typed.recommendation
    assert plain.flagged == []


class TestWhoAnswers:
    def test_many_answers_from_a_few_people_are_worth_fewer(self):
        x, rng = prices(600)
        person = np.arange(600) % 12
        habit = rng.lognormal(0, 0.5, 12)
        y = rng.poisson(rate(x) * habit[person])
        few, many = (
            np.ptp(assess(revenue(COUNT), x, y, who).recommendation.cost_interval)
            for who in (person, np.arange(600))
        )
        # Twelve habits give their mean to about a seventh, and a 90% interval spans 3.3 of those.
        assert 0.25 < few / (14 * rate(14) * habit.mean()) < 0.9
        assert few > 2 * many

    @pytest.mark.parametrize("follower", [YES_NO, {}])
    def test_a_row_with_a_size_is_worth_that_many_rows(self, follower):
        x, size = np.arange(4.0, 37, 4), 1_200
        yeses = np.round(size * 0.1 * chance(x))
        single = (np.arange(size) < yeses[:, None]).ravel()
        apart = assess(revenue(follower), x.repeat(size), single).recommendation
        pooled = assess(revenue(follower), x, yeses / size, size=size).recommendation
        assert pooled.x == pytest.approx(apart.x, abs=0.7)
        assert pooled.cost_interval == pytest.approx(apart.cost_interval, rel=0.05)

    def test_sizes_weigh_measurements_and_their_unit_does_not_matter(self):
        x, rng = prices(40)
        size = np.resize([1, 100], 40)
        y = rng.normal(15 - x, 4 / np.sqrt(size))
        few, many = (assess(revenue(), x, y, size=size * k).recommendation for k in (1, 2_000))
        assert few.x == pytest.approx([7.5], abs=0.2)
        assert few.noise == pytest.approx([4], rel=0.35)
        assert many.cost_interval == pytest.approx(few.cost_interval, rel=1e-3)


class TestScreening:
    @pytest.mark.parametrize(
        "noise",
        [
            lambda rng, count: rng.lognormal(0, 1, count) - np.exp(0.5),
            lambda rng, count: np.exp(0.5) - rng.lognormal(0, 1, count),
            lambda rng, count: rng.exponential(2, count) - 2,
            lambda rng, count: rng.standard_t(3, count),
        ],
    )
    def test_a_long_tail_is_not_cut_off(self, noise):
        x, rng = prices(1_500)
        errors = noise(rng, 1_500)
        flagged = assess(revenue(), x, 20 - x + errors).flagged
        assert len(flagged) < 0.005 * 1_500
        shift = np.delete(errors, flagged).mean() - errors.mean()
        assert abs(shift) < errors.std() / np.sqrt(1_500)

    @pytest.mark.parametrize(
        ("follower", "draw"),
        [
            ({}, lambda mean, rng: rng.normal(mean, 1)),
            ({}, lambda mean, rng: mean * rng.lognormal(0, 0.2, len(mean))),
            (COUNT, lambda mean, rng: rng.poisson(mean)),
        ],
    )
    def test_slipped_decimal_points_are_caught(self, follower, draw):
        x, rng = prices(150)
        y = draw(40 * rate(x), rng).astype(float)
        y[[10, 70, 130]] = np.round(y[[10, 70, 130]] * [10, 100, 0.1])
        found = assess(revenue(follower), x, y)
        assert found.flagged == [10, 70, 130]
        assert found.recommendation.cost == pytest.approx(40 * 14 * rate(14), rel=0.05)


class TestAveragingCosts:
    """Each has a formula that flatters at the mean answer, and that formula's true mean."""

    @staticmethod
    def days(x, rng):
        return rng.exponential(rate(x)), "x[0] * min(y[0], 5)"

    @staticmethod
    def sold(x):
        return x * rate(x) * -np.expm1(-5 / rate(x))

    def test_a_stock_limit_is_judged_by_each_days_demand(self):
        x, rng = prices(1_500)
        y, formula = self.days(x, rng)
        best = check(assess(revenue({}, formula, average="costs"), x, y), self.sold, 0.04)
        assert codes(best) == set()

    def test_whether_any_are_bought_is_a_chance(self):
        x, rng = prices(1_500)
        game = revenue(COUNT, "x[0] * min(y[0], 1)", average="costs")
        found = assess(game, x, rng.poisson(2 * chance(x)))
        check(found, lambda x: x * -np.expm1(-2 * chance(x)), 0.04)

    def test_a_cap_on_rare_amounts_bites_on_each(self):
        x, rng = prices(2_000)
        game = revenue({}, "x[0] * min(y[0], 30)", average="costs")
        found = assess(game, x, (rng.random(2_000) < 0.3 * chance(x)) * rng.uniform(60, 90, 2_000))
        check(found, lambda x: 9 * x * chance(x))

    @pytest.mark.parametrize("average", [None, "responses"])
    def test_a_choice_that_matters_is_pointed_out_until_it_is_made(self, average):
        x, rng = prices(400)
        y, formula = self.days(x, rng)
        best = assess(revenue({}, formula, average=average), x, y).recommendation
        assert best.cost > 1.2 * self.sold(best.x[0])
        assert ("average_not_chosen" in codes(best)) == (average is None)
