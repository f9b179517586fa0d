"""Reasons to take a recommendation with care. Programs rely on the codes, so none may change."""

from collections.abc import Iterator

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.spec import Variable
from firstmover.methods.interface import Caution, Recommendation
from firstmover.methods.surrogate import dependence
from firstmover.methods.surrogate.answers.replies import Mask
from firstmover.methods.surrogate.decisions.analysis import Analysis
from firstmover.methods.surrogate.decisions.averaging import AveragedCost
from firstmover.methods.surrogate.decisions.landscape import average
from firstmover.methods.surrogate.decisions.support import HAIR, MARGIN
from firstmover_client._display.wording import Wording, label, setting

FEW = 4
"""Fewer telling answers than this for each variable, and one more, are too few."""
ALIKE = 0.15
"""Answers are "nearly all alike" if less than this share of them differ."""
NO_ANSWERS = "No usable answer has come yet, so this is only where you started."
POOR_FIT = 1.75
"""A model that is right misses by this many times what it claims in under 1 check in 100: once in
900 simulated surveys, of five kinds of answer, at n = 1."""
EDGE = 0.02
"""Nearer than this share of a range to its end is at that end."""
NOTABLE = 0.02
"""A smaller share of the formula's value, or of the gain, is not worth a caution."""
SEVERAL = 3
"""Fewer wild answers than this are no pattern. A prior belief."""
SURE_ENOUGH = 0.8
"""A guard that is less likely than this to hold is at risk."""
NEWS = 30
"""A jump is mentioned for at least so many answers."""
MOST_NAMED = 4


def cautions(
    analysis: Analysis, found: Recommendation, stretch: float, rng: np.random.Generator
) -> Iterator[Caution]:
    messages = {
        "few_answers": _few_answers(analysis, found),
        "guard_at_risk": _guard_at_risk(analysis, found),
        "jump": _jump(analysis),
        "drift": _drift(analysis),
        "beyond_data": _beyond_data(analysis) or _new_context(analysis),
        "at_bound": _at_bound(analysis),
        "no_answer": _no_answer(analysis),
        "left_out": _left_out(analysis, found),
        "no_clear_gain": _no_clear_gain(analysis, found),
        "poor_fit": stretch > POOR_FIT
        and f"The model misses answers that it has not seen by {stretch:.1f} times what it expects,"
        " and the intervals are that much wider. Collect more answers near this recommendation, and"
        " check whether something has changed.",
        "average_not_chosen": _average_not_chosen(analysis, found, rng),
    }
    return (Caution(code=code, message=text) for code, text in messages.items() if text)


def _setting(variable: Variable, value: float | str) -> str:
    """With the unit and the rounding that the recommendation is shown in."""
    return f"{label(vars(variable))} = {setting(vars(variable), value)}"


def _amount(analysis: Analysis, value: float) -> str:
    return Wording(vars(analysis.game.spec)).amount(value, 3)


def _objective(analysis: Analysis) -> str:
    return Wording(vars(analysis.game.spec)).objective


def _named(analysis: Analysis, x: Array, which: Mask | None = None) -> str:
    leader = analysis.game.spec.leader
    positions = np.flatnonzero(analysis.region.free if which is None else which)
    names = [_setting(leader[i], float(x[i])) for i in positions[:MOST_NAMED]]
    more = len(positions) - MOST_NAMED
    return ", ".join(names) + (f" and {more} more" if more > 0 else "")


def _few_answers(analysis: Analysis, found: Recommendation) -> str | None:
    if not len(analysis.played):
        return NO_ANSWERS
    if len(analysis.played) == 1:
        return (
            f"All answers are at {_named(analysis, analysis.played[0])}, so they cannot tell"
            " whether anything else is better. Try values on both sides of it."
        )
    wanted = FEW * (analysis.region.size + 1)
    if len(analysis.model.sound.y) < wanted and analysis.belief.evidence.size.sum() < wanted:
        return f"There are too few answers to rely on. Collect at least {wanted}."
    prices = analysis.landscape.prices(analysis.best[None])[0]
    parts = [part for part in analysis.model.parts if prices[part.columns].any()]
    telling = min((part.informative for part in parts if np.isfinite(part.floor)), default=np.inf)
    if telling < wanted:
        if telling >= ALIKE * len(analysis.model.sound.y):
            return "There are too few answers to rely on. Collect more."
        return "Nearly all answers are alike, and too few differ to rely on. Collect more."
    if found.cost is not None and found.cost_interval is None:
        return "There are too few answers to tell how much they scatter. Collect more."
    return None


