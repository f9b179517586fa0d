"""What a method may ask of the leader's cost."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Derivatives(NamedTuple):
    """The cost at k points: `value` (k,), `dx` (k, n) and `dy` (k, m)."""

    value: Array
    dx: Array
    dy: Array


class Cost(Protocol):
    """f1 as the leader wrote it, at k points at once: x is (k, n) and y is (k, m).

    Where it is undefined the result is NaN or infinite. Safe to call from several threads.
    """

    def values(self, x: Array, y: Array) -> Array: ...

    def derivatives(self, x: Array, y: Array) -> Derivatives: ...
