"""What to play when every play counts.

A play away from the best guess gives something up today, and teaches something for the plays that
are left. It is chosen to gain most on balance, as in the online knowledge gradient (Ryzhov, Powell
and Frazier, 2012). So exploring fades as doubt does, and stops before the budget ends.
"""

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.surrogate.belief import Belief
from firstmover.methods.surrogate.decisions import information
from firstmover.methods.surrogate.decisions.advice.predict import predict
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.sites import thinned

PATIENCE, HEAD_START = 0.6, 20
"""A lesson serves about this share of the plays so far, since later ones supersede it. Imported
rows count as at most so many plays. The share was set by trial, among three values."""
OPTIONS, NEAREST = 120, 0.01
"""Candidates around the best guess, and the least step to one. A time budget."""
RISK, SPENDABLE = 0.01, 0.8
"""Any one play may run this risk of passing this share of `max_loss`. The promised 5% must cover
a whole session's plays, and the model's being wrong. Set by trial where the start is best."""
DRAWS, PLAYS = 48, 300
"""Those that the earnings are taken over. A time budget."""


def plays(analysis: Analysis, count: int, in_flight: Array, rng: np.random.Generator) -> Array:
    """(count, n) the next ones."""
    belief, region, hoped = analysis.belief, analysis.region, analysis.hoped
    landscape, within = analysis.landscape, analysis.within
    start = region.snap(analysis.game.start[None])
    if not len(belief.played):
        return _feel_around(analysis, start, count, rng)
    near = np.vstack([analysis.rivals.x, region.neighbours(rng, hoped, OPTIONS, NEAREST)])
    near = region.admit(region.to_x(region.to_unit(near).clip(within.lower, within.upper)))
    options = np.vstack([hoped, np.unique(near, axis=0)])
    costs = landscape.prospects(options)
    loss = landscape.expected(costs) - landscape.expected(costs[:, :1])
    loss[1:][landscape.failures.doubtful(region.to_unit(options[1:]))] = np.inf
    size = float(np.median(belief.evidence.size))
    if analysis.game.spec.max_loss is not None:
        options, loss = _affordable(analysis, options, loss, size * (count + len(in_flight)), rng)
    usable = np.isfinite(loss)
    if not usable.any():
        return np.repeat(start if analysis.game.spec.max_loss else hoped[None], count, axis=0)
    menu = information.menu(analysis, options[usable], in_flight, rng)
    menu = menu._replace(signals=menu.signals * np.sqrt(size * analysis.game.spec.replicates))
    worth = _horizon(analysis, count) * _regrets(analysis)
    return region.snap(options[usable][information.pick(menu, worth, count, loss[usable])])


def _feel_around(analysis: Analysis, start: Array, count: int, rng: np.random.Generator) -> Array:
    """No play has been answered yet, so even the start may be where answers fail."""
    tried = analysis.belief.evidence.x
    if len(tried) < 3 or analysis.game.spec.max_loss is not None:
        return start.repeat(count, axis=0)
    return analysis.region.fill(rng, tried, count)


def _horizon(analysis: Analysis, count: int) -> float:
    """The plays that will gain by what is learnt now."""
    belief = analysis.belief
    imported = int(belief.history.imported.sum())
    horizon = PATIENCE * (len(belief.history.x) - imported + min(imported, HEAD_START))
    if (left := belief.situation.probes_left) is not None:
        horizon = min(horizon, max(left - count, 0))
    if (rounds := belief.situation.rounds_left) is not None:
        horizon = min(horizon, rounds * count)
    return horizon


def _regrets(analysis: Analysis) -> Array:
    """(T,) what each of the menu's stakes costs a play, as long as it is in doubt."""
    regret = np.nan_to_num(analysis.rivals.regret, posinf=0)
    # Far from the answers, one draw may run away.
    regret = np.minimum(regret, np.quantile(regret, 0.9))
    shadow, guards = analysis.shadow_prices, analysis.landscape.guards
    if not shadow.any():
        return regret / len(regret)
    hoped = analysis.hoped[None]
    excess = guards.excess(hoped, analysis.landscape.responses(hoped))[:, 0] / guards.scale
    spare = shadow * np.maximum(-excess, 0)
    # The room kept from a guard shrinks with the standard deviation, so half as fast.
    along = np.maximum(regret - spare[analysis.rivals.draws].sum(axis=1), 0) / len(regret)
    return np.asarray(np.r_[along, spare.mean(axis=0)[shadow > 0] / 2])


def _affordable(
    analysis: Analysis, options: Array, loss: Array, plays: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """With the way back to the start added, and no loss on what could pass `max_loss`."""
    landscape, region, game = analysis.landscape, analysis.region, analysis.game
    belief = analysis.belief
    shares = np.r_[0, np.geomspace(0.02, 0.8, 12)][:, None, None]
    back = game.start + shares * (options[: 1 + len(analysis.rivals.x) : 4] - game.start)
    back = region.admit(back.reshape(-1, game.n))
    costs = landscape.prospects(np.vstack([options[:1], back]))
    options, loss = (
        np.vstack([options, back]),
        np.r_[loss, landscape.expected(costs[:, 1:]) - landscape.expected(costs[:, :1])],
    )
    points = np.vstack([game.start, options])
    values = predict(belief, points, np.tile(analysis.context, (len(points), 1)), rng).costs
    assert values is not None
    gains = np.nan_to_num(game.sign * (values[:, :1] - values[:, 1:]), nan=-np.inf)
    total = earnings(belief, len(values))[:, None] + plays * gains
    worst = np.quantile(np.nan_to_num(total, nan=-np.inf), RISK, axis=0, method="lower")
    # Once the limit may be passed, only a play that surely gains is allowed.
    sure = np.quantile(gains, RISK, axis=0, method="lower") > 0
    return options, np.where((worst >= -SPENDABLE * (game.spec.max_loss or 0)) | sure, loss, np.inf)


def earnings(belief: Belief, draws: int = DRAWS) -> Array:
    """(S,) what the session's own plays have gained over the start, under each draw."""
    history, model = belief.history, belief.model
    own = np.flatnonzero(~history.imported & ~np.isnan(history.y).all(axis=1))
    ensemble = model.ensemble.head(draws)
    if not len(own):
        return np.zeros(ensemble.size)
    plays = np.c_[history.x, belief.surroundings.past][own]
    _, first, play = np.unique(plays, axis=0, return_index=True, return_inverse=True)
    weight, sample = np.bincount(play, history.size[own]), thinned(len(first), PLAYS)
    rows = own[first[sample]]
    values = []
    for x in history.x[rows], np.tile(belief.game.start, (len(rows), 1)):
        u = np.c_[belief.region.to_unit(x), belief.surroundings.past[rows]]
        values.append(
            belief.values(x, model.possible(ensemble.responses(u)), history.context[rows])
        )
    gains = belief.game.sign * (values[1] - values[0])
    return np.asarray(gains @ weight[sample] * weight.sum() / weight[sample].sum())
