"""Li and Han's method: descend a gradient whose unknown part is measured from the follower.

The leader's gradient is D1 f1 + Drᵀ w, where w = D2 f1 and only the response r is unknown. Drᵀ w is
the slope of the scalar w · r, so a round asks for r at x and around it, and fits that slope.
"""

from dataclasses import dataclass, field

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.spec import GradientSettings
from firstmover.methods import bases
from firstmover.methods.divergence import Watch
from firstmover.methods.interface import (
    Assessment,
    Caution,
    Evidence,
    Outcome,
    Recommendation,
    Situation,
    State,
)
from firstmover.methods.replicates import combine_answers
from firstmover.methods.stencil import neighbourhood, stencil

REVISION = 1
TOLERANCE = 1e-9
USES_HISTORY = False
FLEXIBLE_ROUNDS = False
NEEDS_FINITE_COST = True

_LARGEST = 1e50
# As shares of |x|: the least radius to start with, and the one at which rounding has won.
_LEAST_RADIUS = 1e-11
_LOST_RADIUS = 1e-14
_UNDEFINED_ROUNDS = 3
_MOST_NAMED = 4


@dataclass
class _Memory:
    """The method's state. It starts afresh with each new step size or radius."""

    settings: list[float]
    best_x: list[float]
    best_cost: float | None = None
    first_cost: float | None = None
    """Both costs are times the game's sign, so lower is better."""
    remainder: list[float] = field(default_factory=list)
    """What rounding to steps took off the last move. It is owed to the next."""
    undefined_rounds: int = 0
    watch: Watch = field(default_factory=Watch)

    @classmethod
    def load(cls, situation: Situation, settings: GradientSettings) -> "_Memory":
        current, state = [settings.step_size, settings.radius], situation.state
        if state.get("settings") != current:
            return cls(current, situation.x.tolist())
        return cls(**{**state, "watch": Watch(**state["watch"])})

    def dump(self) -> State:
        return {**vars(self), "watch": vars(self.watch)}


def check(game: Game) -> None:
    settings, x = _settings(game), game.start
    if game.spec.average == "costs":
        raise InputError(
            "average",
            "cannot be 'costs' with the gradient method, which judges the formula at the mean "
            "response; leave out one of average and method",
        )
    bases.check("method.basis", settings.basis, game.n)
    if settings.step_size > _LARGEST:
        raise InputError("method.step_size", f"must be at most {_LARGEST:g}")
    least = max(_LEAST_RADIUS * np.abs(x).max(), 1 / _LARGEST)
    if not least <= settings.radius <= _LARGEST:
        raise InputError(
            "method.radius", f"must be from {least:.3g} to {_LARGEST:g}, or rounding hides a probe"
        )
    stuck = neighbourhood(game.feasible, x, settings.radius).stuck_variable(x)
    if stuck is not None:
        variable = game.spec.leader[stuck]
        raise InputError(
            "method.radius",
            f"is too small to reach another feasible multiple of {variable.name!r}'s step, "
            f"{variable.step:.15g}; raise the radius or make that step smaller",
        )


def probes(game: Game, situation: Situation) -> Array:
    settings = _settings(game)
    return stencil(game.feasible, situation.x, settings.radius, settings.basis)


def assess(game: Game, situation: Situation, evidence: Evidence) -> Assessment:
    return _recommend(situation.x)


def more_probes(game: Game, situation: Situation, given: Array, count: int) -> Array:
    """None: its rounds are not flexible."""
    return given[:0]


def advisor(game: Game, situation: Situation, evidence: Evidence) -> None:
    """It keeps no model of the follower."""


def close(game: Game, situation: Situation, probes: Array, evidence: Evidence) -> Outcome:
    x, memory = situation.x, _Memory.load(situation, _settings(game))
    # Huge answers may overflow. Each result is tested below, so NumPy need not warn.
    with np.errstate(all="ignore"):
        estimate = _estimate(game, probes, evidence)
        if estimate is None:
            stuck = Recommendation(x=x.tolist(), cautions=_refusals(game, probes, evidence))
            return Outcome(Assessment(stuck), x, situation.state)
        cost, gradient = estimate
        if not (np.isfinite(cost) and np.isfinite(gradient).all()):
            return _undefined(game, x, memory)
        memory.undefined_rounds = 0
        if memory.first_cost is None:
            memory.first_cost = game.sign * cost
        if memory.best_cost is None or game.sign * cost < memory.best_cost:
            memory.best_x, memory.best_cost = x.tolist(), game.sign * cost
        return _step(game, x, memory, cost, gradient)


def _settings(game: Game) -> GradientSettings:
    assert isinstance(game.spec.method, GradientSettings)
    return game.spec.method


def _recommend(x: Array) -> Assessment:
    return Assessment(Recommendation(x=x.tolist()))


