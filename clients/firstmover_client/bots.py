"""Simulated followers of the built-in games.

A bot is a function from x to y, so `follow(join_url, bot)` plays it over HTTP like any follower.
Every answer is valid. For a yes or no, a choice or a count, a bot's error moves the mean response,
and the answer is that of one individual, drawn with this mean.
"""

import asyncio
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Literal

import numpy as np

from firstmover_client import _differences
from firstmover_client._differences import Box
from firstmover_client._following import Answerer, DropOut, follow_async
from firstmover_client._individuals import draw
from firstmover_client._points import Context
from firstmover_client.errors import BadInput
from firstmover_client.games import Game
from firstmover_client.games._game import Preferences
from firstmover_client.models import Array, Brief, Variable, Work

__all__ = ["Bot", "crowd", "exact", "human", "inexact", "learner", "noise", "play"]

Bot = Callable[[Array], Array]

# A safeguard for an epsilon that is finer than floats can resolve.
_MOST_STEPS = 100_000
_INTERRUPT_SECONDS = 0.25
_NOISE_RANGE = 10


def exact(game: Game, *, seed: int | None = None) -> Bot:
    """Gives the best response."""
    rng = np.random.default_rng(seed)
    return lambda x: draw(game._variables, game.best_response(x), rng)


def inexact(
    game: Game,
    epsilon: float,
    error: Literal["ball", "sphere", "bias", "worst"] = "ball",
    *,
    seed: int | None = None,
) -> Bot:
    """Answers within `epsilon` of the best response.

    The error is uniform in the `ball` or on the `sphere`, or one fixed `bias`, or the `worst`:
    it makes probes that lead away from the optimum look as good as it can.
    """
    _require(0 <= epsilon < math.inf, "epsilon: must be a number, at least 0")
    rng, m = np.random.default_rng(seed), len(game._variables)
    bias = _unit(rng.normal(size=m))
    errors: dict[str, Bot] = {
        "ball": lambda _: _unit(rng.normal(size=m)) * rng.uniform() ** (1 / m),
        "sphere": lambda _: _unit(rng.normal(size=m)),
        "bias": lambda _: bias,
        "worst": _adversary(game),
    }
    _require(error in errors, f"error: must be one of {', '.join(errors)}")
    return lambda x: draw(game._variables, game.best_response(x) + epsilon * errors[error](x), rng)


def _adversary(game: Game) -> Bot:
    """The centre is not labelled, so it is guessed: the median of about three rounds' probes."""
    recent: deque[Array] = deque(maxlen=3 * (2 * len(game.best_x) + 1))
    box, better = Box.of(game.spec["follower"]), 1 if "maximize" in game.spec else -1

    def error(x: Array) -> Array:
        recent.append(np.array(x, float))
        centre, y = np.median(recent, axis=0), game._whole_response(x)
        outward = (recent[-1] - centre) @ (centre - game.best_x) >= 0
        slope = _differences.gradient(
            lambda other: game.objective(centre, other), y, game.objective(centre, y), box
        )
        return _unit(slope[game._positions]) * (better if outward else -better)

    return error


def learner(
    game: Game,
    epsilon: float = 0.01,
    *,
    rate: float = 0.5,
    max_steps: int | None = None,
    seed: int | None = None,
) -> Bot:
    """Descends its own cost from its last answer, with the step β = rate / L.

    It stops once ‖y_t − y_(t−1)‖ ≤ ε β μ / (1 − β μ), which puts it within `epsilon` of its best
    response, or sooner after `max_steps`. μ and L are its cost's least and greatest curvature.
    Shoppers who only choose have no such cost, and answer as `exact` does.
    """
    _require(0 <= epsilon < math.inf, "epsilon: must be a number, at least 0")
    _require(0 < rate <= 1, "rate: must be above 0 and at most 1")
    _require(max_steps is None or max_steps >= 1, "max_steps: must be at least 1")
    own, preferences, box = game._positions, game._preferences, Box.of(game._variables)
    if not isinstance(preferences, Preferences):
        return exact(game, seed=seed)
    rng = np.random.default_rng(seed)
    least, greatest = np.linalg.eigvalsh(preferences.curvature[np.ix_(own, own)])[[0, -1]]
    step = rate / greatest
    y = game._whole_response([variable["start"] for variable in game.spec["leader"]])

    def answer(x: Array) -> Array:
        for _ in range(max_steps or _MOST_STEPS):
            before = y[own]
            y[own] = np.clip(before - step * preferences.gradient(x, y)[own], box.lower, box.upper)
            if np.linalg.norm(y[own] - before) * (1 - step * least) <= epsilon * step * least:
                break
        return draw(game._variables, y[own], rng)

    return answer


