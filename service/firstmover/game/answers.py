"""What an answer may be, by its variables' bounds, types and choices."""

from collections.abc import Sequence

from firstmover.game.spec import FollowerVariable

SHARE_ROUNDING = 0.005
"""A share in a table may be rounded to whole percents, so a choice's can add up to over 1."""


def breach(
    variables: Sequence[FollowerVariable], y: Sequence[float | None], size: float = 1
) -> str | None:
    """What is wrong with y, the mean of `size` answers, if anything. None is a missing part."""
    options: dict[str, dict[str, float | None]] = {}
    for variable, value in zip(variables, y, strict=True):
        if value is not None and (problem := _value_breach(variable, value, size)):
            return f"{variable.name} is {value}; {problem}"
        if variable.choice is not None:
            options.setdefault(variable.choice, {})[variable.name] = value
    for question, values in options.items():
        if 0 < [*values.values()].count(None) < len(values):
            return f"only some options of {question} are missing; give all of them, or none"
        chosen = {name: value for name, value in values.items() if value}
        if (total := sum(chosen.values())) > 1 + SHARE_ROUNDING * min(len(chosen), 20):
            if size == 1:
                return f"{' and '.join([*chosen][:2])} are both chosen for {question}; choose one"
            return f"the shares of {question} add up to {total:.6g}; the most is 1"
    return None


def _value_breach(variable: FollowerVariable, value: float, size: float) -> str | None:
    lower, upper = variable.bounds
    mean = "or give its size if it is a mean over several"
    if variable.type == "yes_no" and size > 1 and not 0 <= value <= 1:
        return "with a size, give the share who said yes, from 0 to 1"
    if variable.type == "yes_no" and size == 1 and value not in (0, 1):
        return f"a yes or no is 1 or 0, {mean}"
    if lower is not None and value < lower:
        return f"the least is {lower}"
    if upper is not None and value > upper:
        return f"the most is {upper}"
    if variable.type == "count" and size == 1 and not float(value).is_integer():
        return f"a count is a whole number, {mean}"
    return None
