"""Answers that are often the least possible: a yes or no, and then how much (Cragg, 1971).

Each half is steadier than their product, and usually has a simpler shape. So too for answers that
pile up at the greatest, as losses do that are mostly nil and else negative.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.answers import rating
from firstmover.methods.surrogate.answers.amount import Amount, floor_of, unit_of
from firstmover.methods.surrogate.answers.kind import Lessons, Part, Setting, centred
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.answers.scatter import is_scattered, is_whole
from firstmover.methods.surrogate.answers.yes_no import YesNo
from firstmover.methods.surrogate.ensemble import Average, Ensemble

PILED = 0.3
"""With this share of the answers, the least or greatest is taken for a limit. A prior belief."""


@dataclass(frozen=True)
class Hurdle:
    replies: Replies
    floor: float

    def fit(self, setting: Setting) -> Part:
        replies, floor = self.replies, self.floor
        cleared = replies.y > floor
        above = replies.only(cleared[:, 0])
        whether = YesNo(replace(replies, y=cleared.astype(float))).fit(setting)
        kind = rating.recognise(above, above) or Amount(above, floor, unit_of(above, floor))
        how_much = kind.fit(setting)
        draws = _Product(whether.draws, how_much.draws, floor)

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
class Mirrored:
    """A hurdle of minus the answers."""

    replies: Replies
    hurdle: Hurdle

    def fit(self, setting: Setting) -> Part:
        part = self.hurdle.fit(setting)
        assert isinstance(part.draws, _Product)
        return replace(
            part,
            draws=replace(part.draws, sign=-1),
            spread=lambda mean: part.spread(-mean),
            lessons=lambda size, points, prices, options: part.lessons(
                size, points, -prices, options
            ),
            floor=-part.ceiling,
            ceiling=-part.floor,
        )


@dataclass(frozen=True)
class _Product:
    whether: Ensemble
    how_much: Ensemble
    floor: float
    sign: int = 1

    @property
    def size(self) -> int:
        return self.whether.size

    def responses(self, u: Array) -> Array:
        above = self.whether.responses(u) * (self.how_much.responses(u) - self.floor)
        return self.sign * (self.floor + above)

    def head(self, size: int) -> Self:
        return replace(self, whether=self.whether.head(size), how_much=self.how_much.head(size))

    def mean(self) -> Average:
        return Average.of(self)


def recognise(own: Replies, unclaimed: Replies) -> Hurdle | Mirrored | None:
    floor, variable = floor_of(own), own.variables[0]
    if (own.size > 1).any():
        return None
    if floor is not None and _is_hurdle(own, floor):
        return Hurdle(own, floor)
    least, most = own.y.min(), own.y.max()
    if variable.type != "number" or max((own.y == least).mean(), (own.y == most).mean()) < PILED:
        return None
    if rating.recognise(own, unclaimed):
        return None
    # Such answers may be codes, as 1 for no and 2 for yes are, so a whole step means nothing.
    open_ = variable.model_copy(update={"lower": None, "upper": None, "step": None})
    for sign, limit in ((1, least), (-1, most)):
        turned = replace(own, y=sign * own.y, variables=[open_])
        piled = (own.y == limit).mean() >= PILED and (sign < 0 or limit != floor)
        if piled and _is_hurdle(turned, sign * limit, coded=len(np.unique(own.y)) == 2):
            hurdle = Hurdle(turned, sign * limit)
            return hurdle if sign > 0 else Mirrored(own, hurdle)
    return None


def _is_hurdle(own: Replies, floor: float, *, coded: bool = False) -> bool:
    """Where others answer well above the floor, far more are on it than just above it."""
    y = own.y[:, 0] - floor
    if min((y == 0).sum(), (y > 0).sum()) < 3:
        return False
    step = own.variables[0].step or (1 if is_whole(own) and not coded else np.median(y[y > 0]) / 6)
    beside = y[y[own.partner] >= 3 * step]
    on, just_above = (beside == 0).sum(), ((beside > 0) & (beside <= step)).sum()
    # At a cliff only the few answers on its edge have such a neighbour.
    often = on > max(2 * just_above + 2, 0.05 * len(beside))
    return bool(often and is_scattered(own, floor))
