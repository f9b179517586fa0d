"""Play the surrogate while many people hold a question at once, as on a recruiting platform."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.optimisers.play import Replies, Round
from firstmover.game.cost import Array
from firstmover.game.game import Game
from firstmover.methods import surrogate
from firstmover.methods.interface import Evidence, Situation


def play(game: Game, replies: Replies, people: int, rng: np.random.Generator) -> Iterator[Round]:
    """Each closed round. So many people hold a probe until the budget is all handed out.

    Any of them may be the next to answer. A round closes on as many new replies as it has probes,
    whichever round those came from, and takes no time to close.
    """
    budget = game.spec.stop.max_responses
    assert budget is not None
    situation = Situation(game.spec.seed, 0, game.start, {}, budget, None)
    x, y, who = np.empty((0, game.n)), np.empty((0, game.m)), []
    held: list[Array] = []
    while len(x) < budget:
        given = probes = surrogate.probes(game, situation)
        waiting, answered = list(rng.permutation(probes)), []
        while len(answered) < len(probes):
            while len(held) < min(people, budget - len(x) - len(answered)):
                if not waiting:
                    waiting = list(surrogate.more_probes(game, situation, given, people))
                    given = np.vstack([given, waiting])
                held.append(waiting.pop(0))
            answered.append(held.pop(rng.integers(len(held))))
        answers, followers = replies(np.array(answered))
        position = np.r_[np.full(len(x), -1), np.arange(len(answered))]
        x, y, who = np.vstack([x, answered]), np.vstack([y, answers]), who + followers
        evidence = Evidence(x, y, np.array(who), position, np.zeros_like(position))
        flying = np.array(held).reshape(-1, game.n)
        situation = replace(situation, probes_left=budget - len(x), in_flight=flying)
        began = time.process_time()
        outcome = surrogate.close(game, situation, np.array(answered), evidence)
        yield Round(len(x), outcome, time.process_time() - began)
        if outcome.converged or outcome.failure:
            return
        situation = replace(
            situation, index=situation.index + 1, x=outcome.next_x, state=outcome.state
        )
