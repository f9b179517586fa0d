"""Running a method on a session's history. Pure, so that verify runs the very same code."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from firstmover.game.cost import Array, Derivatives
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.interface import Advisor, Assessment, Evidence, Outcome
from firstmover.methods.registry import method_for
from firstmover.sessions.history.folding import Moment, Standing, situation
from firstmover.sessions.play import evidence
from firstmover.sessions.play.facts import Corrections, Fact
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Evaluation, Observation, Points, Response, RoundOpened

SAME_POINT = 1e-7
"""Relative. Another machine's arithmetic may ask for a slightly different point."""


class CostNeeded(Exception):
    """The method cannot go on until the leader's client evaluates the cost at these points."""

    def __init__(self, x: Array, y: Array) -> None:
        super().__init__(f"the external cost is not known at {len(x)} points")
        self.x, self.y = x, y


@dataclass(frozen=True)
class RecordedCost:
    """An external cost, as far as the leader's client has reported it."""

    evaluations: Sequence[Evaluation]

    def values(self, x: Array, y: Array) -> Array:
        return self.derivatives(x, y).value

    def derivatives(self, x: Array, y: Array) -> Derivatives:
        asked = np.hstack([x, y])
        finite = np.isfinite(asked).all(axis=1)
        if not finite.all():
            # A mean of huge answers can overflow, and JSON could not ask about such a point.
            parts = [np.full(shape, np.nan) for shape in (len(x), x.shape, y.shape)]
            if finite.any():
                for part, rest in zip(parts, self.derivatives(x[finite], y[finite]), strict=True):
                    part[finite] = rest
            return Derivatives(*parts)
        slack = SAME_POINT * np.abs(asked).max(axis=0, initial=0)
        for known in self.evaluations:
            points = np.hstack([known.x, known.y])
            if points.shape == asked.shape and (np.abs(points - asked) <= slack).all():
                return Derivatives(*(np.array(v, float) for v in (known.value, known.dx, known.dy)))
        raise CostNeeded(x, y)


@dataclass(frozen=True)
class Inputs:
    """Everything that one run of a method depends on."""

    game: Game
    row: SessionRow
    """Its `responses` are those up to its `read_to`."""
    standing: Standing
    closing: RoundOpened | None
    """The round to close, or None for an assessment."""
    facts: Sequence[Fact]
    in_flight: Points
    evaluations: Sequence[Evaluation]
    excluded: Collection[int]


@dataclass(frozen=True)
class Result:
    fields: dict[str, Any]
    """Of the record to store."""
    evidence: Evidence
    advisor: Advisor | None
    outcome: Outcome | None = None


def fit(inputs: Inputs) -> Result:
    """Close the round, or assess. Raises `CostNeeded` where an external cost is not yet known."""
    game, spec, row, closing = inputs.game, inputs.game.spec, inputs.row, inputs.closing
    method = method_for(spec)
    if spec.external:
        game = game.with_cost(RecordedCost(inputs.evaluations))
    replies = _replies(inputs)
    read = evidence.as_evidence(spec, replies, closing)

    def describe(assessment: Assessment) -> dict[str, Any]:
        return {
            "method": spec.method.kind,
            "revision": method.REVISION,
            "read_to": row.read_to,
            "recommendation": assessment.recommendation.model_dump(mode="json"),
            "flagged": sorted(seq for k in assessment.flagged for seq in replies[k].seqs),
            "in_flight": inputs.in_flight,
        }

    moment: Moment = "closing" if closing else "assessing"
    now = situation(spec, row, inputs.standing, moment, inputs.in_flight)
    if closing is None:
        assessment = method.assess(game, now, read)
        return Result(describe(assessment), read, assessment.advisor)
    responses = (fact for fact in inputs.facts if isinstance(fact, Response))
    outcome = method.close(game, now, np.array(closing.probes), read)
    fields = describe(outcome.assessment) | {
        "round": closing.round,
        "digest": evidence.fingerprint(responses, closing, row.read_to),
        "cost": outcome.cost,
        "gradient": None if outcome.gradient is None else outcome.gradient.tolist(),
        "next_x": outcome.next_x.tolist(),
        "state": outcome.state,
    }
    return Result(fields, read, outcome.assessment.advisor, outcome)


def _replies(inputs: Inputs) -> list[evidence.Reply]:
    spec, closing = inputs.game.spec, inputs.closing
    facts = [fact for fact in inputs.facts if fact.seq <= inputs.row.read_to]
    if closing is None or method_for(spec).USES_HISTORY:
        return replies_from(spec, facts, inputs.excluded)
    responses = Corrections(facts).applied([fact for fact in facts if isinstance(fact, Response)])
    planned = [response for response in responses if evidence.answers_plan(response, closing)]
    # Without a model of each follower, a dropout's half of a set would read as a slope.
    whole_sets_of = len(closing.probes) if spec.assignment == "whole_round" else None
    answers = evidence.usable(planned, inputs.excluded, whole_sets_of=whole_sets_of)
    return list(evidence.assemble(spec, answers))


def replies_from(
    spec: Spec, facts: Sequence[Fact], excluded: Collection[int]
) -> list[evidence.Reply]:
    """Every whole reply that these records give, as corrected."""
    corrections = Corrections(facts)
    observations = corrections.applied([fact for fact in facts if type(fact) is Observation])
    responses = corrections.applied([fact for fact in facts if type(fact) is Response])
    answers = evidence.usable(responses, excluded)
    return [*evidence.observed(observations, excluded), *evidence.assemble(spec, answers)]
