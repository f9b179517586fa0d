"""Context, drift, guards and earning, on the surrogate alone."""

from dataclasses import replace

import numpy as np
import pytest

from firstmover.game.errors import InputError
from firstmover.methods import surrogate
from firstmover.methods.surrogate.decisions import information
from tests.methods.surrogate_play import between, codes, make, noisy, opening, play, rows

PRICE = between(2, 20, 5)
SALES = {"follower": {"lower": 0}, "maximize": "(a0 - 2) * b0"}
HEAT = [{"name": "heat", "lower": 10, "upper": 30}]
NOTHING = np.empty((0, 1))


def sales(price, worth=16, visitors=10):
    """The best price is `worth / 2 + 1`."""
    return visitors * np.maximum(worth - price, 0.05)


def jittered(mean, rng, spread=0.06):
    return mean * rng.gamma(spread**-2, spread**2, np.shape(mean))


def history(x, y, context=None):
    context = np.empty((len(x), 0)) if context is None else np.c_[context].astype(float)
    return replace(rows(x, y), context=context, order=np.arange(len(x)))


def advisor(game, evidence):
    return surrogate.advisor(game, opening(game), evidence)


def advice(game, evidence, context=()):
    return advisor(game, evidence).recommend(np.array(context, float))


def test_high_prices_on_busy_days_do_not_read_as_rising_demand():
    rng = np.random.default_rng(0)
    heat = rng.uniform(10, 30, 200)
    price = 2 + 0.3 * heat + rng.normal(0, 0.9, 200)
    sold = jittered(sales(price, visitors=np.exp(heat / 9)), rng)
    assert np.corrcoef(price, sold)[0, 1] > 0.4
    found = advice(make([PRICE], context=HEAT, **SALES), history(price, sold, heat), [22])
    assert found.x == pytest.approx([9], abs=0.8)
    assert found.context == {"heat": 22}


@pytest.mark.parametrize("goal", ["learn", "earn"])
def test_the_best_x_is_a_rule_of_the_category(goal):
    rng = np.random.default_rng(1)
    price, weekend = rng.uniform(4, 13, 120), np.arange(120) % 3 == 0
    sold = jittered(sales(price, np.where(weekend, 21, 14)), rng)
    game = make(
        [PRICE], context=[{"name": "day", "categories": ["work", "rest"]}], goal=goal, **SALES
    )
    fitted = advisor(game, history(price, sold, np.c_[~weekend, weekend]))
    best = [fitted.recommend(game.context.encode({"day": day})).x[0] for day in ("work", "rest")]
    assert best == pytest.approx([8, 11.5], abs=0.7)


def test_a_context_that_only_the_formula_uses_leaves_an_exact_follower_exact():
    rng = np.random.default_rng(2)
    price, unit_cost = rng.uniform(2, 15, 30), rng.uniform(1, 5, 30)
    context = [{"name": "unit_cost"}]
    game = make([PRICE], context=context, maximize="(a0 - unit_cost) * b0")
    found = advice(game, history(price, sales(price), unit_cost), [4])
    assert found.x == pytest.approx([10], abs=0.01)


def test_a_context_unlike_any_seen_is_a_caution():
    rng = np.random.default_rng(3)
    price, heat = rng.uniform(4, 13, 40), rng.uniform(10, 15, 40)
    evidence = history(price, jittered(sales(price), rng), heat)
    game = make([PRICE], context=HEAT, **SALES)
    assert "beyond_data" in codes(advice(game, evidence, [29]))
    assert "beyond_data" not in codes(advice(game, evidence, [12]))


def test_a_signed_response_is_followed_through_its_context():
    rng = np.random.default_rng(4)
    x, heat = rng.uniform(2, 20, 80), rng.uniform(10, 30, 80)
    game = make([PRICE], context=HEAT, minimize="b0^2")
    found = advice(game, history(x, rng.normal(x - heat / 2, 0.3), heat), [26])
    assert found.x == pytest.approx([13], abs=0.3)


def changing(worth, seed=5, **spec):
    rng = np.random.default_rng(seed)
    price = rng.uniform(4, 11, len(worth))
    return advice(
        make([PRICE], **SALES, **spec), history(price, jittered(sales(price, worth), rng))
    )


