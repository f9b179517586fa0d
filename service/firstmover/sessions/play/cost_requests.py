"""Asking the leader's own client for an external cost."""

from typing import Annotated, Literal

from pydantic import ConfigDict

from firstmover.game.errors import InputError
from firstmover.game.fields import FAIL_FAST, Input, Line, Number
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.views.documents import CostRequest, CostWork
from firstmover.store.queries import sessions
from firstmover.store.records import Evaluation
from firstmover.store.store import Store

Values = Annotated[list[Number | None], FAIL_FAST]


class CostReport(Input):
    """The cost and its partial derivatives at each point asked for. Null stands for not finite."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"request": "5c1e0a9b7d3f48a2b6c4", "value": [12.5], "dx": [[3]], "dy": [[-0.5]]}
            ]
        }
    )

    request: Line
    """The id of the request that this answers."""
    value: Values
    dx: Annotated[list[Values], FAIL_FAST]
    dy: Annotated[list[Values], FAIL_FAST]


def pending(store: Store, session_id: str) -> CostWork:
    """The points at which the method waits for the cost, if it does."""
    with reading(store, session_id) as session:
        request, row = _request(session), session.row
        done = row.ended and request is None and not row.due
        return CostWork(status=row.status, request=request, done=done)


def report(store: Store, session_id: str, answer: CostReport) -> Literal["accepted", "outdated"]:
    """A report is outdated when it is a retry, or when the method's input has changed since."""
    with editing(store, session_id) as session:
        request = _request(session)
        if request is None or request.id != answer.request:
            return "outdated"
        points = len(request.x)
        if len(answer.value) != points:
            raise InputError("value", f"needs {points} numbers, one for each point")
        for name, rows, width in (
            ("dx", answer.dx, len(session.spec.leader)),
            ("dy", answer.dy, len(session.spec.follower)),
        ):
            if len(rows) != points or any(len(row) != width for row in rows):
                raise InputError(name, f"needs {points} rows of {width} numbers")
        session.record(
            Evaluation, x=request.x, y=request.y, **answer.model_dump(exclude={"request"})
        )
        session.row.blocked = False
    return "accepted"


def _request(session: LoadedSession) -> CostRequest | None:
    if not session.spec.external:
        raise Conflict("this session's cost is a formula, so the server evaluates it itself")
    stored = sessions.cost_request(session.db, session.row.id) if session.row.blocked else None
    return CostRequest(**stored) if stored else None
