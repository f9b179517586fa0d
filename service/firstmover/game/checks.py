"""Checks that span several fields of a spec."""

from firstmover.game.context import folded
from firstmover.game.errors import InputError
from firstmover.game.fields import LARGEST
from firstmover.game.formula.tokens import canonical
from firstmover.game.guards import Guards
from firstmover.game.spec import (
    MAX_CATEGORIES,
    ContextVariable,
    FollowerVariable,
    LeaderVariable,
    Spec,
    Variable,
)
from firstmover.game.study import formulas as study_formulas

SMALLEST = 1e-50
MAX_STEPS = 1e12
MAX_SCALE = 101


def check(spec: Spec) -> None:
    _check_names(spec)
    _check_constants(spec)
    for position, leader in enumerate(spec.leader):
        _check_leader(f"leader[{position}]", leader)
    for position, follower in enumerate(spec.follower):
        _check_follower(f"follower[{position}]", follower)
    for position, known in enumerate(spec.context):
        _check_context(f"context[{position}]", known)
    if sum(len(known.categories or []) for known in spec.context) > MAX_CATEGORIES:
        raise InputError("context", f"has more than {MAX_CATEGORIES} categories in all; merge some")
    _check_goal(spec)
    _check_roles(spec)
    _check_choices(spec)
    _check_stop(spec)
    study_formulas.check(spec)


def _check_names(spec: Spec) -> None:
    taken: dict[str, str] = {}
    named = [(f"leader[{i}].name", variable.name) for i, variable in enumerate(spec.leader)]
    named += [(f"follower[{j}].name", variable.name) for j, variable in enumerate(spec.follower)]
    named += [(f"context[{k}].name", variable.name) for k, variable in enumerate(spec.context)]
    named += [(f"constants.{name}", name) for name in spec.constants]
    for field, name in named:
        if not name.strip():
            raise InputError(field, "is empty; give a name")
        if name != name.strip() or any(character < " " for character in name):
            raise InputError(field, "has a space at one end, or a control character; remove it")
        first = taken.setdefault(canonical(name), field)
        if first != field:
            raise InputError(field, f"{name!r} is already {first}; choose another name")


def _check_constants(spec: Spec) -> None:
    for name, value in spec.constants.items():
        field = f"constants.{name}"
        if name in ("x", "y"):
            raise InputError(field, f"{name} is a vector of variables; choose another name")
        if isinstance(value, list):
            lengths = {len(row) for row in value if isinstance(row, list)}
            if not value or 0 in lengths:
                raise InputError(field, "is empty; give at least one number")
            if len(lengths) > 1:
                raise InputError(field, "has rows of different lengths; make them equal")


def _check_variable(field: str, variable: Variable) -> None:
    for name, value in variable:
        if isinstance(value, float) and abs(value) > LARGEST:
            hint = "leave it out for no limit" if name in ("lower", "upper") else "change its unit"
            raise InputError(f"{field}.{name}", f"must be within ±{LARGEST:g}; {hint}")
        if isinstance(value, float) and 0 < abs(value) < SMALLEST:
            raise InputError(f"{field}.{name}", f"is smaller than {SMALLEST:g}; change its unit")
    lower, upper = variable.lower, variable.upper
    if lower is not None and upper is not None and lower > upper:
        raise InputError(f"{field}.lower", f"{lower:.15g} is above upper, {upper:.15g}; swap them")


def _check_leader(field: str, variable: LeaderVariable) -> None:
    _check_variable(field, variable)
    start, step = variable.start, variable.step
    if variable.lower is not None and start < variable.lower:
        raise InputError(f"{field}.start", f"{start!r} is below lower, {variable.lower!r}")
    if variable.upper is not None and start > variable.upper:
        raise InputError(f"{field}.start", f"{start!r} is above upper, {variable.upper!r}")
    if variable.log and (variable.lower is None or variable.lower <= 0):
        raise InputError(f"{field}.log", "needs a lower bound above 0; give one")
    if step is None:
        return
    steps = start / step
    if abs(steps) > MAX_STEPS:
        raise InputError(f"{field}.step", "is too fine for a start of this size; leave it out")
    if abs(steps - round(steps)) > 1e-9 + 1e-15 * abs(steps):
        raise InputError(
            f"{field}.start",
            f"{start!r} is not a multiple of step, {step:.15g}; "
            f"the nearest is {round(steps) * step:.15g}",
        )
    if variable.max_move is not None and variable.max_move < step:
        raise InputError(
            f"{field}.max_move", f"is less than one step, so nothing moves; raise it to {step:.15g}"
        )


def _check_follower(field: str, variable: FollowerVariable) -> None:
    _check_variable(field, variable)
    _check_type(field, variable)
    lower, upper = variable.bounds
    if variable.input == "slider":
        if lower is None or upper is None:
            raise InputError(f"{field}.input", "a slider needs both lower and upper")
        if lower == upper:
            raise InputError(f"{field}.input", "a slider needs lower to be below upper")
        if variable.buttons:
            raise InputError(f"{field}.buttons", "cannot go with a slider; leave one out")
    if variable.buttons and not 2 <= (variable.levels or 0) <= MAX_SCALE:
        raise InputError(
            f"{field}.buttons",
            f"needs lower, upper and a step that gives 2 to {MAX_SCALE} values",
        )
    if variable.step and variable.lower is not None and variable.upper is not None:
        width = variable.upper - variable.lower
        if 0 < width < variable.step * (1 - 1e-9):
            raise InputError(f"{field}.step", "is wider than the bounds allow; make it smaller")


