"""Answers that are often the least possible: a yes or no, and then how much (Cragg, 1971).

Each half is steadier than their product, and usually has a simpler shape.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers import rating
from firstmover.methods.surrogate.answers.amount import Amount, floor_of, unit_of
from firstmover.methods.surrogate.answers.kind import Lessons, Part, Question, Setting, centred
from firstmover.methods.surrogate.answers.normal import Normal
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.answers.scatter import is_scattered, is_whole
from firstmover.methods.surrogate.answers.yes_no import YesNo
from firstmover.methods.surrogate.ensemble import Average, Ensemble

PILED = 0.3
"""With this share of the answers, a value is a pile though it is no bound. A prior belief."""
REFUNDS = 0.2
"""Of the answers off a pile, this share may lie below it, as refunds do. A prior belief."""


@dataclass(frozen=True)
class Hurdle:
    replies: Replies
    floor: float

    def fit(self, setting: Setting) -> Part:
        replies, floor = self.replies, self.floor
        cleared = replies.y != floor
        above = replies.only(cleared[:, 0])
        whether = YesNo(replace(replies, y=cleared.astype(float))).fit(setting)
        kind: Question = Normal(above)
        if (above.y > floor).all():
            kind = rating.recognise(above, above) or Amount(above, floor, unit_of(above, floor))
        how_much = kind.fit(setting)
        count = min(whether.draws.size, how_much.draws.size)
        draws = _Product(whether.draws.head(count), how_much.draws.head(count), floor)

        def lessons(size: int, compared: Array, prices: Array, options: Array) -> Lessons:
            stakes = (centred(draws.head(size).responses(compared)) * prices).sum(axis=-1)
            first, second = (
                half.lessons(size, compared, prices, options).signals
                for half in (whether, how_much)
            )
            told = np.sqrt(whether.draws.mean().responses(options))
            return Lessons(stakes[None], np.concatenate([first, told * second], axis=-1))

        sound = replies.only(~np.isin(replies.rows, how_much.wild))
        whole = Amount(sound, floor, unit_of(sound, floor))
        mean = draws.mean().responses(sound.sites.u)[0, sound.sites.site]
        whole = whole.tuned((mean - floor) / whole.unit, freedom=4)
        return replace(
            how_much,
            draws=draws,
            jumps=whether.jumps + how_much.jumps,
            spread=lambda mean: whole.unit * whole.spread((mean - floor) / whole.unit),
            lessons=lessons,
        )


@dataclass(frozen=True)
class _Product:
    whether: Ensemble
    how_much: Ensemble
    floor: float

    @property
    def size(self) -> int:
        return self.whether.size

    def responses(self, u: Array) -> Array:
        return self.floor + self.whether.responses(u) * (self.how_much.responses(u) - self.floor)

    def head(self, size: int) -> Self:
        return replace(self, whether=self.whether.head(size), how_much=self.how_much.head(size))

    def mean(self) -> Average:
        return Average.of(self)


def recognise(own: Replies, unclaimed: Replies) -> Hurdle | None:
    if (own.size > 1).any():
        return None
    values, counts = np.unique(own.y, return_counts=True)
    if floor_of(own) == values[0] and _is_hurdle(own, values[0]):
        return Hurdle(own, values[0])
    mode = counts.argmax()
    below, pile = counts[:mode].sum(), values[mode]
    if (
        own.variables[0].type != "number"
        or counts[mode] < PILED * len(own.y)
        or below > (0 if own.live else REFUNDS * (len(own.y) - counts[mode]))
        or pile == floor_of(own)
        or rating.recognise(own, unclaimed)
    ):
        return None
    # Two values may be codes, as 1 for no and 2 for yes are, so a whole step means nothing.
    piled = _is_hurdle(own.only(own.y[:, 0] >= pile), pile, coded=len(values) == 2)
    return Hurdle(own, pile) if piled else None


def _is_hurdle(own: Replies, floor: float, *, coded: bool = False) -> bool:
    """Where others answer well above the floor, far more are on it than just above it."""
    y = own.y[:, 0] - floor
    if min((y == 0).sum(), (y > 0).sum()) < 3:
        return False
    step = own.variables[0].step or (1 if is_whole(own) else 0)
    if coded or not step:
        step = np.median(y[y > 0]) / 6
    beside = y[y[own.partner] >= 3 * step]
    on, just_above = (beside == 0).sum(), ((beside > 0) & (beside <= step)).sum()
    # At a cliff only the few answers on its edge have such a neighbour.
    often = on > max(2 * just_above + 2, 0.05 * len(beside))
    return bool(often and is_scattered(own, floor))
