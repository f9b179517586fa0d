"""Turn a round's replies into one answer for each probe, by their mean or their median."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firstmover.game.cost import Array
from firstmover.game.spec import Spec
from firstmover.methods.interface import Evidence


def combine_answers(
    spec: Spec, aggregate: str, count: int, evidence: Evidence
) -> tuple[Array, Array] | None:
    """The answer at x, (m,), and how each other probe's answer differs from it, (count - 1, m).

    None if a probe has no whole answer.
    """
    evidence = evidence.only(evidence.probe >= 0).whole()
    # Each row carries its size in a last column.
    probe, y = evidence.probe, np.c_[evidence.y, evidence.size]
    counts = np.bincount(probe, minlength=count)
    if not counts.all():
        return None
    if len(probe) == count:
        y = evidence.y[np.argsort(probe)]
        return y[0], y[1:] - y[0]

    combine = _median if aggregate == "median" else _mean
    centre = combine(y[probe == 0])
    if spec.assignment != "whole_round":
        return centre, _by_probe(combine, probe, y, count) - centre
    # Within one follower's set, that follower's own offset cancels.
    sets = evidence.replicate
    paired = np.isin(sets, sets[probe == 0])
    if not np.bincount(probe[paired], minlength=count).all():
        return None
    own_centre = {
        number: combine(y[(probe == 0) & (sets == number)]) for number in sets[probe == 0]
    }
    differences = y[paired]
    differences[:, :-1] -= np.array([own_centre[number] for number in sets[paired]])
    return centre, _by_probe(combine, probe[paired], differences, count)


def _by_probe(
    combine: Callable[[Array], Array], probe: NDArray[np.int64], y: Array, count: int
) -> Array:
    return np.array([combine(y[probe == i]) for i in range(1, count)]).reshape(-1, y.shape[1] - 1)


def _mean(answers: Array) -> Array:
    # Sorted, so that not even the last bit depends on the order of the answers.
    y, size = answers[:, :-1], answers[:, -1:]
    return np.asarray(np.sort(size * y, axis=0).sum(axis=0) / size.sum())


def _median(answers: Array) -> Array:
    """A reply is one vote, whatever its size: a median is asked for to outvote a bad one."""
    ordered, count = np.sort(answers[:, :-1], axis=0), len(answers)
    return np.asarray(ordered[(count - 1) // 2] / 2 + ordered[count // 2] / 2)