def human(
    game: Game,
    *,
    noise: float = 0.05,
    anchoring: float = 0.15,
    lapse: float = 0.02,
    seconds: float = 0.0,
    dropout: float = 0.0,
    seed: int | None = None,
) -> Bot:
    """Errs as people do. It rounds to each variable's step, or else to two significant figures.

    `noise` is relative to the answer, and `anchoring` is the weight of its last answer. `lapse` is
    the chance of a slipped decimal point or a random click, and `dropout` that of leaving at each
    probe. It takes `seconds` over an answer, on average.
    """
    for name, chance in {"anchoring": anchoring, "lapse": lapse, "dropout": dropout}.items():
        _require(0 <= chance <= 1, f"{name}: must be from 0 to 1")
    for name, size in {"noise": noise, "seconds": seconds}.items():
        _require(0 <= size < math.inf, f"{name}: must be a number, at least 0")
    rng, box = np.random.default_rng(seed), Box.of(game._variables)
    # Rounding a share to its step of 1 would leave no chance between never and always.
    steps = [None if v.get("type") == "yes_no" else v.get("step") for v in game._variables]
    last: Array | None = None

    def answer(x: Array) -> Array:
        nonlocal last
        time.sleep(seconds * rng.gamma(4, 1 / 4))
        if rng.uniform() < dropout:
            raise DropOut
        y = game.best_response(x) * rng.normal(1, noise, len(steps))
        last = y if last is None else (1 - anchoring) * y + anchoring * last
        y = last.copy()
        if rng.uniform() < lapse:
            j = rng.integers(len(y))
            bounded = np.isfinite(box.upper[j] - box.lower[j])
            y[j] = (
                rng.uniform(box.lower[j], box.upper[j]) if bounded else y[j] * rng.choice([0.1, 10])
            )
        return draw(game._variables, np.array(list(map(_rounded, y, steps))), rng)

    return answer


def _rounded(value: float, step: float | None) -> float:
    return float(f"{round(value / step) * step:.12g}" if step else f"{value:.2g}")


def crowd(
    game: Game, size: int, *, spread: float = 0.2, noise: float = 0.0, seed: int | None = None
) -> list[Bot]:
    """Bots that each add their own fixed offset, and fresh noise, to the best response.

    Both are standard deviations, as fractions of each variable's size. The offsets add up to
    zero, so the crowd as a whole has the game's optimum.
    """
    _require(size >= 1, "size: must be at least 1")
    _require(
        0 <= spread < math.inf and 0 <= noise < math.inf, "spread and noise must be at least 0"
    )
    rng = np.random.default_rng(seed)
    usual = abs(game.best_response(game.best_x))
    usual[usual == 0] = 1
    offsets = rng.normal(0, spread * usual, (size, len(usual)))
    offsets -= offsets.mean(axis=0)

    def member(offset: Array, own: np.random.Generator) -> Bot:
        return lambda x: draw(
            game._variables, game.best_response(x) + own.normal(offset, noise * usual), own
        )

    return list(map(member, offsets, rng.spawn(size)))


def noise(brief: Brief, *, seed: int | None = None) -> Bot:
    """Ignores x, and gives valid answers at random to any session, for a dry run of a study.

    `brief` is from `Follower(join_url).brief()`. A number without a bound spreads over 10 units.
    """
    variables = [variable.model_dump() for variable in brief.follower]
    rng, box = np.random.default_rng(seed), Box.of(variables)
    lower = np.where(np.isfinite(box.lower), box.lower, np.minimum(box.upper - _NOISE_RANGE, 0))
    upper = np.where(np.isfinite(box.upper), box.upper, lower + _NOISE_RANGE)
    options = Counter(variable.choice for variable in brief.follower)

    def mean(variable: Variable, low: float, high: float) -> float:
        if variable.type == "yes_no":
            return 1 / (1 + (options[variable.choice] if variable.choice else 1))
        part = rng.uniform()
        value = (1 - part) * low + part * high
        return _rounded(value, variable.step) if variable.step else value

    return lambda _: draw(variables, np.array([*map(mean, brief.follower, lower, upper)]), rng)


def play(
    followers: Iterable[tuple[str, Answerer]],
    *,
    label: str = "bot",
    context: Context | None = None,
    patience: float | None = None,
) -> list[Work]:
    """Follow with several (join link, function) pairs at once, until all are done.

    If one raises, the others stop. They are labelled `bot 1`, `bot 2` and so on.
    """
    pairs = list(followers)

    async def together() -> list[Work]:
        async with asyncio.TaskGroup() as group:
            tasks = [
                group.create_task(
                    follow_async(
                        url, function, label=f"{label} {number}", context=context, patience=patience
                    )
                )
                for number, (url, function) in enumerate(pairs, 1)
            ]
        return [task.result() for task in tasks]

    # The loop has a thread of its own, since a notebook's main thread already runs one.
    loop = asyncio.new_event_loop()
    threads = ThreadPoolExecutor(2 * len(pairs) + 1)
    loop.set_default_executor(threads)
    everyone = loop.create_task(together())
    running = threads.submit(loop.run_until_complete, asyncio.wait([everyone]))
    try:
        # On Windows, Ctrl-C cannot end a wait that has no timeout.
        while not wait([running], _INTERRUPT_SECONDS).done:
            pass
        return everyone.result()
    except ExceptionGroup as group:
        first = group.exceptions[0]
        raise first from first.__cause__
    finally:
        loop.call_soon_threadsafe(everyone.cancel)
        running.result()
        loop.close()


def _unit(vector: Array) -> Array:
    return vector / (float(np.linalg.norm(vector)) or 1.0)


def _require(holds: bool, problem: str) -> None:
    if not holds:
        raise BadInput(problem)
