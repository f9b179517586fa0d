"""Small games for tests."""

import numpy as np
import pytest
from pydantic import ValidationError

from firstmover.game.errors import InputError, describe
from firstmover.game.game import Game
from firstmover.game.spec import Spec


def leaders(starts, **shared):
    """Variables a, b, c... A list gives each its own value."""
    return [
        {"name": chr(ord("a") + i), "start": float(start)}
        | {key: value[i] if isinstance(value, list) else value for key, value in shared.items()}
        for i, start in enumerate(starts)
    ]


def document(**fields):
    spec = {"leader": leaders([1, 2, 3]), "follower": [{"name": "p"}, {"name": "q"}]}
    return spec | ({} if "maximize" in fields else {"minimize": "x[0] * y[0]"}) | fields


def build(**fields):
    return Game(Spec.model_validate(document(**fields)))


def refusal(**fields):
    """The (field, problem) with which a spec is refused."""
    with pytest.raises((InputError, ValidationError)) as caught:
        build(**fields)
    if isinstance(caught.value, InputError):
        return caught.value.field, caught.value.problem
    (only,) = describe(caught.value.errors())
    return only


def linear(row, comparison, limit):
    terms = " + ".join(f"{float(weight)!r} * x[{i}]" for i, weight in enumerate(row))
    return f"{terms} {comparison} {float(limit)!r}"


def awkward_set(rng, decades=0):
    """Spec fields for a set that starts in a corner, with equalities and redundant rows."""
    n = int(rng.integers(3, 7))
    unit = 10.0 ** rng.uniform(-decades, decades, n)
    start = unit * rng.uniform(0, 1, n) * (rng.random(n) < 0.6)
    inward = np.where(start == 0, rng.uniform(0.3, 1, n), rng.normal(size=n))
    constraints = []
    for _ in range(rng.integers(1, 2 * n)):
        row = rng.normal(size=n)
        row *= -np.sign(row @ inward) / unit
        constraints.append(linear(row, "<=", row @ start + rng.choice([0, 0.5])))
    equalities = int(rng.integers(0, n - 1))
    for _ in range(equalities):
        row = rng.normal(size=n)
        row = (row - inward * (row @ inward) / (inward @ inward)) / unit
        comparisons = [["=="], ["<=", ">="], ["==", "==", "<="]][rng.integers(3)]
        constraints += [linear(row, c, row @ start) for c in comparisons]
    upper = (2 * unit).tolist()
    fields = {"leader": leaders(start, lower=0, upper=upper), "constraints": constraints}
    return fields, n - equalities
