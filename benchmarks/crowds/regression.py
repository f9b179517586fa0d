"""The generalised linear model that an analyst would fit to each kind of answer.

A yes or no gets a logistic regression, a choice a multinomial one, and a rating a fractional one.
Counts and amounts get a quasi-Poisson regression. Returning people get an intercept each.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.crowds.crowd import Crowd, People
from firstmover.game.cost import Array

FORMS = ("linear", "log", "quadratic", "log-quadratic")
SLOPE_SD, PERSON_SD = 5.0, 0.7
"""Normal priors. The first is weak, and keeps a fit finite where the answers separate."""
RESIDUAL_GROUPS = 10


def terms(crowd: Crowd, form: str, x: Array) -> Array:
    """The columns of the regression, with each variable scaled to [-1, 1]."""
    box = crowd.box
    if form.startswith("log"):
        offset = np.where(box[0] > 0, 0, 1 - box[0])
        x, box = np.log(x + offset), np.log(box + offset)
    unit = (2 * x - box[0] - box[1]) / (box[1] - box[0])
    columns = [np.ones(len(x)), *unit.T]
    if form.endswith("quadratic"):
        columns += [a * b for a, b in itertools.combinations_with_replacement(unit.T, 2)]
    return np.column_stack(columns)


class _Question:
    """The fit to one variable, or to the options of one choice."""

    def __init__(self, variable: dict[str, Any], design: Array, prior_sd: Array, y: Array) -> None:
        exact = variable.get("type") == "yes_no"
        self._bounded = exact or "upper" in variable
        self._lower = variable.get("lower", 0)
        self._unit = variable.get("upper", 1) - self._lower if self._bounded else y.mean() or 1
        y = (y - self._lower) / self._unit
        self.weights = np.zeros((design.shape[1], y.shape[1]))
        precision = np.repeat(prior_sd**-2, y.shape[1])
        dispersion = 1.0
        for _ in range(100):
            mean = self._link(design @ self.weights)
            variance = mean[:, :, None] * (np.eye(y.shape[1]) - self._bounded * mean[:, None, :])
            pairs = np.einsum("ka,kij->kaij", design, variance)
            information = np.tensordot(pairs, design, (0, 0)).transpose(0, 1, 3, 2)
            hessian = information.reshape(len(precision), -1) / dispersion + np.diag(precision)
            slope = (design.T @ (y - mean)).ravel() / dispersion - precision * self.weights.ravel()
            step = np.linalg.solve(hessian, slope)
            self.weights += step.reshape(self.weights.shape) / max(np.abs(step).max() / 2, 1)
            if not exact:
                dispersion = max(((y - mean) ** 2).sum() / variance.sum(), 1e-3)
            if np.abs(step).max() < 1e-4:
                break
        self._root = np.linalg.cholesky(np.linalg.inv(hessian))

    def _link(self, score: Array) -> Array:
        odds = np.exp(score.clip(-40, 40))
        return odds / (1 + odds.sum(axis=1, keepdims=True)) if self._bounded else odds

    def draw(self, rng: np.random.Generator) -> Array:
        """Weights from the normal approximation to their posterior."""
        error = self._root @ rng.normal(size=len(self._root))
        return self.weights + error.reshape(self.weights.shape)

    def mean(self, design: Array, weights: Array) -> Array:
        """For a typical person, whose own intercept is 0."""
        return self._lower + self._unit * self._link(design @ weights[: design.shape[1]])


class Regression:
    def __init__(self, crowd: Crowd, form: str, x: Array, who: People, y: Array) -> None:
        self._crowd, self._form = crowd, form
        design = terms(crowd, form, x)
        prior_sd = np.full(design.shape[1], SLOPE_SD)
        if crowd.panel:
            design = np.c_[design, np.eye(crowd.panel)[who]]
            prior_sd = np.r_[prior_sd, np.full(crowd.panel, PERSON_SD)]
        parts = defaultdict(list)
        for j, variable in enumerate(crowd.follower):
            parts[variable.get("choice", j)].append(j)
        self._order = np.argsort(np.concatenate(list(parts.values())))
        self._questions = [
            _Question(crowd.follower[part[0]], design, prior_sd, y[:, part])
            for part in parts.values()
        ]
        self._weights = [question.weights for question in self._questions]
        # Duan's smearing estimate, from the half of the answers whose ratios are the steadier.
        expected = self.mean(x)
        larger = expected.sum(axis=1) >= np.median(expected.sum(axis=1))
        ratios = np.sort(y[larger] / expected[larger], axis=0)
        groups = np.array_split(ratios, min(RESIDUAL_GROUPS, len(ratios)))
        self._ratios = np.array([group.mean(axis=0) for group in groups])
        self._chances = np.array([len(group) for group in groups]) / len(ratios)

    def mean(self, x: Array, weights: list[Array] | None = None) -> Array:
        design = terms(self._crowd, self._form, x)
        pairs = zip(self._questions, weights or self._weights, strict=True)
        return np.hstack([question.mean(design, w) for question, w in pairs])[:, self._order]

    def value(self, rng: np.random.Generator | None = None) -> Callable[[Array], Array]:
        """The formula's mean as a function of x: as fitted, or for one draw from the posterior."""
        weights = [question.draw(rng) for question in self._questions] if rng else None

        def at(x: Array) -> Array:
            mean = self.mean(x, weights)
            if self._crowd.outcomes:
                outcomes = mean[:, None, :] * self._ratios, self._chances
                return self._crowd.expected_payoff(x, outcomes)
            return self._crowd.payoff(x, mean)

        return at
