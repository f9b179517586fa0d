"""Measurements of the surrogate's other promises. Each returns a Markdown report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.jobs import spread_over
from benchmarks.markdown import geometric_mean, short, table
from benchmarks.optimisers import games
from benchmarks.optimisers.play import Replies, Round, alone, play
from benchmarks.optimisers.problem import NOISE_LEVELS, Problem
from benchmarks.optimisers.runs import METHODS, Case, method_game, session, settings_of
from firstmover.game.cost import Array, Cost, Derivatives
from firstmover.game.game import Game
from firstmover.methods import external, surrogate
from firstmover.methods.interface import Method

WILD_SHARE = 0.05
PANEL_SIZE = 20
PANEL_OFFSET = 0.2
"""The standard deviation of a follower's own offset, as a share of each response's spread."""


@dataclass(frozen=True)
class Plan:
    """Which runs to make."""

    games: Sequence[str]
    seeds: int
    workers: int
    noises: Sequence[float] = NOISE_LEVELS

    def measure(self, trial: Callable[[Problem, float, int], Sequence[float]]) -> Array:
        """A trial's figures, by game, noise, seed and figure."""
        jobs = [
            (name, noise, seed)
            for name in self.games
            for noise in self.noises
            for seed in range(self.seeds)
        ]
        figures = list(spread_over(self.workers, partial(_try, trial), jobs))
        return np.reshape(figures, (len(self.games), len(self.noises), self.seeds, -1))


def _try(trial: Callable[..., Sequence[float]], job: tuple[str, float, int]) -> Sequence[float]:
    name, noise, seed = job
    return trial(games.load(name), noise, seed)


def _last(method: Method, game: Game, replies: Replies) -> Round:
    return list(play(method, game, replies))[-1]


def _plain(problem: Problem, noise: float, seed: int) -> list[Round]:
    return session(Case("surrogate", problem.name, noise, seed))


def _typical(gaps: Array) -> float:
    """The geometric mean over rows of the median over seeds, which are the last axis."""
    return geometric_mean(np.median(gaps, axis=-1).ravel())


def _wild_trial(problem: Problem, noise: float, seed: int) -> list[float]:
    follower, rng = problem.follower(noise, seed), problem.rng(seed, stream=1)
    usual = np.array([problem.best_response(x) for x in problem.sample(32)])
    is_wild = []

    def respond(x: Array) -> Array:
        y = follower(x)
        is_wild.append(rng.random() < WILD_SHARE)
        if is_wild[-1] and rng.random() < 0.5:
            y[rng.integers(problem.m)] *= rng.choice([0.1, 10])
        elif is_wild[-1]:
            y = rng.uniform(usual.min(axis=0), usual.max(axis=0))
        return y

    clean = _plain(problem, noise, seed)[-1]
    spoilt = _last(surrogate, Game(problem.spec(seed=seed)), alone(respond))
    flagged = spoilt.outcome.assessment.flagged
    caught = sum(is_wild[row] for row in flagged)
    gaps = [problem.gap(closed.recommended) for closed in (clean, spoilt)]
    return [*gaps, sum(is_wild), caught, is_wild.count(False), len(flagged) - caught]


def wild(plan: Plan) -> str:
    """The final gap when 5% of responses are a slipped decimal point or a random click."""
    figures = plan.measure(_wild_trial)
    wild_count, caught, sound_count, accused = figures[..., 2:].sum(axis=(0, 1, 2))
    lines = []
    for name, group in [*zip(plan.games, figures, strict=True), ("**all**", figures)]:
        clean, spoilt = _typical(group[..., 0]), _typical(group[..., 1])
        lines.append([name, short(clean), short(spoilt), f"{spoilt / clean:.2f}"])
    return (
        table(["Game", "Clean", "5% wild", "Ratio"], lines)
        + f"\n\nFlagged: {caught:.0f} of {wild_count:.0f} wild responses,"
        + f" and {accused:.0f} of {sound_count:.0f} sound ones."
    )


def _exact_trial(problem: Problem, noise: float, seed: int) -> list[float]:
    return [problem.gap(_plain(problem, noise, seed)[-1].recommended)]