def _beyond_data(analysis: Analysis) -> str | None:
    if len(analysis.played) < 2:
        return None
    region, best, hoped = analysis.region, analysis.best, analysis.hoped
    u, seen = region.to_unit(best), region.to_unit(analysis.played)
    if not analysis.supports(best):
        return f"No answer was given near this recommendation. Try {_named(analysis, best)}."
    low, high = seen.min(axis=0), seen.max(axis=0)
    room = (np.abs(u) < 0.5 - EDGE) | (u < low - EDGE) | (u > high + EDGE)
    aim, edge = region.to_unit(hoped), EDGE * (high - low) + HAIR
    outward = ((u <= low + edge) & (aim < low - edge)) | ((u >= high - edge) & (aim > high + edge))
    if (outward & room).any():
        further = _named(analysis, _further(analysis))
        trial = "it before going further" if further == _named(analysis, best) else further
        return (
            "This is at the edge of what has been tried, and the answers cannot tell what lies"
            f" beyond. Try {trial}."
        )
    if (
        not analysis.supports(hoped)
        and analysis.support.slack(region.to_unit(hoped)).min(initial=0) < -EDGE
    ):
        return (
            "The variables have only changed together, so the answers cannot tell their effects"
            f" apart. Try {_named(analysis, _further(analysis))}."
        )
    return None


def _new_context(analysis: Analysis) -> str | None:
    seen, context = analysis.belief.history.context, analysis.context
    margin = MARGIN * np.ptp(seen, axis=0)
    new = (context < seen.min(axis=0) - margin) | (context > seen.max(axis=0) + margin)
    game = analysis.game
    values = game.context.decode(context)
    for variable, columns in zip(game.spec.context, game.context.columns, strict=True):
        if new[columns].any():
            shown = _setting(variable, values[variable.name])
            return f"No answer was given with {shown} or near it, so its effect is a guess."
    return None


def _guard_at_risk(analysis: Analysis, found: Recommendation) -> str | None:
    if broken := analysis.region.broken(analysis.best):
        return f"Nothing seems to meet {broken} in this context."
    least = min(found.guards, key=lambda guard: guard.probability, default=None)
    if least is None or least.probability >= SURE_ENOUGH:
        return None
    if least.probability < 1 - SURE_ENOUGH:
        return (
            f"Nothing seems to meet {least.constraint}, and this comes nearest. Loosen that"
            " constraint, or allow a wider range."
        )
    return (
        f"Nothing is known to meet {least.constraint}. This does with a chance of"
        f" {least.probability:.0%}. More answers would tell."
    )


def _jump(analysis: Analysis) -> str | None:
    age = min((age for part in analysis.model.parts for age in part.jumps), default=np.inf)
    if age > max(NEWS, len(analysis.belief.history.x) / 10):
        return None
    since = max(round(age) - 1, 1)
    return (
        f"Something seems to have changed suddenly, {since:,} answer{'s' * (since > 1)} ago."
        " The recommendation follows the change. If an answer was mistyped, correct it."
    )


def _drift(analysis: Analysis) -> str | None:
    model = analysis.model
    if analysis.game.spec.drift or len(analysis.played) < 2 or not model.parts:
        return None
    if not dependence.drifts(model, analysis.belief.evidence.order[dependence.tested(model)]):
        return None
    return (
        "The answers seem to change over time, and old ones count as much as new. If they are in"
        ' the order of play, set "drift" to true, or add what changes as context.'
    )


def _further(analysis: Analysis) -> Array:
    """On the way to the hope, but no further than the answers so far have spanned."""
    region = analysis.region
    u, span = region.to_unit(analysis.best), np.ptp(region.to_unit(analysis.played), axis=0)
    reach = np.maximum(span, 5 * EDGE)
    x = region.to_x(np.clip(region.to_unit(analysis.hoped), u - reach, u + reach))
    return np.asarray(region.snap(np.array([[float(f"{value:.3g}") for value in x]]))[0])


