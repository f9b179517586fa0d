"""Each caution comes when it should, and sound evidence gets none."""

import numpy as np
import pytest

from tests.methods.surrogate_play import PRICE, PROFIT, assess, between, codes, make

EVERYWHERE = np.linspace(0, 10, 41)


def cautions(x=EVERYWHERE, extra=0, leader=PRICE):
    y = np.random.default_rng(0).normal(20 - 2 * x, 0.3) + extra
    found = assess(make([leader], **PROFIT), x, y).recommendation
    return {caution.code: caution.message for caution in found.cautions}


def test_sound_evidence_gets_none():
    assert cautions() == {}


@pytest.mark.parametrize(
    ("code", "words", "case"),
    [
        ("few_answers", "at least 8", {"x": np.linspace(0, 10, 6)}),
        ("beyond_data", "Try a0 = ", {"x": np.linspace(2, 4, 41)}),
        ("at_bound", "a0 = 5.", {"x": EVERYWHERE / 2, "leader": between(0, 5, 3)}),
        ("no_clear_gain", "better than where you started (a0 = 6)", {"leader": between(0, 10, 6)}),
        ("no_clear_gain", "near where you started", {"x": np.linspace(5, 8, 41)}),
        ("no_answer", "4 of the answers", {"extra": 1e9 * (EVERYWHERE > 9)}),
        ("left_out", "4 answers", {"extra": 25 * (np.arange(41) % 10 == 5)}),
    ],
)
def test_one_weakness_gets_its_own_caution(code, words, case):
    found = cautions(**case)
    assert list(found) == [code]
    assert words in found[code]


@pytest.mark.parametrize(("noise", "beyond"), [(0.05, True), (1.5, False)])
def test_advice_passes_the_last_x_tried_only_where_that_is_clearly_better(noise, beyond):
    x = np.linspace(2, 5.6, 30)
    y = np.random.default_rng(1).normal(20 - 2 * x, noise)
    assert (assess(make([PRICE], **PROFIT), x, y).recommendation.x[0] > 5.6 + 1e-6) == beyond


@pytest.mark.parametrize(("count", "yeses", "alike"), [(12, 7, False), (100, 3, True)])
def test_few_yes_or_no_answers_are_called_alike_only_if_they_are(count, yeses, alike):
    game = make([PRICE], follower={"type": "yes_no"}, **PROFIT)
    found = assess(game, np.linspace(0, 10, count), np.arange(count) < yeses).recommendation
    assert ("alike" in found.cautions[0].message) == alike
    assert found.cautions[0].code == "few_answers"


def test_answers_that_no_curve_fits_widen_the_interval_and_say_so():
    x, game = np.linspace(1, 10, 12), make([PRICE], follower={"type": "yes_no"}, **PROFIT)
    smooth, jagged = (
        assess(game, x.repeat(100), (np.arange(100) < np.c_[yeses]).ravel()).recommendation
        for yeses in (85 - 6 * x, 85 - 6 * x + np.resize([20, -20], 12))
    )
    assert ("poor_fit" in codes(smooth), "poor_fit" in codes(jagged)) == (False, True)
    assert np.ptp(jagged.cost_interval) > 1.75 * np.ptp(smooth.cost_interval)
