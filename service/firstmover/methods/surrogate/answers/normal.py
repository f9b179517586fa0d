"""A curve plus a normal error of one size, as a simulator or a careful follower gives.

Such variables are fitted together, since they often share their kinks.
"""

from dataclasses import dataclass, replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.region import column
from firstmover.methods.surrogate.answers import screening
from firstmover.methods.surrogate.answers.individuals.offsets import find_crowd, pool_crowd
from firstmover.methods.surrogate.answers.kind import Lessons, Part, Setting, centred
from firstmover.methods.surrogate.answers.replies import Replies
from firstmover.methods.surrogate.shapes.contest import fit_shapes
from firstmover.methods.surrogate.shapes.kinks.fit import recall
from firstmover.methods.surrogate.shapes.kinks.structure import on_brink
from firstmover.methods.surrogate.shapes.narrow import freeing_slopes
from firstmover.methods.surrogate.shapes.smooth import pilot
from firstmover.methods.surrogate.sites import pool, steadiness, thinned

LARGEST = 1e60
"""A response counts as at most this many times the usual size, so that its square is finite."""
MOST_PATTERNS = 4
"""Variables that lack the same answers are fitted together, in so many groups. A time budget."""


@dataclass(frozen=True)
class Normal:
    replies: Replies

    def fit(self, setting: Setting) -> Part:
        replies, region = self.replies, setting.region
        lower = column((variable.lower for variable in replies.variables), -np.inf)
        upper = column((variable.upper for variable in replies.variables), np.inf)
        stuck = (replies.y <= lower) | (replies.y >= upper)
        unit = np.quantile(np.abs(replies.y[thinned(len(stuck))]), 0.5, axis=0, method="lower")
        unit = np.where(unit > 0, unit, np.abs(replies.y).max(axis=0) + LARGEST**-2)
        y, groups = np.clip(replies.y / unit, -LARGEST, LARGEST), replies.groups
        kinks = recall(region, setting.memory)
        verdicts = screening.screen(groups, replies.u, y, replies.size, stuck, kinks)
        sound = ~verdicts.wild
        if setting.thorough:
            # No second opinion is coming, and one doubtful answer could undo all the others.
            sound &= ~(verdicts.doubted & replies.fresh)
        if not sound.all():
            groups, y = groups.only(sound, replies.u), y[sound]
        # The shapes' priors and the rounding error are about a usual row, whatever its size.
        usual = np.median(replies.size)
        size = replies.size[sound] / usual
        floor, weight = screening.rounding_error(y), size * steadiness(groups, y, size)
        crowd = find_crowd(groups, y, weight, replies.follower[sound], floor)
        if crowd:
            sites = pool_crowd(groups, y, weight, floor, crowd)
        else:
            sites = pool(groups, y, weight, floor)
        shaped = fit_shapes(
            sites, unit, region, setting.memory, setting.rng, thorough=setting.thorough
        )
        offset, quirk = (crowd.offset, crowd.quirk) if crowd else (0.0, 0.0)
        noise = shaped.noise * np.sqrt(usual * (1 + offset + quirk))
        draws = freeing_slopes(shaped.paths, sites, unit, shaped.noise, setting.rng)

        def lessons(size: int, compared: Array, prices: Array, options: Array) -> Lessons:
            paths = shaped.paths.head(size)
            values = centred(paths.components(np.vstack([compared, options]))).swapaxes(0, 1)
            stakes = values[..., : len(compared)] * (paths.mixing @ prices.T)[:, None]
            signals = values[..., len(compared) :] / paths.noise[:, None, None]
            return Lessons(stakes, signals[..., None])

        return Part(
            columns=replies.columns,
            draws=draws,
            spread=lambda mean: np.broadcast_to(noise, mean.shape),
            lessons=lessons,
            informative=len(y),
            offset=offset,
            wild=replies.rows[verdicts.wild],
            doubted=replies.rows[verdicts.doubted],
            memory=shaped.memory or {},
            on_brink=lambda u: on_brink([*shaped.structures], u),
        )


def questions(replies: Replies, columns: list[int]) -> list[Normal]:
    """For these of the variables."""
    patterns: dict[bytes, list[int]] = {}
    for position in columns:
        patterns.setdefault(np.isnan(replies.y[:, position]).tobytes(), []).append(position)
    if len(patterns) <= MOST_PATTERNS:
        return [Normal(replies.to(group)) for group in patterns.values()]
    # Each gap gets a smooth fit's value and an error like the others', so that it tells nothing.
    y, rng = replies.y.copy(), np.random.default_rng(0)
    answered = ~np.isnan(y[:, columns]).all(axis=1)
    for group in patterns.values():
        own, gaps = replies.to(group), np.flatnonzero(np.isnan(y[:, group[0]]) & answered)
        if len(gaps):
            unit = np.abs(own.y).max(axis=0) + LARGEST**-2
            fit, level, spread = pilot(
                pool(own.groups, own.y / unit, own.size, np.zeros(len(group)))
            )
            guess = rng.normal(fit.predict(replies.u[gaps]), fit.noise)
            y[gaps[:, None], group] = unit * (level + spread * guess)
    return [Normal(replace(replies, y=y).to(columns))]
