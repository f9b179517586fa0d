"""Twelve crowds. None of them follows a plain logistic or log-linear curve."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gammainc, gammaincc, logsumexp, ndtr, softmax

from benchmarks.crowds.crowd import Answer, Crowd, Outcomes, People
from firstmover.game.cost import Array

Curve = Callable[[Array], Array]
Rng = np.random.Generator


def _yes_no(name: str) -> list[dict[str, Any]]:
    return [{"name": name, "type": "yes_no"}]


def _options(*names: str) -> list[dict[str, Any]]:
    return [{"name": name, "type": "yes_no", "choice": "pick"} for name in names]


def _chosen(shares: Curve) -> Answer:
    """One option or none. A yes or no is a choice with one option."""

    def answer(x: Array, who: People, rng: Rng) -> Array:
        reached = rng.random((len(x), 1)) < shares(x).cumsum(axis=1)
        return np.diff(reached.astype(float), axis=1, prepend=0)

    return answer


def licence() -> Crowd:
    """Willingness to pay is log-logistic, so a few would pay very much."""

    def share(x: Array) -> Array:
        return 1 / (1 + (x / 34) ** 2.8)

    leader = {"price": (10, 15, 150)}
    formula = "(price - 9)*buys"
    return Crowd("licence", leader, _yes_no("buys"), formula, 400, _chosen(share), share)


def upgrade() -> Crowd:
    """At most 8% want it at any price, and their willingness to pay is Weibull."""

    def share(x: Array) -> Array:
        return 0.08 * np.exp(-((x / 11) ** 2.4))

    leader = {"price": (1, 2.5, 25)}
    formula = "(price - 0.5)*buys"
    return Crowd("upgrade", leader, _yes_no("buys"), formula, 2000, _chosen(share), share)


def trade_in() -> Crowd:
    """An offer for a used phone. Some take anything, some nothing, and the rest ask a gamma."""

    def share(x: Array) -> Array:
        return 0.06 + 0.78 * gammainc(7, x / 17)

    leader = {"offer": (20, 60, 260)}
    formula = "(270 - offer)*accepts"
    return Crowd("trade_in", leader, _yes_no("accepts"), formula, 120, _chosen(share), share)


def wine() -> Crowd:
    """A low price is taken for poor quality, so demand has a hump."""

    def share(x: Array) -> Array:
        return 0.7 * ndtr(np.log(x / 11) / 0.35) * gammaincc(6, x / 4.2)

    leader = {"price": (6, 11, 55)}
    formula = "(price - 5)*buys"
    return Crowd("wine", leader, _yes_no("buys"), formula, 500, _chosen(share), share)


def delivery() -> Crowd:
    """A fee and a promised time. Speed is dear, and people differ in what waiting costs them."""

    def share(x: Array) -> Array:
        fee, minutes = x[:, :1], x[:, 1:]
        return 0.9 * ndtr((13 - fee - 0.085 * minutes) / np.hypot(2.2, 0.035 * minutes))

    leader = {"fee": (2, 5, 14), "minutes": (15, 75, 90)}
    formula = "(fee - 1 - 110/minutes)*orders"
    return Crowd("delivery", leader, _yes_no("orders"), formula, 800, _chosen(share), share)


def fares() -> Crowd:
    """Nested logit: two classes by day, and two by night, of which one has a fixed fare."""
    appeal, likeness = np.array([2.3, 3.4, 1.1, 3.6]), 0.45

    def shares(x: Array) -> Array:
        prices = np.insert(x, 2, 35, axis=1)
        utility = (appeal - 0.045 * prices).reshape(-1, 2, 2) / likeness
        nests = np.pad(likeness * logsumexp(utility, axis=2), ((0, 0), (0, 1)))
        return (softmax(nests, axis=1)[:, :2, None] * softmax(utility, axis=2)).reshape(-1, 4)

    leader = {"second": (20, 35, 110), "first": (35, 60, 160), "berth": (50, 70, 180)}
    options = _options("day_second", "day_first", "night_seat", "night_berth")
    formula = "(second - 12)*day_second + (first - 28)*day_first + 20*night_seat"
    formula += " + (berth - 42)*night_berth"
    return Crowd("fares", leader, options, formula, 1500, _chosen(shares), shares)


def storage() -> Crowd:
    """All prefer the larger plan, by a gamma-distributed taste. Priced badly, a plan sells none."""
    small, large = 1.0, 1.9

    def above(taste: Array) -> Array:
        return gammaincc(4, taste / 1.6)

    def shares(x: Array) -> Array:
        takes_large = above(np.maximum((x[:, 1] - x[:, 0]) / (large - small), x[:, 1] / large))
        return np.c_[np.maximum(above(x[:, 0] / small) - takes_large, 0), takes_large]

    leader = {"small_price": (1, 3, 12), "large_price": (6, 8, 28)}
    formula = "(small_price - 0.5)*small + (large_price - 4)*large"
    options = _options("small", "large")
    return Crowd("storage", leader, options, formula, 600, _chosen(shares), shares)


def scooters() -> Crowd:
    """Thirty riders return. Each has a habit and a highest fare, and rides a Poisson count."""
    rng = np.random.default_rng(30)
    habit, highest = 7 * rng.lognormal(0, 0.6, 30), rng.uniform(4, 9, 30)

    def rates(x: Array) -> Array:
        return habit * np.maximum(1 - x / highest, 0) ** 1.3

    def answer(x: Array, who: People, rng: Rng) -> Array:
        return rng.poisson(rates(x)[np.arange(len(x)), who, None]).astype(float)

    def mean(x: Array) -> Array:
        return rates(x).mean(axis=1, keepdims=True)

    leader, follower = {"fare": (1, 1.5, 8)}, [{"name": "rides", "type": "count"}]
    return Crowd("scooters", leader, follower, "(fare - 0.8)*rides", 150, answer, mean, panel=30)


def desks() -> Crowd:
    """A client's desk days are negative binomial. Those beyond the reserved ones cost far more."""
    shape, days = 2.5, np.arange(200.0)

    def mean(x: Array) -> Array:
        return 14 / (1 + (x[:, :1] / 30) ** 3.5)

    def answer(x: Array, who: People, rng: Rng) -> Array:
        return rng.negative_binomial(shape, shape / (shape + mean(x))).astype(float)

    def outcomes(x: Array) -> Outcomes:
        chances = stats.nbinom.pmf(days, shape, shape / (shape + mean(x)))
        return np.broadcast_to(days[:, None], (*chances.shape, 1)), chances

    leader = {"rate": (15, 20, 70), "reserved": (0, 5, 20)}
    formula = "rate*days - 7*reserved - 24*max(days - reserved, 0)"
    follower = [{"name": "days", "type": "count"}]
    return Crowd("desks", leader, follower, formula, 250, answer, mean, outcomes)


