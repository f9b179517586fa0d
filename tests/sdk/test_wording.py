"""Results in words, as the notebook, the command line, the dashboard and the report give them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firstmover_client._display.numbers import supported
from firstmover_client._display.wording import Wording, setting

SPEC = {
    "leader": [{"name": "price", "label": "Price", "unit": "€", "lower": 2, "upper": 20}],
    "follower": [{"name": "buys", "type": "yes_no"}],
    "context": [{"name": "heat", "unit": "°C"}, {"name": "day", "categories": ["Mon", "Sat"]}],
    "maximize": "price * buys",
    "cost_label": "profit",
    "cost_unit": "€",
}


def read(text):
    return float(text.replace("−", "-").replace(",", ""))


@pytest.mark.parametrize(
    ("value", "interval", "unit", "text"),
    [
        (1.832, (0.09791, 3.566), "€", "€1.80 (90% interval €0.10 to €3.60)"),
        (1.832, (-0.02, 3.566), "$", "$1.80 (90% interval −$0.02 to $3.60)"),
        (12345.6, (11111.1, 13579.2), "£", "£12,300 (90% interval £11,100 to £13,600)"),
        (1000000.2, (999990.1, 1000010.3), None, "1,000,000 (90% interval 999,990 to 1,000,010)"),
        (3.21e-9, (2.04e-9, 4.4e-9), None, "3.2e-09 (90% interval 2e-09 to 4.4e-09)"),
        (3266.6666667, (3266.6666666, 3266.6666668), None, "3,266.67"),
        (0, (0, 0), "€", "€0"),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_supports(value, interval, unit, text):
    assert Wording({"cost_unit": unit}).estimate("", value, interval).text == text


def test_a_small_sum_has_no_exponent():
    assert Wording(SPEC).rough(-2.53e-5) == "−€0.000025"


@given(st.lists(st.floats(-1e200, 1e200, allow_subnormal=False), min_size=3, max_size=3))
def test_rounding_moves_nothing_far_and_keeps_the_order(numbers):
    low, value, high = sorted(numbers)
    shown = [*map(read, supported(value, (low, high)))]
    assert shown[1] <= shown[0] <= shown[2]
    slack = (high - low) / 11 + 1e-5 * max(map(abs, numbers))
    assert shown == pytest.approx([value, low, high], abs=slack)


def test_a_price_is_in_cents_unless_it_is_small():
    assert setting(SPEC["leader"][0], 11.20718) == "€11.21"
    assert setting({"unit": "€", "lower": 0.01, "upper": 0.2}, 0.08123) == "€0.08123"


def test_context_earnings_guards_and_a_doubtful_gain_are_all_told():
    words = Wording(SPEC)
    assert words.circumstances({"day": "Sat", "heat": 24}) == "heat is 24\xa0°C and day is Sat"
    best = {"cost": 4.12, "cost_interval": (3.4, 4.8), "gain": 0.5, "gain_interval": (-0.3, 1.3)}
    best |= {"earned": 120.4, "earned_interval": (88, 161)}
    best |= {"guards": [{"constraint": "buys >= 0.3", "probability": 0.9991}]}
    assert {figure.label: figure.text for figure in words.findings(best)} == {
        "Expected profit": "€4.10 (90% interval €3.40 to €4.80)",
        "Gain over the start": "€0.50 (90% interval −€0.30 to €1.30, so it may be no gain)",
        "Earned so far over the start": "€120 (90% interval €90 to €160)",
        "Chance that buys >= 0.3": "over 99%",
    }