def test_a_jump_is_followed_and_announced():
    found = changing(np.r_[np.full(70, 20), np.full(12, 13)], drift=True)
    assert found.x == pytest.approx([7.5], abs=0.8)
    (jump,) = [caution.message for caution in found.cautions if caution.code == "jump"]
    assert "12 answers ago" in jump


def test_a_slow_change_is_followed():
    found = changing(np.linspace(21, 13, 150), drift=True)
    assert found.x == pytest.approx([7.5], abs=0.6)


def test_a_season_is_carried_on_to_the_next_play():
    worth = 17 + 4 * np.sin(2 * np.pi * np.arange(127) / 24)
    assert changing(worth[:-1], drift=True).x == pytest.approx([worth[-1] / 2 + 1], abs=0.7)


@pytest.mark.parametrize("seed", range(3))
def test_drift_is_a_caution_only_where_the_answers_show_it(seed):
    assert "drift" in codes(changing(np.linspace(20, 15, 80), seed))
    assert not {"drift", "jump"} & codes(changing(np.full(80, 16), seed))
    assert not {"drift", "jump"} & codes(changing(np.full(80, 16), seed, drift=True, goal="earn"))


def test_a_slipped_decimal_point_is_no_jump():
    rng = np.random.default_rng(6)
    price = rng.uniform(6, 11, 60)
    sold = jittered(sales(price), rng)
    sold[[20, -1]] *= 10
    game = make([PRICE], goal="earn", drift=True, **SALES)
    found = surrogate.assess(game, opening(game), history(price, sold))
    assert found.flagged == [20, 59]
    assert found.recommendation.x == pytest.approx([9], abs=0.8)


def test_a_slip_at_a_new_price_is_caught_and_a_collapse_there_is_believed():
    rng = np.random.default_rng(6)
    price = np.r_[rng.uniform(4, 7, 60), 9]
    sold, game = jittered(sales(price), rng), make([PRICE], goal="earn", **SALES)
    for factor, flagged in (10, [60]), (0.1, []):
        told = history(price, sold * np.where(price == 9, factor, 1))
        assert surrogate.assess(game, opening(game), told).flagged == flagged


def test_years_of_plays_are_fitted_by_a_bounded_number_of_them():
    rng = np.random.default_rng(7)
    price = rng.uniform(6, 11, 3_000)
    game = make([PRICE], goal="earn", drift=True, **SALES)
    fitted = advisor(game, history(price, jittered(sales(price), rng)))
    assert len(fitted.belief.evidence.x) <= 300
    found, earned = fitted.recommend(np.empty(0)), ((price - 2) * sales(price) - 330).sum()
    assert found.x == pytest.approx([9], abs=0.5)
    assert found.earned == pytest.approx(earned, rel=0.15)


def test_the_recommendation_keeps_a_guard_with_a_stated_chance():
    game = make([PRICE], budget=40, constraints=["b0 >= 90"], **SALES)
    found = play(game, noisy(sales, 2))[-1].best
    assert 6.75 < found.x[0] <= 7.02
    (guard,) = found.guards
    assert guard.constraint == "b0 >= 90"
    assert 0.85 < guard.probability < 1


def test_a_guard_that_nothing_meets_is_said_so():
    rng = np.random.default_rng(8)
    price = rng.uniform(2, 15, 40)
    game = make([PRICE], constraints=["b0 >= 400"], **SALES)
    found = advice(game, history(price, jittered(sales(price), rng)))
    assert found.guards[0].probability < 0.05
    assert "guard_at_risk" in codes(found)
    assert found.x[0] < 3


@pytest.mark.parametrize("step", [None, 0.25])
def test_no_probe_breaks_a_curved_constraint_on_x(step):
    side = between(0, 4, 1, step=step)
    game = make([side, side], budget=36, constraints=["a0^2 + a1^2 <= 8"], maximize="b0")
    rounds = play(game, noisy(lambda x: x[:1] + x[1:], 0.02))
    assert ((rounds[-1].evidence.x ** 2).sum(axis=1) <= 8).all()
    assert rounds[-1].best.x == pytest.approx([2, 2], abs=0.15)


