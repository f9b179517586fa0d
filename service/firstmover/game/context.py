"""What is known before a play but not chosen: by name for people, and as numbers for methods."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.fields import LARGEST, suggestion
from firstmover.game.formula.tokens import canonical
from firstmover.game.spec import ContextVariable

_LISTED = 12


def folded(category: str) -> str:
    """One spelling for a category, whatever its letter case and the spaces at its ends."""
    return canonical(category.strip()).casefold()


def category_position(variable: ContextVariable, value: object) -> int:
    """Where a value stands among the variable's categories. Raises `InputError`, with no field."""
    categories = variable.categories or []
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < LARGEST:
        value = f"{value:.15g}"
    text = str(value)[:300]
    if text in categories:
        return categories.index(text)
    spellings = [folded(category) for category in categories]
    if folded(text) in spellings:
        return spellings.index(folded(text))
    hint = suggestion(text, categories) or f"; they are {_listed(categories)}"
    raise InputError("", f"{text!r} is not one of the categories of {variable.name}{hint}")


class Context:
    """A number takes one column, and each of a variable's categories a column of 0 or 1."""

    def __init__(self, variables: Sequence[ContextVariable]) -> None:
        self.variables = list(variables)
        self.columns: list[list[int]] = []
        """For each variable, its positions in an encoded context."""
        lower: list[float] = []
        upper: list[float] = []
        typical: list[float] = []
        for variable in variables:
            width = len(variable.categories or [None])
            self.columns.append(list(range(len(lower), len(lower) + width)))
            if variable.categories:
                lower += [0] * width
                upper += [1] * width
                typical += [1] + [0] * (width - 1)
                continue
            low = -math.inf if variable.lower is None else variable.lower
            high = math.inf if variable.upper is None else variable.upper
            lower.append(low)
            upper.append(high)
            typical.append((low + high) / 2 if high - low < math.inf else min(max(0, low), high))
        self.lower, self.upper = np.array(lower, float), np.array(upper, float)
        self.typical = np.array(typical, float)
        """Stands in until a context is given: the middle of each range, and each first category."""

    def encode(self, values: Mapping[str, object], field: str = "context") -> Array:
        """(c,) from a value for each variable. An `InputError` names its place under `field`."""
        given = {canonical(name): value for name, value in values.items()}
        names = [canonical(variable.name) for variable in self.variables]
        for name in given:
            if not names:
                raise InputError(field, "this game has no context; leave it out")
            if name not in names:
                hint = suggestion(name, names) or f"; the names are {_listed(names)}"
                raise InputError(field, f"unknown name {name[:200]!r}{hint}")
        encoded = np.zeros(len(self.lower))
        for name, variable, columns in zip(names, self.variables, self.columns, strict=True):
            try:
                if (value := given.get(name)) is None:
                    raise InputError("", f"is required; give {_wanted(variable)}")
                if variable.categories:
                    encoded[columns[category_position(variable, value)]] = 1
                else:
                    encoded[columns[0]] = _number(variable, value)
            except InputError as error:
                raise InputError(f"{field}.{variable.name}", error.problem) from None
        return encoded

    def decode(self, encoded: Array) -> dict[str, float | str]:
        """By name, with each category as the spec spells it."""
        return {
            variable.name: variable.categories[int(encoded[columns].argmax())]
            if variable.categories
            else float(encoded[columns[0]])
            for variable, columns in zip(self.variables, self.columns, strict=True)
        }


def _number(variable: ContextVariable, value: object) -> float:
    if not isinstance(value, int | float | np.number | np.bool_):
        raise InputError("", f"must be a number, not {str(value)[:200]!r}")
    if not -LARGEST <= value <= LARGEST:
        raise InputError("", f"must be a finite number within ±{LARGEST:g}")
    number = float(value)
    mend = "correct it, or widen the bounds"
    if variable.lower is not None and number < variable.lower:
        raise InputError("", f"{number:.15g} is below lower, {variable.lower:.15g}; {mend}")
    if variable.upper is not None and number > variable.upper:
        raise InputError("", f"{number:.15g} is above upper, {variable.upper:.15g}; {mend}")
    return number


def _wanted(variable: ContextVariable) -> str:
    return f"one of {_listed(variable.categories)}" if variable.categories else "a number"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