def _check_type(field: str, variable: FollowerVariable) -> None:
    if variable.choice is not None and variable.type != "yes_no":
        raise InputError(f"{field}.choice", "is for yes_no variables; set type to 'yes_no'")
    if variable.type == "yes_no":
        implications = {"lower": 0, "upper": 1, "step": 1, "input": "number", "buttons": False}
        for name, implied in implications.items():
            if getattr(variable, name) not in (None, implied):
                raise InputError(f"{field}.{name}", "does not suit a yes or no; leave it out")
    if variable.type == "count":
        for name in ("lower", "upper", "step"):
            value = getattr(variable, name)
            if value is not None and (value < 0 or not float(value).is_integer()):
                raise InputError(f"{field}.{name}", "must be a whole number from 0 for a count")


def _check_context(field: str, variable: ContextVariable) -> None:
    _check_variable(field, variable)
    if variable.name in ("x", "y"):
        problem = f"{variable.name} is a vector of variables; choose another name"
        raise InputError(f"{field}.name", problem)
    if variable.categories is None:
        return
    for bound in ("lower", "upper"):
        if getattr(variable, bound) is not None:
            raise InputError(f"{field}.{bound}", "does not suit categories; leave it out")
    seen: dict[str, int] = {}
    for position, category in enumerate(variable.categories):
        place = f"{field}.categories[{position}]"
        if not category or category != category.strip() or min(category) < " ":
            raise InputError(place, "is empty, or has a space at one end or a control character")
        if (first := seen.setdefault(folded(category), position)) != position:
            twin = variable.categories[first]
            raise InputError(place, f"repeats {twin!r}; letter case does not tell them apart")


def _check_goal(spec: Spec) -> None:
    if spec.max_loss is not None and spec.goal != "earn":
        raise InputError("max_loss", "is for a session that earns; set goal to 'earn'")
    if spec.goal == "earn" and spec.stop.min_gain is not None:
        raise InputError("stop.min_gain", "is for a session that learns; leave it out to earn")
    if spec.external and (spec.context or spec.goal == "earn"):
        raise InputError(
            "context" if spec.context else "goal",
            "needs the cost as a formula, since each play is worked out when it is asked for, "
            "and cannot wait for an external cost",
        )


def check_gradient(spec: Spec, guards: Guards) -> None:
    """Refuse what the gradient method cannot honour, having no model to foresee a play with."""
    if spec.method.kind != "gradient":
        return
    mend = "leave out method to use the surrogate"
    if spec.context:
        raise InputError("context", f"the gradient method finds one x for all contexts; {mend}")
    if spec.goal == "earn":
        raise InputError("goal", f"the gradient method probes whatever it costs; {mend}")
    if spec.drift:
        raise InputError("drift", f"the gradient method takes the follower as fixed; {mend}")
    if len(guards):
        raise InputError(
            guards.field(0),
            f"is not linear in the leader's variables alone, as the gradient method needs; {mend}",
        )


def _check_choices(spec: Spec) -> None:
    names = {canonical(variable.name) for variable in spec.variables}
    questions: dict[str, str] = {}
    for question, (first, *others) in spec.choices.items():
        field = f"follower[{first}].choice"
        if not question.strip() or question != question.strip():
            raise InputError(field, "is empty, or has a space at one end; give a name")
        if canonical(question) in names:
            raise InputError(field, f"{question!r} is a variable; name the question otherwise")
        if (twin := questions.setdefault(canonical(question).casefold(), question)) != question:
            raise InputError(field, f"{question!r} is almost {twin!r}; spell them alike")
        for other in others:
            if spec.follower[other].role != spec.follower[first].role:
                problem = f"differs within the choice {question!r}; give its options one role"
                raise InputError(f"follower[{other}].role", problem)


def _check_roles(spec: Spec) -> None:
    if all(variable.role is None for variable in spec.follower):
        return
    for position, variable in enumerate(spec.follower):
        if not (variable.role or "").strip():
            raise InputError(
                f"follower[{position}].role", "give a role to every follower variable, or to none"
            )


def _check_stop(spec: Spec) -> None:
    if spec.stop.tolerance is not None and spec.method.kind != "gradient":
        raise InputError("stop.tolerance", "is for the gradient method; use stop.min_gain")
    if spec.stop.min_gain is not None and spec.method.kind != "surrogate":
        raise InputError("stop.min_gain", "is for the surrogate method; use stop.tolerance")
    budget = spec.stop.max_responses
    if budget is not None and budget < spec.answers_per_probe:
        raise InputError(
            "stop.max_responses",
            f"is less than the {spec.answers_per_probe} answers that one probe takes; raise it",
        )
