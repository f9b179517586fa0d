"""A simulated study for each plausible follower, with a linear Bayes update in place of each fit.

Each question's mean answer is the followers' average, plus their principal components with unknown
weights z. A study plans a round as the method does, sees its own follower's answers with their
scatter, and updates z. The answers at one x count only by their mean, which is drawn as a normal.
"""

from collections.abc import Iterator, Sequence
from math import ceil, log2

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.methods.surrogate.answers.likelihood import SUREST
from firstmover.methods.surrogate.decisions import information
from firstmover.methods.surrogate.decisions.design import EXPLORED_SHARE
from firstmover.methods.surrogate.forecast.followers import Followers
from firstmover.methods.surrogate.forecast.optima import Survey, newton_steps
from firstmover.methods.surrogate.sites import Indices

COMPONENTS, OPTIONS, RIVALS, MOST_ROUNDS = 32, 30, 12, 12
"""For each thing that an answer shows, each variable and one more, each plan, and each study. Time
budgets."""
VAGUE = 3.0
"""The method does not know a guess, so it starts this many times less sure. A judgement."""
OPENING = 0.25
"""Without a pilot, this share of the answers up to the first count is spread evenly."""


def play(
    followers: Followers, survey: Survey, each: int, counts: Sequence[int], rng: np.random.Generator
) -> Iterator[Array]:
    """After each count of answers, what the first `each` followers' studies advise, (each, n)."""
    studies, spec, done = _Studies(followers, survey, each, rng), followers.game.spec, 0.0
    probes = np.array(counts) * followers.answered * spec.replicates / spec.answers_per_probe
    if not followers.known:
        studies.ask(studies.evenly * (done := OPENING * probes[0]))
    for wanted in probes:
        had, total = followers.known + done, followers.known + wanted
        # No round should more than double the answers.
        rounds = min(max(ceil(log2(total / had) - 0.1), 1), max(MOST_ROUNDS // len(counts), 1))
        for size in np.diff(np.geomspace(had, total, rounds + 1)):
            planned = studies.plan((1 - EXPLORED_SHARE) * size)
            studies.ask(planned + EXPLORED_SHARE * size * studies.evenly)
        done = wanted
        yield studies.advise()


class _Studies:
    """R studies of c questions. Each has K components, and shows w things at each of q options."""

    def __init__(
        self, followers: Followers, survey: Survey, each: int, rng: np.random.Generator
    ) -> None:
        self._followers, self._survey, self._rng = followers, survey, rng
        options = self._options()
        self.evenly = np.tile((options < survey.even) / (options < survey.even).sum(), (each, 1))
        """(R, q) one answer, spread over the region."""
        taken = {column for own in followers.choices for column in own}
        self._questions = followers.choices + [
            [column] for column in range(followers.game.m) if column not in taken
        ]
        cells, variance = self._cells(survey.y[:, options])
        blocks, draws, _, self._shown = cells.shape
        cells, variance = cells.reshape(blocks, draws, -1), variance.reshape(blocks, draws, -1)
        cells -= cells.mean(axis=1, keepdims=True)
        # A follower without any scatter is taken to have a little, or one answer would tell all.
        usual = variance.mean(axis=1, keepdims=True) + 1e-8 * (cells**2).mean(axis=1, keepdims=True)
        if not np.isfinite(usual).all():
            raise InputError("", "there is no forecast: plausible followers' answers overflow")
        usual = np.sqrt(usual) + 1e-100
        self._truth = (cells / usual)[:, :each]
        self._weight = 1 / np.maximum(variance / usual**2, SUREST)[:, :each]
        """(c, R, q w) of one answer."""
        vectors = np.linalg.svd(cells / usual, full_matrices=False)[0]
        self._scores = vectors[..., : min(COMPONENTS * self._shown, draws // 3)].mT / np.sqrt(draws)
        """(c, K, S) take values of the followers to their slopes in z."""
        self._signals = self._scores @ (cells / usual)
        finite = np.isfinite(survey.costs)
        costs = np.where(finite, survey.costs, survey.costs[finite].max())
        self._stakes = self._scores @ (costs - costs.mean(axis=0))
        size = self._scores.shape[1]
        prior = np.eye(size) / (1 if followers.known else VAGUE**2)
        self._precision = np.tile(prior, (blocks, each, 1, 1))
        self._pull, self._z = np.zeros((2, blocks, each, size))
        self._costs = followers.costs(survey.x, self._expected(survey.y))
        """(R, P) as each study now expects them."""

    def _options(self) -> Indices:
        """Points of the survey that may be asked about: most all over, and some near the optima."""
        survey, count = self._survey, OPTIONS * (self._followers.region.size + 1)
        open_ = np.flatnonzero(~self._followers.barred(survey.x))
        even, crowded = open_[open_ < survey.even], open_[open_ >= survey.even]
        near = self._rng.permutation(crowded)[: count // 3]
        return np.concatenate([even[: 2 * count // 3], near])

    def _cells(self, y: Array) -> tuple[Array, Array]:
        """What an answer shows, and its variance: (c, S, q, w).

        A choice shows each option and the rest, as independent Poisson counts do.
        """
        shown = max((len(options) + 1 for options in self._followers.choices), default=1)
        cells, variance = np.zeros((2, len(self._questions), *y.shape[:2], shown))
        spread = self._followers.spread(y)
        for block, own in enumerate(self._questions):
            if len(own) == 1:
                cells[block, ..., :1], variance[block, ..., :1] = y[..., own], spread[..., own] ** 2
            else:
                shares = np.dstack([y[..., own], np.maximum(1 - y[..., own].sum(axis=-1), 0)])
                cells[block, ..., : len(own) + 1] = variance[block, ..., : len(own) + 1] = shares
        return cells, variance

    def _expected(self, y: Array) -> Array:
        """(R, p, m) each study's estimate, where the followers answer y, (S, p, m)."""
        mean = y.mean(axis=0)
        expected = np.tile(mean, (self._z.shape[1], 1, 1))
        for z, scores, own in zip(self._z, self._scores, self._questions, strict=True):
            expected[..., own] += np.tensordot(
                z, np.tensordot(scores, y[..., own] - mean[:, own], 1), 1
            )
        return self._followers.possible(expected)

    def plan(self, size: float) -> Array:
        """(R, q) so many answers, where they best settle which x is best."""
        blocks, each, components = self._z.shape
        picks, planned = self._followers.region.size + 3, np.zeros_like(self.evenly)
        roots = np.linalg.inv(np.linalg.cholesky(self._precision))
        shocks = self._rng.normal(size=(blocks, RIVALS, components))
        for study in range(each):
            root, costs = roots[:, study], self._costs[study]
            drawn = costs + (shocks @ root @ self._stakes).sum(axis=0)
            stakes = self._stakes[..., drawn.argmin(axis=1)] - self._stakes[..., [costs.argmin()]]
            signals = root @ self._signals * np.sqrt(self._weight[:, study, None] * size / picks)
            shaped = signals.reshape(blocks, components, -1, self._shown)
            menu = information.Menu(root @ stakes, shaped, 0)
            if menu.doubt.any():
                chosen = information.pick(menu, menu.doubt, picks, np.zeros(shaped.shape[2]))
                np.add.at(planned[study], chosen, size / picks)
            else:
                planned[study] = size * self.evenly[study]
        return planned

    def ask(self, counts: Array) -> None:
        """Each study gets so many answers at each option, (R, q)."""
        weight = self._weight * counts.repeat(self._shown, axis=1)
        seen = weight * self._truth + np.sqrt(weight) * self._rng.normal(size=weight.shape)
        self._pull += seen @ self._signals.mT
        for block, signals in enumerate(self._signals):
            self._precision[block] += (signals * weight[block, :, None]) @ signals.T
        self._z = np.linalg.solve(self._precision, self._pull[..., None])[..., 0]
        self._costs = self._followers.costs(self._survey.x, self._expected(self._survey.y))

    def advise(self) -> Array:
        """(R, n) the x that each study now thinks best."""
        followers, x, own = self._followers, self._survey.x, np.arange(len(self._costs))
        stepped = newton_steps(followers.region, x, self._costs)
        y = self._expected(followers.responses(stepped))[own, own]
        better = followers.costs(stepped, y[None])[0] < self._costs.min(axis=1)
        return np.where(better[:, None], stepped, x[self._costs.argmin(axis=1)])
