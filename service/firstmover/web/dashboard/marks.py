"""Answers as a chart's marks: dots for numbers, shares for yes or no, and ticks for no answer."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from statistics import NormalDist
from typing import Any, NamedTuple

from firstmover.game.spec import FollowerVariable, LeaderVariable

Z = NormalDist().inv_cdf(0.95)
"""For 90% intervals, like all the others on the dashboard."""
MOST_DOTS = 1_000
MOST_SHARES = 20
FEWEST_IN_A_SHARE = 5
FEWEST_TO_RECOGNISE = 5
"""With fewer answers than this, a few 0s and 1s may well be amounts."""


class Answer(NamedTuple):
    """Of one follower variable, along one leader variable."""

    x: float
    y: float | None
    nearness: float
    """From 1, where its other variables are those of the chart's slice, down to 0."""
    followers: Sequence[int]
    size: int
    flagged: bool


class Share(NamedTuple):
    x: float
    share: float
    low: float
    high: float
    size: int
    nearness: float
    first_x: float
    last_x: float


def marks(
    along: LeaderVariable, response: FollowerVariable, groups: Mapping[str, Sequence[Answer]]
) -> dict[str, Any]:
    """Each group's dots under its name, or its shares under `shares`.

    Flagged answers are dots of their own. A share still counts them, or it would flatter the fit.
    """
    everything = [answer for group in groups.values() for answer in group]
    given = {name: [a for a in group if a.y is not None] for name, group in groups.items()}
    dots = {name: [a for a in group if not a.flagged] for name, group in given.items()}
    pooled = {}
    if _is_yes_no(response, [answer for group in dots.values() for answer in group]):
        dots = {name: [] for name in groups}
        pooled = {
            name: shares([*filter(_is_share, group)], logarithmic=along.logarithmic)
            for name, group in given.items()
        }
    dots["flagged"] = [a for a in everything if a.flagged and a.y is not None]
    return {
        **{name: _thinned(group) for name, group in dots.items()},
        "shares": {name: [share._asdict() for share in group] for name, group in pooled.items()},
        "unanswered": _thinned(sorted(Counter(a.x for a in everything if a.y is None).items())),
        "thinned": any(len(group) > MOST_DOTS for group in dots.values()),
        "log": along.logarithmic,
    }


def _thinned(points: Sequence[Any]) -> Sequence[Any]:
    return points[:: math.ceil(len(points) / MOST_DOTS) or 1]


def _is_share(answer: Answer) -> bool:
    return answer.y is not None and 0 <= answer.y <= 1


def _is_yes_no(variable: FollowerVariable, answers: Sequence[Answer]) -> bool:
    """As declared, or because every answer is a whole number of yeses out of its size."""
    if variable.type != "number" or variable.upper not in (None, 1):
        return variable.type == "yes_no"
    yeses = [(answer.y or 0) * answer.size for answer in answers]
    return (
        any(yeses)
        and _size(answers) >= FEWEST_TO_RECOGNISE
        and all(map(_is_share, answers))
        and all(math.isclose(count, round(count)) for count in yeses)
    )


def shares(answers: Sequence[Answer], *, logarithmic: bool = False) -> list[Share]:
    """Neighbours in x are pooled until they are enough to show a share, and far enough apart."""
    if not answers:
        return []
    ordered = sorted(answers, key=lambda answer: answer.x)
    place = math.log if logarithmic and ordered[0].x > 0 else float
    apart = (place(ordered[-1].x) - place(ordered[0].x)) / MOST_SHARES
    enough = max(FEWEST_IN_A_SHARE, min(math.sqrt(len(answers)), 30))
    pools: list[list[Answer]] = []
    for x, alike in groupby(ordered, key=lambda answer: answer.x):
        if not pools or (place(x) - place(pools[-1][0].x) >= apart and _size(pools[-1]) >= enough):
            pools.append([])
        pools[-1] += alike
    if len(pools) > 1 and _size(pools[-1]) < enough / 2:
        pools[-2:] = [pools[-2] + pools[-1]]
    return [*map(_share, pools)]


def _size(answers: Sequence[Answer]) -> int:
    return sum(answer.size for answer in answers)


def _share(pool: Sequence[Answer]) -> Share:
    size = _size(pool)
    x, share, nearness = (
        math.fsum((getattr(answer, name) or 0) * answer.size for answer in pool) / size
        for name in ("x", "y", "nearness")
    )
    return Share(x, share, *wilson(share, size), size, nearness, pool[0].x, pool[-1].x)


def wilson(share: float, size: int) -> tuple[float, float]:
    """Wilson's score interval (1927), which stays within 0 and 1 and has width at both."""
    doubt = Z**2 / size
    middle = (share + doubt / 2) / (1 + doubt)
    half = math.sqrt(doubt * share * (1 - share) + doubt**2 / 4) / (1 + doubt)
    return max(middle - half, 0), min(middle + half, 1)
