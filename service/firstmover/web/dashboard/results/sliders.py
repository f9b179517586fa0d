"""What-if: a control for each variable and each part of the context, and the outcome in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from firstmover.game.spec import Variable
from firstmover.sessions.views.models import Model
from firstmover.sessions.views.what_if import what_if
from firstmover.web.dashboard import wording

MOST_SLIDERS = 12


class Slider(NamedTuple):
    variable: Variable
    value: float | str
    low: float = 0
    high: float = 0
    step: float | None = None
    log: bool = False
    """The three numbers above are then powers of ten."""


def leader_sliders(model: Model, by_importance: Sequence[int]) -> dict[int, Slider]:
    """For the variables that matter most, by their place in x."""
    sliders = {}
    for place in sorted(by_importance[:MOST_SLIDERS]):
        variable, value = model.game.spec.leader[place], model.best.x[place]
        low, high = model.span(place)
        if step := variable.step:
            first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
            low, high = (float(f"{k * step:.15g}") for k in (first, last))
            sliders[place] = Slider(variable, value, low, high, step)
        elif variable.logarithmic and low > 0:
            powers = math.log10(value), math.log10(low), math.log10(high)
            sliders[place] = Slider(variable, *powers, log=True)
        else:
            sliders[place] = Slider(variable, value, low, high)
    return sliders


def context_sliders(model: Model) -> list[Slider]:
    """Numbers reach over their bounds, or else over what has been seen."""
    context, sliders = model.game.context, []
    now = context.decode(model.context)
    for variable, (column, *_) in zip(context.variables, context.columns, strict=True):
        seen = [*model.evidence.context[:, column].tolist(), float(model.context[column])]
        low = min(seen) if variable.lower is None else variable.lower
        high = max(seen) if variable.upper is None else variable.upper
        sliders.append(Slider(variable, now[variable.name], low, high))
    return sliders


def outcome(model: Model, x: Sequence[float], context: Mapping[str, Any]) -> dict[str, Any]:
    """The values that `templates/outcome.html` takes."""
    found, words = what_if(model, x, context), wording.words(model.game.spec)
    if found is None:
        return {"figures": [], "warnings": [], "advice": ""}
    figures = [words.expected(*found.cost)] if found.cost else []
    if found.change:
        figures.append(words.estimate("Against the recommendation", *found.change))
    warnings = [f"This is expected to break {text}." for text in found.broken]
    if not found.feasible:
        warnings.append("Your constraints rule this out.")
    best = [f"{one.label} to {one.value}" for one in words.settings(found.best)[:MOST_SLIDERS]]
    return {
        "figures": [*figures, *words.answers(found.y)],
        "warnings": warnings,
        "advice": f"In this context, set {wording.listed(best)}." if context else "",
    }
