"""One simulated individual's answer, drawn so that its mean is a given response."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from firstmover_client._differences import Box
from firstmover_client.models import Array


def draw(variables: Sequence[Mapping[str, Any]], mean: Array, rng: np.random.Generator) -> Array:
    """A valid answer. A plain number is only held within its bounds, and uses no randomness."""
    box = Box.of(variables)
    y: Array = np.clip(mean, box.lower, box.upper)
    questions: dict[str, list[int]] = {}
    for j, variable in enumerate(variables):
        if variable.get("type") == "yes_no":
            questions.setdefault(variable.get("choice") or variable["name"], []).append(j)
        elif variable.get("type") == "count":
            y[j] = _count(y[j], box.lower[j], box.upper[j], rng)
    # A yes or no is a choice with one option. What the shares leave over is "none of these".
    for options in questions.values():
        shares = y[options] / max(y[options].sum(), 1)
        chosen = np.searchsorted(np.cumsum(shares), rng.uniform(), side="right")
        y[options] = np.arange(len(options)) == chosen
    return y


def _count(mean: float, lower: float, upper: float, rng: np.random.Generator) -> float:
    """Poisson, or binomial below an upper bound, since clipping there would lower the mean."""
    if upper == np.inf:
        return lower + rng.poisson(mean - lower)
    return lower + rng.binomial(int(upper - lower), (mean - lower) / ((upper - lower) or 1))