def exact(plan: Plan) -> str:
    """The final gap when responses carry no error."""
    gaps = Plan(plan.games, plan.seeds, plan.workers, noises=[0]).measure(_exact_trial)
    lines = [
        [name, ", ".join(games.load(name).traits), short(np.median(row)), short(row.max())]
        for name, row in zip(plan.games, gaps, strict=True)
    ]
    return table(["Game", "Traits", "Median gap", "Worst gap"], lines)


def _panel_replies(
    problem: Problem, noise: float, seed: int, whole_round: bool, named: bool
) -> Replies:
    follower, rng = problem.follower(noise, seed), problem.rng(seed, stream=1)
    offsets = PANEL_OFFSET * problem.spread * rng.normal(size=(PANEL_SIZE, problem.m))
    # The game is then the one against the panel's average member.
    offsets -= offsets.mean(axis=0)

    def replies(probes: Array) -> tuple[Array, list[int]]:
        who = rng.integers(PANEL_SIZE, size=len(probes))
        if whole_round:
            who[:] = who[0]
        answers = np.array([follower(x) for x in probes]) + offsets[who]
        return answers, who.tolist() if named else [-1] * len(who)

    return replies


def _panel_trial(
    method: str,
    setting: int,
    assignment: str,
    named: bool,
    problem: Problem,
    noise: float,
    seed: int,
) -> list[float]:
    game = method_game(problem, method, setting, seed=seed, assignment=assignment)
    replies = _panel_replies(problem, noise, seed, assignment == "whole_round", named)
    return [problem.gap(_last(METHODS[method], game, replies).recommended)]


def panel(plan: Plan) -> str:
    """The final gap against 20 simulated followers, each with an offset of its own."""
    plan = Plan(plan.games, plan.seeds, plan.workers, noises=NOISE_LEVELS[:1])
    lines = []
    for method, assignment, named in [
        ("gradient", "any", True),
        ("gradient", "whole_round", True),
        ("surrogate", "any", False),
        ("surrogate", "any", True),
        ("surrogate", "whole_round", True),
    ]:
        gaps = [
            plan.measure(partial(_panel_trial, method, setting, assignment, named))[..., 0]
            for setting in settings_of(method)
        ]
        best = np.median(gaps, axis=-1).min(axis=0)
        known = "yes" if named else "no"
        lines.append([method, f"`{assignment}`", known, short(geometric_mean(best.ravel()))])
    return table(["Method", "Assignment", "Knows who answered", "Gap"], lines)


class _Client:
    """Answers for an external cost, and counts what it is asked."""

    def __init__(self, cost: Cost) -> None:
        self._cost = cost
        self.trips = self.points = 0

    def values(self, x: Array, y: Array) -> Array:
        return self.derivatives(x, y).value

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        self.trips += 1
        self.points += len(x)
        return self._cost.derivatives(x, y)


def _external_trial(bent: bool, problem: Problem, noise: float, seed: int) -> list[float]:
    formula = problem.formula
    if bent:
        formula = f"exp(({formula} - {problem.best_cost!r})/{4 * problem.cost_spread!r})"
    known = Game(problem.spec(seed=seed, minimize=formula))
    client = _Client(known.cost)
    private = Game(problem.spec(seed=seed, minimize={"external": True})).with_cost(client)
    rounds = list(play(external, private, alone(problem.follower(noise, seed))))
    if bent:
        reference = _last(surrogate, known, alone(problem.follower(noise, seed)))
    else:
        reference = _plain(problem, noise, seed)[-1]
    gaps = [problem.gap(closed.recommended) for closed in (reference, rounds[-1])]
    return [*gaps, client.trips / len(rounds), client.points / len(rounds)]


def external_cost(plan: Plan) -> str:
    """The final gap when the server never sees the formula."""
    lines = []
    # Most of the costs are quadratic, and the model is exact for those. Their exponentials have the
    # same optima, but no polynomial fits them.
    for label, bent in [("as written", False), ("exponentiated", True)]:
        figures = plan.measure(partial(_external_trial, bent))
        known, private = _typical(figures[..., 0]), _typical(figures[..., 1])
        trips, points = figures[..., 2:].mean(axis=(1, 2)).T
        lines.append(
            [
                label,
                short(known),
                short(private),
                f"{private / known:.2f}",
                f"{trips.mean():.1f}",
                f"{points.min():.0f} to {points.max():.0f}",
            ]
        )
    header = ["Costs", "Formula", "External", "Ratio", "Trips a round", "Points a round, by game"]
    return table(header, lines)