def test_a_constraint_on_the_context_binds_the_first_play_and_can_refuse_it():
    context = [{"name": "floor"}]
    game = make([PRICE], context=context, constraints=["a0 >= floor"], goal="earn", **SALES)
    fitted, rng = advisor(game, history(NOTHING, NOTHING, NOTHING)), np.random.default_rng(0)
    assert fitted.propose(np.array([3.0]), 1, NOTHING, rng) == [[5]]
    assert 8 <= fitted.propose(np.array([8.0]), 1, NOTHING, rng)[0, 0] < 8.2
    with pytest.raises(InputError, match="no x seems to meet a0 >= floor"):
        fitted.propose(np.array([25.0]), 1, NOTHING, rng)


def test_with_every_play_retracted_the_advice_is_the_start_within_the_guards():
    context = [{"name": "floor"}]
    game = make([PRICE], context=context, constraints=["a0 >= floor"], goal="earn", **SALES)
    moved = replace(opening(game), x=np.array([12.0]))
    fitted = surrogate.advisor(game, moved, history(NOTHING, NOTHING, NOTHING))
    assert fitted.propose(np.array([3.0]), 1, NOTHING, np.random.default_rng(0)) == [[5]]
    assert fitted.recommend(np.array([3.0])).x == [5]
    found = fitted.recommend(np.array([8.0]))
    assert 8 <= found.x[0] < 8.2
    assert codes(found) == {"few_answers"}


def earning(start=5, days=25, seed=0, **spec):
    game = make([between(2, 20, start)], budget=days, goal="earn", **SALES, **spec)
    rng = np.random.default_rng(seed)
    last = play(game, lambda x: jittered(sales(x), rng))[-1]
    price = last.evidence.x[:, 0]
    return price, (price - 2) * sales(price) - (start - 2) * sales(start), last.best


def test_earning_starts_at_the_start_steps_out_and_reports_its_gain():
    price, gains, found = earning()
    assert price[0] == 5
    assert price[1] <= 5 + 0.2 * 18 + 1e-9
    assert gains.sum() > 0.8 * 160 * len(price)
    assert found.earned_interval[0] < gains.sum() < found.earned_interval[1]


def test_earning_does_not_stay_at_a_bound_that_noisy_answers_sent_it_to():
    rng = np.random.default_rng(11)
    counted = {"follower": {"type": "count"}, "maximize": "(a0 - 1.5) * b0"}
    game = make([between(1.8, 7, 6.5)], budget=30, goal="earn", **counted)
    last = play(game, lambda x: rng.poisson(70 * (x / 3) ** -2.3))[-1]
    assert np.median(last.evidence.x[-10:]) < 4


def test_plays_keep_a_guard():
    price, gains, _ = earning(constraints=["b0 >= 85"])
    assert (sales(price) < 0.98 * 85).sum() <= 1
    assert gains[-10:].mean() > 100


@pytest.mark.parametrize("seed", range(3))
def test_max_loss_caps_what_is_given_up_from_a_start_that_is_already_best(seed):
    _, gains, _ = earning(start=9, days=15, seed=seed, max_loss=40)
    assert gains.cumsum().min() >= -40


def test_a_crowd_that_answers_yes_or_no_earns_in_growing_rounds():
    rng = np.random.default_rng(9)
    follower, formula = {"type": "yes_no"}, "(a0 - 2) * b0"
    game = make([PRICE], budget=200, follower=follower, maximize=formula, goal="earn")
    rounds = play(game, lambda x: 1.0 * (rng.random(1) < sales(x) / 140))
    assert len(rounds) < 70
    assert np.median(rounds[-1].evidence.x[100:]) == pytest.approx(9, abs=2)


def test_questions_in_flight_are_not_asked_again():
    game = make([between(0, 1, 0.5)] * 2, budget=36, minimize="(b0 - 0.4)^2 + (a1 - 0.5)^2")
    rng = np.random.default_rng(10)
    x = rng.random((12, 2))
    fitted = advisor(game, history(x, rng.normal(x[:, 0] ** 2, 0.05)))
    analysis, options = fitted.analysis(), rng.random((50, 2))

    def first(in_flight):
        menu = information.menu(analysis, options, in_flight, rng)
        return information.pick(menu, menu.doubt, 1, np.zeros(50))[0]

    alone = first(x[:0])
    assert first(options[[alone] * 30]) != alone