def _refusals(game: Game, probes: Array, evidence: Evidence) -> list[Caution]:
    """The next round asks the same, so a probe that is always null would spend the whole budget."""
    refused = np.setdiff1d(evidence.probe, np.r_[-1, evidence.whole().probe])
    if not len(refused):
        return []
    probe = probes[refused[0]]
    moved = np.flatnonzero(probe != probes[0])[:_MOST_NAMED]
    named = ", ".join(f"{game.spec.leader[i].name} = {probe[i]:.6g}" for i in moved)
    message = (
        f"Every answer at {named or 'this setting'} was missing or incomplete, so no step was "
        "taken. If that goes on, narrow the radius or the bounds, or fork with the surrogate "
        "method, which learns where answers fail."
    )
    return [Caution(code="no_answer", message=message)]


def _estimate(game: Game, probes: Array, evidence: Evidence) -> tuple[float, Array] | None:
    """The formula's value and gradient at the first probe, or None if a probe has no answer."""
    answers = combine_answers(game.spec, _settings(game).aggregate, len(probes), evidence)
    if answers is None:
        return None
    centre, differences = answers
    value, dx, dy = game.cost.derivatives(probes[:1], centre[None])
    frame = game.feasible.directions
    rises = differences @ dy[0]
    if not np.isfinite(rises).all():
        return float(value[0]), np.full(game.n, np.nan)
    slope = np.linalg.lstsq((probes[1:] - probes[0]) @ frame, rises, rcond=1e-12)[0]
    return float(value[0]), dx[0] + frame @ slope


def _step(game: Game, x: Array, memory: _Memory, cost: float, gradient: Array) -> Outcome:
    settings, feasible = _settings(game), game.feasible
    uphill = game.sign * gradient.clip(-1e100, 1e100)
    wanted = -settings.step_size * uphill
    region = feasible.around(x)
    next_x = region.project(x + wanted + (memory.remainder or 0))
    if feasible.grid.stepped.any():
        unrounded, next_x = next_x, region.snap(next_x, x)
        memory.remainder = (unrounded - next_x).clip(-feasible.step, feasible.step).tolist()

    move, first = next_x - x, memory.first_cost or 0.0
    improved = game.sign * cost < first - 1e-9 * abs(first)
    symptom = memory.watch.record(
        uphill, wanted, move, large=_is_large(game, move), improved=improved
    )
    if not symptom and np.abs(next_x).max() * _LOST_RADIUS > settings.radius:
        symptom = "x has grown so large that rounding hides the radius"
    if symptom:
        smaller = 1 / max(memory.watch.curvature, 2 / settings.step_size)
        failure = (
            f"The step size {settings.step_size:g} diverges: {symptom}. Resume with a smaller "
            f"step_size, such as {smaller:.2g}. If the responses are noisy, widen the radius; "
            "if the cost can improve without limit, bound the leader's variables."
        )
        return _fail(game, x, memory, failure, gradient, cost)
    converged = _converged(game, x, wanted)
    return Outcome(_recommend(next_x), next_x, memory.dump(), gradient, cost, converged)


def _is_large(game: Game, move: Array) -> bool:
    """Chatter about a kink, or between neighbouring steps, is not divergence."""
    feasible = game.feasible
    least = np.minimum(_settings(game).radius, (feasible.upper - feasible.lower) / 2)
    least = np.maximum(least, np.maximum(feasible.scale / 10, 1.5 * feasible.step))
    return bool((np.abs(move) > least).any())


def _converged(game: Game, x: Array, wanted: Array) -> str | None:
    tolerance = game.spec.stop.tolerance
    if tolerance is None:
        return None
    # Subtracting what projection took keeps a move that is too small to change x.
    move = wanted - (x + wanted - game.feasible.project(x + wanted))
    length = np.linalg.norm(move) / _settings(game).step_size
    if length > tolerance:
        return None
    return f"The projected gradient's length, {length:.3g}, is within the tolerance."


def _undefined(game: Game, x: Array, memory: _Memory) -> Outcome:
    memory.undefined_rounds += 1
    if memory.undefined_rounds < _UNDEFINED_ROUNDS:
        return Outcome(_recommend(x), x, memory.dump())
    failure = (
        f"The cost or its gradient was not finite in {_UNDEFINED_ROUNDS} rounds running. Resume "
        "with a smaller step_size or radius, or bound the variables to where the cost is defined."
    )
    return _fail(game, x, memory, failure)


def _fail(
    game: Game,
    x: Array,
    memory: _Memory,
    failure: str,
    gradient: Array | None = None,
    cost: float | None = None,
) -> Outcome:
    """Go back to the best x seen, or as near as `max_move` allows, and forget the rest."""
    best = np.array(memory.best_x)
    resume_from = game.feasible.around(x).snap(best, x)
    return Outcome(_recommend(best), resume_from, {}, gradient, cost, failure=failure)