def coupon() -> Crowd:
    """Most spend nothing. A discount brings more in, and their baskets are skewed."""

    def visits(x: Array) -> Array:
        return 0.08 + 0.42 * x**2 / (x**2 + 16**2)

    def basket(x: Array) -> Array:
        return 48 + 0.35 * x

    def answer(x: Array, who: People, rng: Rng) -> Array:
        spent = basket(x) * rng.wald(1, 1.6, x.shape)
        return np.round(spent * (rng.random(x.shape) < visits(x)), 2)

    def mean(x: Array) -> Array:
        return visits(x) * basket(x)

    leader, follower = {"percent_off": (0, 2, 55)}, [{"name": "spent", "lower": 0}]
    formula = "(0.58 - percent_off/100)*spent"
    return Crowd("coupon", leader, follower, formula, 1000, answer, mean)


def thermostat() -> Crowd:
    """Comfort from 1 to 7, against the cost of heating. Cold is minded more than warmth."""
    cuts, scatter = np.array([-2.6, -1.7, -1.0, -0.3, 0.5, 1.4]), 1.1

    def comfort(x: Array) -> Array:
        return 1.2 - np.where(x < 22.5, 0.13, 0.07) * (x - 22.5) ** 2

    def answer(x: Array, who: People, rng: Rng) -> Array:
        return 1.0 + (rng.normal(comfort(x), scatter) > cuts).sum(axis=1, keepdims=True)

    def mean(x: Array) -> Array:
        return 1 + ndtr((comfort(x) - cuts) / scatter).sum(axis=1, keepdims=True)

    follower = [{"name": "comfort", "lower": 1, "upper": 7, "step": 1}]
    formula = "comfort - 0.3*(degrees - 16)"
    return Crowd("thermostat", {"degrees": (16, 18, 27)}, follower, formula, 100, answer, mean)


def arcade() -> Crowd:
    """Whether a visitor pays to enter, and then a Poisson count of plays."""

    def plays(x: Array) -> Array:
        return 11 * np.exp(-((x[:, 1] / 2.2) ** 1.5))

    def enters(x: Array) -> Array:
        return ndtr(np.log((3 + 0.9 * plays(x)) / x[:, 0]) / 0.45)

    def answer(x: Array, who: People, rng: Rng) -> Array:
        entered = rng.random(len(x)) < enters(x)
        return np.c_[entered, entered * rng.poisson(plays(x))].astype(float)

    def mean(x: Array) -> Array:
        return np.c_[enters(x), enters(x) * plays(x)]

    leader = {"entry": (1, 12, 18), "per_play": (0.25, 0.75, 4)}
    follower = [*_yes_no("enters"), {"name": "plays", "type": "count"}]
    formula = "(entry - 2)*enters + (per_play - 0.4)*plays"
    return Crowd("arcade", leader, follower, formula, 400, answer, mean)


_MAKERS = {
    make.__name__: make
    for make in (
        *(licence, upgrade, trade_in, wine, delivery),
        *(fares, storage, scooters, desks, coupon, thermostat, arcade),
    )
}
NAMES = tuple(_MAKERS)


@cache
def load(name: str) -> Crowd:
    return _MAKERS[name]()
