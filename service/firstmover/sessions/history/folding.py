"""Where a session stands: a pure function of its history.

Playing, verifying, restoring and forking all fold records through here, so they cannot disagree.
"""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel

from firstmover.game.spec import Spec
from firstmover.methods.interface import Recommendation, Situation
from firstmover.sessions.games import spec_digest
from firstmover.store import records
from firstmover.store.queries.sessions import SessionRow

Moment = Literal["opening", "closing", "assessing"]

SPEC_RECORDS = (records.Created, records.Amended, records.Forked)
STANDING_RECORDS = (*SPEC_RECORDS, records.Assessed, records.RoundClosed)


class Standing(BaseModel):
    """The method's side of a session."""

    x: list[float] = []
    state: dict[str, Any] = {}
    recommendation: Recommendation = Recommendation(x=[])
    flagged: list[int] = []

    def after(self, record: records.Record) -> Self:
        """The standing once this record has happened."""
        match record:
            case records.Created(spec=spec):
                start = [variable.start for variable in spec.leader]
                return type(self)(x=start, recommendation=Recommendation(x=start))
            case records.Forked(x=x, state=state):
                return type(self)(x=x, state=state, recommendation=Recommendation(x=x))
            case records.Amended(x=list() as x):
                return type(self)(x=x, recommendation=Recommendation(x=x))
            case records.Assessed() | records.RoundClosed():
                closed = isinstance(record, records.RoundClosed) and record
                return type(self)(
                    x=closed.next_x if closed else self.x,
                    state=closed.state if closed else self.state,
                    recommendation=Recommendation.model_validate(record.recommendation),
                    flagged=record.flagged,
                )
        return self


def absorb(row: SessionRow, record: records.Record) -> None:
    """Bring the row's counters up to this record."""
    row.seq = record.seq
    match record:
        case records.Response(outcome="accepted"):
            row.responses += 1
        case records.RoundOpened():
            row.round_open = True
        case records.RoundClosed():
            row.round += 1
            row.round_open = row.stale = False
        case records.Assessed():
            row.stale = False
        case records.StatusChanged():
            row.status, row.reason = record.status, record.reason
        case records.Joined():
            row.followers = record.follower
        case records.Created() | records.Amended() | records.Forked():
            row.name, row.method = record.spec.name, record.spec.method.kind
            row.spec_seq, row.spec_digest = record.seq, spec_digest(record.spec)


def situation(
    spec: Spec,
    row: SessionRow,
    standing: Standing,
    moment: Moment,
    in_flight: Sequence[list[float]] = (),
) -> Situation:
    """What the method is told."""
    probes_left = rounds_left = None
    # An assessment runs while answers arrive, so it must not depend on their count.
    if moment != "assessing":
        if spec.stop.max_responses is not None:
            probes_left = max(spec.stop.max_responses - row.responses, 0) // spec.answers_per_probe
        if spec.stop.max_rounds is not None:
            rounds_left = max(spec.stop.max_rounds - row.round - (moment == "closing"), 0)
    quota = spec.study.answers_per_follower
    if moment == "opening" and spec.assignment == "whole_round" and quota is not None:
        fit_in_quota = quota // spec.settle
        probes_left = fit_in_quota if probes_left is None else min(probes_left, fit_in_quota)
    x, flying = np.array(standing.x), np.array(in_flight, float).reshape(-1, len(spec.leader))
    return Situation(spec.seed, row.round, x, standing.state, probes_left, rounds_left, flying)
