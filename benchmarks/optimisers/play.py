"""Play a method on a game in this process, as the service would, with no server or database."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods.interface import Evidence, Method, Outcome, Situation

Replies = Callable[[Array], tuple[Array, list[int]]]
"""Answers a round's probes, (p, n): the responses, (p, m), and who gave each (-1 if unknown)."""


@dataclass(frozen=True)
class Round:
    responses: int
    """So far in the session."""
    outcome: Outcome
    seconds: float
    """The CPU time that closing it took."""

    @property
    def recommended(self) -> Array:
        return np.array(self.outcome.assessment.recommendation.x)


def alone(follower: Callable[[Array], Array]) -> Replies:
    """One follower answers every probe."""
    return lambda probes: (np.array([follower(x) for x in probes]), [0] * len(probes))


def play(method: Method, game: Game, replies: Replies) -> Iterator[Round]:
    """Each closed round of a session with one answer a probe, up to `stop.max_responses`."""
    spec = game.spec
    budget = spec.stop.max_responses
    if budget is None:
        raise ValueError("the spec needs stop.max_responses")
    method.check(game)
    situation = Situation(spec.seed, 0, game.start, {}, budget, None)
    x, y, who = np.empty((0, game.n)), np.empty((0, game.m)), []
    while len(x) < budget:
        probes = method.probes(game, situation)
        if len(x) + len(probes) > budget:
            return
        answers, followers = replies(probes)
        position = np.r_[np.full(len(x), -1), np.arange(len(probes))]
        x, y, who = np.vstack([x, probes]), np.vstack([y, answers]), who + followers
        rows = slice(None) if method.USES_HISTORY else slice(-len(probes), None)
        evidence = Evidence(
            x[rows], y[rows], np.array(who)[rows], position[rows], np.zeros_like(position)[rows]
        )
        situation = replace(situation, probes_left=budget - len(x))
        began = time.process_time()
        outcome = method.close(game, situation, probes, evidence)
        yield Round(len(x), outcome, time.process_time() - began)
        if outcome.converged or outcome.failure:
            return
        situation = replace(
            situation, index=situation.index + 1, x=outcome.next_x, state=outcome.state
        )