def _at_bound(analysis: Analysis) -> str | None:
    feasible, best = analysis.game.feasible, analysis.best
    slack = np.maximum(feasible.step * (1 - 1e-9), 1e-9 * np.minimum(feasible.scale, abs(best)))
    bound = analysis.region.free & (
        np.minimum(best - feasible.lower, feasible.upper - best) <= slack
    )
    if len(analysis.played) < 2 or not bound.any():
        return None
    return (
        f"This is at the end of the range that you allowed: {_named(analysis, best, bound)}. If you"
        " can go further, widen the range, since something better may lie beyond it."
    )


def _no_answer(analysis: Analysis) -> str | None:
    failures, region = analysis.landscape.failures, analysis.region
    if coded := int(analysis.model.coded.sum()):
        return (
            f"{coded:,} of the answers hold a huge number that looks like a code for failure, and"
            " count as no answer. Send null for a run that fails."
        )
    if not failures.local:
        return None
    failed = analysis.model.replies.u[failures.failed]
    nearest = failed[np.linalg.norm(failed - region.to_unit(analysis.best), axis=1).argmin()]
    here, there = analysis.landscape.costs(np.vstack([analysis.best, region.to_x(nearest)])).T
    if failures.doubtful(region.to_unit(analysis.hoped[None]))[0] or np.mean(there < here) > 0.9:
        return "Answers fail close to this recommendation. It is the best that is known to work."
    return None


def _left_out(analysis: Analysis, found: Recommendation) -> str | None:
    """Rare real outcomes can look just like slips, and only the leader can tell which they are."""
    model, count = analysis.model, int(analysis.model.wild.sum())
    if count < SEVERAL or found.cost_interval is None:
        return None
    wild = model.replies.only(model.wild)
    misses = np.nan_to_num(wild.y - model.possible(model.ensemble.mean().responses(wild.inputs))[0])
    effects = wild.size * (misses @ analysis.landscape.prices(analysis.best[None])[0])
    change = effects.sum() / model.replies.size.sum()
    if not abs(change) > np.ptp(found.cost_interval) / 2:
        return None
    return (
        f"{count:,} answers lie so far from the rest that they were left out as slips. If they are"
        f" real, the expected {_objective(analysis)} is about {_amount(analysis, abs(change))}"
        f" {'higher' if change > 0 else 'lower'}. Look at the flagged answers."
    )


def _no_clear_gain(analysis: Analysis, found: Recommendation) -> str | None:
    if len(analysis.played) < 2 or found.cost is None:
        return None
    start = _named(analysis, analysis.game.start)
    if (analysis.best == analysis.game.start).all():
        return f"Nothing that has been tried is clearly better than where you started ({start})."
    if not analysis.supports(analysis.game.start):
        return f"No answer was given near where you started, so the gain is unknown. Try {start}."
    if found.gain_interval is not None and found.gain_interval[0] <= 0:
        return (
            f"This is not clearly better than where you started ({start}). More answers would tell."
        )
    return None


def _average_not_chosen(
    analysis: Analysis, found: Recommendation, rng: np.random.Generator
) -> str | None:
    game, landscape = analysis.game, analysis.landscape.mean()
    if game.spec.average or found.cost_interval is None or found.cost is None:
        return None
    points = analysis.best[None]
    mean = landscape.responses(points)
    around = mean[0] + np.c_[[-3, -1, 1, 3]] * np.nan_to_num(analysis.model.spread(mean[0]))
    slopes = game.cost.derivatives(points.repeat(4, axis=0), around).dy
    if (slopes == slopes[0]).all():
        return None
    other = AveragedCost(analysis.model, landscape.prices(points)[0], rng).at(analysis.context)
    change = float(
        other.values(points, mean[0])[0] - game.sign * average(landscape.costs(points))[0]
    )
    size = max(abs(found.cost), abs(found.gain or 0))
    if not abs(change) > max(NOTABLE * size, np.ptp(found.cost_interval) / 4):
        return None
    return (
        f"The {_objective(analysis)} is worked out for the average answer. Worked out for each"
        f" answer and then averaged, it is about {_amount(analysis, found.cost + change)}. If each"
        ' answer is a real outcome, such as one day\'s sales, set "average" to "costs". If they'
        ' differ only by errors of measurement, set it to "responses".'
    )
