"""Invented markets, each with another demand curve, kind of answer or way of changing."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.markets.market import Known, Market, Rng
from firstmover.game.cost import Array

Scatter = Callable[[Array, Rng], tuple[Array, float]]
WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def _chosen(name: str, start: float, lower: float, upper: float, **more: Any) -> dict[str, Any]:
    return {"name": name, "start": start, "lower": lower, "upper": upper, **more}


def _known(name: str, lower: float, upper: float) -> dict[str, Any]:
    return {"name": name, "lower": lower, "upper": upper}


def _counts(*names: str) -> list[dict[str, Any]]:
    return [{"name": name, "type": "count"} for name in names]


def _amounts(*names: str) -> list[dict[str, Any]]:
    return [{"name": name, "lower": 0} for name in names]


def _poisson(mean: Array, rng: Rng) -> tuple[Array, float]:
    return rng.poisson(mean).astype(float), 1


def _gamma(spread: float) -> Scatter:
    return lambda mean, rng: (mean * rng.gamma(spread**-2, spread**2, len(mean)), 1)


def _normal(deviation: float) -> Scatter:
    return lambda mean, rng: (rng.normal(mean, deviation), 1)


def _visitors(mean: Array, rng: Rng) -> tuple[Array, float]:
    size = int(rng.integers(300, 900))
    return rng.binomial(size, mean) / size, size


def _bakery(x: Array, known: Known, day: int) -> Array:
    weekday = WEEK.index(known["day"])
    level = [70, 62, 64, 72, 95, 150, 115][weekday]
    return level * (x / 3) ** (-1.6 if weekday >= 5 else -2.3)


def _car_park(x: Array, known: Known, day: int) -> Array:
    return 190 - 9 * x - 48 * np.clip(x - 6.5, 0, 2)


def _sign_up(x: Array, known: Known, day: int) -> Array:
    price, trial = x.T
    worth = 11 + 7 * (1 - np.exp(-trial / 9))
    return (0.3 / (1 + (price / worth) ** 3.2))[:, None]


def _battery(x: Array, known: Known, day: int) -> Array:
    return 14 * np.tanh((x - 62) / 45) + 0.9 * (known["wind"] - 7)


def _call_centre(x: Array, known: Known, day: int) -> Array:
    load = known["forecast"] / (22 * x)
    return np.hstack([95 * load**3.5, 0.1 * known["forecast"] * load**2.5])


def _bridge(x: Array, known: Known, day: int) -> Array:
    return (2_600 + 500 * known["workday"]) * np.exp(-x / 3.2)


def _hotel(x: Array, known: Known, day: int) -> Array:
    season = np.sin(2 * np.pi * day / 120)
    return (150 + 30 * season) * np.exp(-((x / (135 + 45 * season)) ** 1.8))


def _couriers(x: Array, known: Known, day: int) -> Array:
    # A competitor closes, and those who are left can charge more.
    level = np.array([120, 150] if day < 85 else [185, 200])
    return np.maximum(level - x @ np.array([[7.5, -2.5], [-2.5, 15]]), 0.5)


def _brunch(x: Array, known: Known, day: int) -> Array:
    sunny, busy = known["sun"] / 12, known["day"] in ("Sat", "Sun")
    slopes = np.array([[-0.26, 0.02, -0.04], [0.03, -0.36, -0.03], [-0.02, -0.02, -0.62]])
    level = np.log([520, 430, 640]) + 0.35 * sunny + 0.3 * busy + 0.004 * known["bookings"]
    return np.exp(level + (1 - 0.22 * busy) * x @ slopes)


_MARKETS = [
    Market(
        "bakery",
        "constant elasticity, lower at weekends; counts; weekday",
        140,
        {
            "leader": [_chosen("price", 5.5, 1.8, 7, step=0.05)],
            "follower": _counts("loaves"),
            "context": [{"name": "day", "categories": WEEK}],
            "maximize": "(price - 1.5) * loaves",
        },
        _bakery,
        _poisson,
        lambda day, rng: {"day": WEEK[day % 7]},
    ),
    Market(
        "fuel",
        "linear demand; the day's unit cost is in the formula and in a constraint",
        100,
        {
            "leader": [_chosen("price", 1.66, 1.3, 2.4)],
            "follower": _amounts("litres"),
            "context": [_known("wholesale", 1.1, 1.65)],
            "maximize": "(price - wholesale) * litres",
            "constraints": ["price >= wholesale"],
        },
        lambda x, known, day: 5_000 * np.maximum(2.35 - x, 0.01),
        _gamma(0.08),
        lambda day, rng: {"wholesale": 1.38 + 0.18 * np.sin(day / 9) + rng.uniform(-0.07, 0.07)},
    ),
    Market(
        "car_park",
        "a kink at a neighbour's price; counts",
        90,
        {
            "leader": [_chosen("price", 4, 2, 11, step=0.1)],
            "follower": _counts("cars"),
            "maximize": "(price - 0.5) * cars - 200",
        },
        lambda x, known, day: np.maximum(_car_park(x, known, day), 1),
        _poisson,
    ),
    Market(
        "sign_up",
        "yes or no among hundreds of visitors; two variables; `max_loss`",
        100,
        {
            "leader": [_chosen("price", 22, 5, 35), _chosen("trial", 3, 0, 30)],
            "follower": [{"name": "joins", "type": "yes_no"}],
            "maximize": "(price - 2 - 0.12 * trial) * joins",
            "max_loss": 900,
        },
        _sign_up,
        _visitors,
    ),
    Market(
        "battery",
        "a signed response; a cost to minimise; wind",
        100,
        {
            "leader": [_chosen("offer", 95, 0, 140)],
            "follower": [{"name": "supplied"}],
            "context": [_known("wind", 0, 16)],
            "minimize": "offer * supplied + 9 * (6 - supplied)^2",
        },
        _battery,
        _normal(1.2),
        lambda day, rng: {"wind": 16 * rng.beta(2, 2.5)},
    ),
    Market(
        "call_centre",
        "whole agents; a cost to minimise; a guard whose edge moves with the forecast",
        100,
        {
            "leader": [_chosen("agents", 44, 15, 50, step=1)],
            "follower": [*_amounts("wait"), *_amounts("lost")],
            "context": [_known("forecast", 400, 700)],
            "minimize": "130 * agents + 12 * lost",
            "constraints": ["wait <= 40"],
        },
        _call_centre,
        _gamma(0.12),
        lambda day, rng: {"forecast": rng.triangular(400, 530, 700)},
        slack=0.8,
    ),
    Market(
        "bridge",
        "exponential demand; the best toll is on a guard's edge; workdays",
        80,
        {
            "leader": [_chosen("toll", 8, 1, 10)],
            "follower": _amounts("cars"),
            "context": [_known("workday", 0, 1)],
            "maximize": "toll * cars",
            "constraints": ["cars <= 750"],
        },
        _bridge,
        _gamma(0.06),
        lambda day, rng: {"workday": float(day % 7 < 5)},
        slack=15,
    ),
    Market(
        "hotel",
        "two years of seasons, which no context tells; counts",
        240,
        {
            "leader": [_chosen("rate", 80, 50, 240, step=1)],
            "follower": _counts("rooms"),
            "maximize": "(rate - 35) * rooms",
            "drift": True,
        },
        _hotel,
        _poisson,
    ),
    Market(
        "plug_in",
        "a heavy tail of demand, whose scale grows slowly",
        180,
        {
            "leader": [_chosen("price", 14, 6, 70)],
            "follower": _amounts("sales"),
            "maximize": "(price - 4) * sales",
            "drift": True,
        },
        lambda x, known, day: 90 / (1 + (x / (19 * 1.005**day)) ** 3),
        _gamma(0.15),
    ),
    Market(
        "couriers",
        "two substitutes with linear demand; a jump upwards",
        170,
        {
            "leader": [_chosen("express", 11, 7, 26), _chosen("standard", 6, 4, 16)],
            "follower": _counts("fast", "slow"),
            "maximize": "(express - 6) * fast + (standard - 3) * slow",
            "drift": True,
        },
        _couriers,
        _poisson,
    ),
    Market(
        "kiosk",
        "the start is within 1% of the best; `max_loss`",
        90,
        {
            "leader": [_chosen("price", 3.3, 1.2, 8)],
            "follower": _counts("cups"),
            "maximize": "(price - 1) * cups",
            "max_loss": 400,
        },
        lambda x, known, day: 420 * np.exp(-x / 2.6),
        _poisson,
    ),
    Market(
        "brunch",
        "three prices, three context variables, and a nonlinear constraint on the prices",
        160,
        {
            "leader": [
                _chosen("eggs", 11, 4, 15),
                _chosen("toast", 4, 3, 11),
                _chosen("tea", 4.5, 1, 6),
            ],
            "follower": _counts("plates", "slices", "pots"),
            "context": [
                {"name": "day", "categories": WEEK},
                _known("sun", 0, 12),
                _known("bookings", 0, 80),
            ],
            "maximize": "(x - [3.2, 2.4, 0.6]) @ y",
            "constraints": ["eggs * toast <= 45"],
        },
        _brunch,
        _poisson,
        lambda day, rng: {
            "day": WEEK[day % 7],
            "sun": rng.uniform(0, 12),
            "bookings": float(rng.binomial(80, 0.4)),
        },
    ),
]
MARKETS = {market.name: market for market in _MARKETS}
NAMES = list(MARKETS)

IDLE_CONTEXT = [
    _known("tide", -3, 3),
    _known("pollen", 0, 10),
    {"name": "shift", "categories": [*"ABC"]},
]
VARIANTS = {"drift": '`"drift": true`', "idle": "three context variables that do not matter"}
"""What a leader might declare needlessly."""


def load(name: str, variant: str = "") -> Market:
    market = MARKETS[name]
    if variant == "drift":
        return replace(market, fields=market.fields | {"drift": True})
    if variant == "idle":

        def weather(day: int, rng: Rng) -> Known:
            # A child stream leaves the market's own contexts as they were.
            (own,) = rng.spawn(1)
            idle = {"tide": own.uniform(-3, 3), "pollen": own.uniform(0, 10)}
            return market.weather(day, rng) | idle | {"shift": "ABC"[own.integers(3)]}

        context = [*market.fields.get("context", []), *IDLE_CONTEXT]
        return replace(market, fields=market.fields | {"context": context}, weather=weather)
    return market
