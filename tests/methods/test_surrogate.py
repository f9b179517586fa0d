"""The surrogate method, played on small games whose best x is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from firstmover.methods import surrogate
from firstmover.methods.surrogate.shapes.kinks.chain import Chain
from tests.methods.surrogate_play import (
    PRICE,
    PROFIT,
    assess,
    between,
    codes,
    demand,
    make,
    noisy,
    opening,
    play,
    predict,
    rows,
    survey,
)


class TestFindingTheBest:
    def test_exact_smooth_responses_give_the_best_x_precisely(self):
        game = make([between(-2, 2, -1)] * 2, 2, 60, minimize="(y[0] - 2)**2 + (y[1] - 0.5)**2")
        rounds = play(game, lambda x: [np.exp(x[0]), np.sin(x[0] + x[1] / 2)])
        assert rounds[-1].best.x == pytest.approx([np.log(2), np.pi / 3 - np.log(4)], abs=1e-3)

    def test_a_linear_follower_is_probed_at_an_extreme(self):
        last = play(make([PRICE], budget=40, **PROFIT), noisy(demand, 0.2))[-1]
        assert last.best.x == pytest.approx([6], abs=0.06)
        # The profit's slope at 6 is y + 4y', which is y at 10. So that is the place to ask.
        assert np.mean(last.evidence.x == 10) > 0.2
        assert last.best.noise == pytest.approx([0.2], rel=0.4)

    def test_a_best_x_on_a_kink_is_found(self):
        game = make([PRICE], budget=40, maximize="x[0] * y[0]")
        last = play(game, noisy(lambda x: np.minimum(5, 26 - 3 * x), 0.05))[-1]
        assert last.best.x == pytest.approx([7], abs=0.03)

    def test_a_threshold_is_approached_from_its_good_side(self):
        buyer = noisy(lambda x: np.where(x < 6.3, 5.0, 1.0), 0.1)
        assert 6.28 < play(make([PRICE], budget=36, **PROFIT), buyer)[-1].best.x[0] < 6.3

    def test_a_better_basin_beyond_a_plateau_is_found(self):
        game = make([between(0, 10, 1)], budget=30, minimize="0.2 * x[0] - y[0]")
        last = play(game, noisy(lambda x: 4 * np.exp(-((x - 8) ** 2)), 0.05))[-1]
        assert last.best.x == pytest.approx([8], abs=0.2)

    def test_limits_that_bind_together_are_learnt(self):
        def respond(x):
            return [max(0, x[0] - 0.5, x[1] - x[0] / 2 - 0.3)]

        game = make([between(0, 1, 0.1)] * 2, minimize="5 * y[0] - x[0] - x[1]")
        best = assess(game, *survey(game, respond, 80, 0.002)).recommendation
        assert best.x == pytest.approx([0.5, 0.55], abs=0.01)

    def test_market_shares_are_learnt_together(self):
        def respond(x):
            appeal = np.exp(np.array([3, 2.5, 3.5]) - 0.7 * x)
            return 100 * appeal / (1 + appeal.sum())

        game = make([between(1, 10, 2)] * 3, 3, maximize="x[0]*y[0] + x[1]*y[1] + x[2]*y[2]")
        best = assess(game, *survey(game, respond, 60, 0.5)).recommendation
        # Under a logit, the best prices are all equal: p = (1 + sum of appeals) / 0.7.
        assert best.x == pytest.approx([4.77] * 3, abs=0.05)

    @pytest.mark.parametrize(("goods", "responses"), [(12, 120), (24, 200)])
    def test_large_markets_are_learnt_too(self, goods, responses):
        quality = np.linspace(1, 2, goods)

        def respond(x):
            appeal = np.exp(quality - 0.7 * x)
            return 100 * appeal / (1 + appeal.sum())

        revenue = " + ".join(f"x[{i}] * y[{i}]" for i in range(goods))
        game = make([between(1, 9, 2)] * goods, goods, maximize=revenue)
        best = assess(game, *survey(game, respond, responses, 0.05)).recommendation
        price = brentq(lambda p: 0.7 * p - 1 - np.exp(quality - 0.7 * p).sum(), 1, 9)
        assert best.x == pytest.approx([price] * goods, abs=0.05)

    def test_constant_elasticities_are_learnt(self):
        elasticity = np.array([2.0, 3.0])
        game = make([between(1, 10, 5)] * 2, 2, maximize="(x[0] - 2) * y[0] + (x[1] - 2) * y[1]")
        x, y = survey(game, lambda x: 1000 * x**-elasticity, 40, 0.5)
        assert assess(game, x, y).recommendation.x == pytest.approx([4, 3], abs=0.05)

    def test_flows_that_must_balance_are_predicted_to(self):
        def respond(x):
            first, second = np.tanh(3 * x[0] * x[1]), np.sin(3 * x[0] - x[1])
            return [first, second, 1 - first - second, first - second]

        game = make([between(0, 1, 0.5)] * 2, 4, minimize="y[0] + y[1]")
        evidence = rows(*survey(game, respond, 60, 0.03))
        points = np.random.default_rng(1).uniform(0.1, 0.9, (50, 2))
        y, low, high = predict(game, evidence, points)
        # Apart from a plane, the imbalance is a small part of any one flow's doubt.
        _, (left,), *_ = np.linalg.lstsq(np.c_[points, np.ones(50)], y[:, :3].sum(axis=1))
        assert np.sqrt(left / 50) < np.median(high - low) / 20

    def test_a_lopsided_kink_is_approached_from_its_gentle_side(self):
        game = make([PRICE], budget=40, minimize="x[0] / 50 - y[0]")
        ends = [
            play(game, noisy(lambda x: np.minimum(x - 0.05 * x**2, 3.2), 0.05, seed))[-1].best.x[0]
            for seed in range(3)
        ]
        assert 4 < np.median(ends) < 4.4

    def test_many_outputs_share_what_they_show(self):
        influence = np.random.default_rng(1).normal(size=(40, 3))
        cost = " + ".join(f"y[{j}]**2" for j in range(40))
        game = make([between(-1, 1, 0.9)] * 3, 40, minimize=cost)
        x, y = survey(game, lambda x: influence @ (x - 0.25), 60, 0.1)
        best = assess(game, x, y).recommendation
        assert best.x == pytest.approx([0.25] * 3, abs=0.02)
        assert np.median(best.noise) == pytest.approx(0.1, rel=0.2)

    def test_many_variables_need_little_more_than_one_response_each(self):
        influence = np.random.default_rng(1).normal(size=(2, 30))
        game = make([between(-1, 1, 0)] * 30, 2, minimize="y[0] + y[1]")
        best = assess(game, *survey(game, lambda x: influence @ x, 50, 0)).recommendation
        assert best.x == (-np.sign(influence.sum(axis=0))).tolist()


class TestTheLeadersSet:
    def test_an_unbounded_variable_travels_far_beyond_its_scale(self):
        game = make([{"start": 0, "scale": 1}], budget=40, minimize="(y[0] - 1000)**2")
        assert play(game, noisy(lambda x: 2 * x, 0.1))[-1].best.x == pytest.approx([500], abs=0.2)

    def test_a_cost_without_a_best_value_fails_with_advice(self):
        game = make(
            [{"start": 0}], budget=200, minimize="y[0]", method={"kind": "surrogate", "width": 3}
        )
        assert "bounds" in play(game, lambda x: x)[-1].outcome.failure

    def test_units_do_not_matter_and_a_fixed_variable_stays(self):
        leader = [between(0, 1e-6, 1e-7), between(4, 4, 4), between(1e9, 2e9, 1.1e9)]
        cost = "(y[0] * 1e8 - 7)**2 + (y[1] / 1e12 - 6)**2"
        last = play(make(leader, 2, 14, minimize=cost), lambda x: [x[0] / 10, 1e3 * x[1] * x[2]])[
            -1
        ]
        assert last.best.x == pytest.approx([7e-7, 4, 1.5e9], rel=1e-3)

    def test_equalities_and_inequalities_hold(self):
        limits = ["x[0] + x[1] + x[2] == 6", "x[0] - x[1] <= 1"]
        cost = "(y[0] - 9)**2 + (y[1] - 1)**2 + (y[2] - 2)**2"
        game = make([{"lower": 0, "start": 2}] * 3, 3, 14, minimize=cost, constraints=limits)
        assert play(game, lambda x: x)[-1].best.x == pytest.approx([3.5, 2.5, 0], abs=0.01)

    def test_only_multiples_of_a_step_are_played(self):
        last = play(make([between(0, 10, 3.5, step=0.35)], budget=15, **PROFIT), demand)[-1]
        assert set(last.evidence.x.ravel()) <= {count * 35 / 100 for count in range(29)}
        assert last.best.x == [5.95]

    def test_steps_and_a_budget_hold_together(self):
        leader, limits = [between(0, 9, 1, step=1)] * 2, ["2 * x[0] + 3 * x[1] <= 17"]
        game = make(leader, 2, 14, maximize="y[0] * y[1]", constraints=limits)
        last = play(game, lambda x: x)[-1]
        assert (last.evidence.x == last.evidence.x.round()).all()
        assert last.best.x == [4, 3]

    def test_max_move_is_kept_on_the_way(self):
        game = make([between(0, 10, 3, max_move=0.5)], budget=30, **PROFIT)
        assert play(game, noisy(demand, 0.02))[-1].best.x == pytest.approx([6], abs=0.1)

    def test_places_where_the_cost_is_undefined_are_avoided(self):
        game = make([between(0, 20, 3)], budget=20, maximize="log(x[0] - 2) + log(y[0])")
        assert play(game, noisy(demand, 0.05))[-1].best.x == pytest.approx([6], abs=0.1)


class TestPeople:
    game = make([PRICE], **PROFIT)

    def test_wild_answers_are_flagged_and_ignored(self):
        x, y = survey(self.game, demand, 60, 0.1)
        y[[5, 20, 41]] = [10 * y[5], y[20] / 10, y[41] + 6]
        found = assess(self.game, x, y)
        assert found.flagged == [5, 20, 41]
        assert found.recommendation.x == pytest.approx([6], abs=0.03)

    def test_an_enormous_answer_does_no_harm(self):
        x, y = survey(self.game, demand, 40, 0.1)
        y[7] = 1e300
        found = assess(self.game, x, y)
        assert found.flagged == [7]
        assert found.recommendation.x == pytest.approx([6], abs=0.05)

    def test_a_wild_answer_far_from_the_others_is_caught(self):
        asked, honest = [], noisy(lambda x: 30 * np.exp(-x / 4), 0.1)

        def respond(x):
            asked.append(x)
            return honest(x) + 15 * (len(asked) == 2)

        last = play(make([PRICE], budget=30, **PROFIT), respond)[-1]
        assert last.outcome.assessment.flagged == [1]
        assert last.best.x == pytest.approx([6], abs=0.3)

    def test_a_doubtful_last_answer_cannot_undo_the_rest(self):
        profit = " + ".join(f"(x[{i}] + 2) * y[{i}]" for i in range(3))
        game = make([between(-1, 1, 0.5)] * 3, 3, maximize=profit)
        rng = np.random.default_rng(0)
        x = np.vstack([rng.uniform(-1, 0.3, (40, 3)), np.ones(3)])
        appeal = np.exp(-2 * x)
        y = rng.normal(100 * appeal / (1 + appeal.sum(axis=1, keepdims=True)), 0.5)
        y[-1] += 90
        evidence = replace(rows(x, y), probe=np.r_[np.full(40, -1), 0])
        last = replace(opening(game), probes_left=0)
        best = surrogate.close(game, last, x[-1:], evidence).assessment.recommendation
        assert best.x == pytest.approx([0] * 3, abs=0.05)

    def test_a_surprise_that_repeats_is_believed(self):
        x = np.r_[np.linspace(0, 10, 40), 5, 5][:, None]
        y = np.random.default_rng(0).normal(np.where(x == 5, 9, 1), 0.05)
        assert assess(self.game, x[:-1], y[:-1]).flagged == [40]
        assert assess(self.game, x, y).flagged == []

    def test_rounded_answers_are_not_taken_for_exact_ones(self):
        last = play(make([PRICE], budget=30, **PROFIT), lambda x: np.round(demand(x)))[-1]
        assert 0.2 < last.best.noise[0] < 0.5
        assert last.best.x == pytest.approx([6], abs=0.3)

    def test_answers_stuck_at_a_bound_are_not_wild(self):
        game = make([between(0, 30, 3)], follower={"lower": 0}, **PROFIT)
        x, y = survey(game, demand, 60, 0.3)
        found = assess(game, x, np.maximum(y, 0))
        assert found.flagged == []
        assert found.recommendation.x == pytest.approx([6], abs=0.15)

    def test_offsets_between_followers_do_not_read_as_slope(self):
        person = np.repeat(np.arange(6), 5)
        x = (1.5 * person + np.tile(np.linspace(0, 2, 5), 6))[:, None]
        offsets = np.array([-3, -2, -1, 1, 2, 3])[person, None]
        y = np.random.default_rng(0).normal(20 - 2 * x + offsets, 0.05)
        assert assess(self.game, x, y, person).recommendation.x == pytest.approx([6], abs=0.1)

    def test_repeated_answers_from_few_people_leave_honest_doubt(self):
        rng = np.random.default_rng(0)
        person, x = np.repeat(np.arange(40), 30), np.tile([0.0, 50, 100], 400)[:, None]
        generosity = rng.normal(0, 0.3, 40)
        generosity += 1 / 3 - generosity.mean()
        y = x * (generosity[person, None] + rng.normal(0, 0.1, x.shape))
        game = make([between(0, 100, 50)], maximize="100 - x[0] + 3 * y[0] + x[0] / 20")
        found = assess(game, x, y, person)
        # The start itself may be recommended, and its gain over itself is just 0.
        low, high = found.recommendation.gain_interval
        assert low <= 0 <= high
        assert "no_clear_gain" in codes(found.recommendation)
        assert found.flagged == []
        _, low, high = predict(game, rows(x, y, person), x[2:3])
        # The standard error is 100 · 0.3 / √40 ≈ 4.7. Counting answers would give 1.6.
        assert 10 < (high - low).item() < 24


class TestWhatItReports:
    def test_intervals_mostly_cover_the_truth(self):
        game, covered = make([PRICE], **PROFIT), []
        for seed in range(30):
            x, y = survey(game, demand, 15, 1, seed)
            # Both the final fit and the quick one between rounds, which takes half as long.
            if seed % 3:
                best = surrogate.advisor(game, opening(game), rows(x, y)).recommend(np.empty(0))
            else:
                best = assess(game, x, y).recommendation
            profit = (best.x[0] - 2) * demand(np.array(best.x))[0]
            covered.append(best.cost_interval[0] <= profit <= best.cost_interval[1])
            covered.append(best.gain_interval[0] <= profit - 14 <= best.gain_interval[1])
        assert 0.8 <= np.mean(covered) < 1

    def test_cost_gradient_and_gain_are_of_the_formula_as_written(self):
        first = play(make([PRICE], budget=12, **PROFIT), demand)[0]
        assert first.outcome.cost == pytest.approx(14, rel=0.05)
        assert first.outcome.gradient == pytest.approx([12], rel=0.05)
        assert first.best.gain == pytest.approx(18, rel=0.05)

    def test_it_stops_when_little_is_left_to_gain(self):
        game = make([PRICE], stop={"max_responses": 200, "min_gain": 0.01}, **PROFIT)
        last = play(game, noisy(demand, 0.2))[-1]
        assert "0.01" in last.outcome.converged
        assert len(last.evidence.x) < 100
        assert 2 * (last.best.x[0] - 6) ** 2 < 0.01

    def test_the_predicted_band_holds_the_follower(self):
        game, points = make([PRICE], **PROFIT), np.array([[1.0], [9.0]])
        evidence = rows(*survey(game, demand, 40, 0.2))
        mean, low, high = predict(game, evidence, points)
        assert mean == pytest.approx(20 - 2 * points, abs=0.15)
        assert ((low < mean) & (mean < high) & (high - low < 0.4)).all()

    def test_old_responses_count_past_the_cap(self):
        game = make([PRICE], **PROFIT)
        best = assess(game, *survey(game, demand, 10_000, 2)).recommendation
        # The few hundred that fit under the cap would leave an interval over 1.5 wide.
        assert np.ptp(best.cost_interval) < 0.5
        assert best.x == pytest.approx([6], abs=0.04)

    def test_wild_answers_are_found_past_the_cap(self):
        game = make([PRICE], **PROFIT)
        x, y = survey(game, demand, 3_000, 0.2)
        y[::20] += 30
        found = assess(game, x, y)
        assert found.flagged == list(range(0, 3_000, 20))
        assert found.recommendation.x == pytest.approx([6], abs=0.01)


class TestRounds:
    @pytest.mark.parametrize("budget", [1, 2, 3])
    def test_tiny_budgets_are_used_up(self, budget):
        game = make([PRICE, PRICE], budget=budget, **PROFIT)
        assert len(play(game, demand)[-1].evidence.x) == budget

    def test_a_follower_who_never_changes_is_understood(self):
        last = play(make([PRICE], 2, 12, **PROFIT), lambda x: [5, 0])[-1]
        assert last.best.x == [10]
        assert last.best.y == pytest.approx([5, 0])

    def test_a_round_without_answers_stays_put(self):
        game = make([PRICE], budget=10, **PROFIT)
        nothing = rows(np.empty((0, 1)), np.empty((0, 1)))
        outcome = surrogate.close(game, opening(game), game.start[None], nothing)
        assert outcome.next_x.tolist() == outcome.assessment.recommendation.x == [3]

    def test_a_numerical_failure_in_the_chain_costs_only_its_detail(self, monkeypatch):
        def fail(*_):
            raise np.linalg.LinAlgError

        monkeypatch.setattr(Chain, "run", fail)
        last = play(make([PRICE], budget=12, **PROFIT), noisy(demand, 0.1))[-1]
        assert last.best.x == pytest.approx([6], abs=0.1)

    def test_width_sets_every_round(self):
        game = make([PRICE], budget=450, method={"kind": "surrogate", "width": 200}, **PROFIT)
        assert [len(each.probes) for each in play(game, noisy(demand, 1))] == [200, 200, 50]

    def test_the_last_round_ends_at_the_best_x_and_leaves_a_plan(self):
        last = play(make([PRICE], budget=8, **PROFIT), noisy(demand, 0.1))[-1]
        assert last.outcome.next_x.tolist() == last.best.x
        assert last.outcome.state["design"]

    def test_a_round_replays_exactly_and_withstands_rounding(self):
        game = make([between(0, 1, 0.2)] * 2, 2, 24, minimize="(y[0] - 0.6)**2 + y[1]**2 + x[1]")
        respond = noisy(lambda x: [np.sqrt(x[0]), max(0.7 - x[1], 0) * 3], 0.02)
        for stored in play(game, respond)[-3:]:
            again = surrogate.close(game, stored.situation, stored.probes, stored.evidence)
            assert again.assessment == stored.outcome.assessment
            assert again.state == stored.outcome.state
            nudged = replace(stored.evidence, y=np.nextafter(stored.evidence.y, np.inf))
            close = surrogate.close(game, stored.situation, stored.probes, nudged)
            assert close.next_x == pytest.approx(stored.outcome.next_x, abs=surrogate.TOLERANCE)
