"""What the session's model expects at any x, and where it would play in any context."""

from typing import Annotated, Any

import numpy as np
from pydantic import ConfigDict, Field

from firstmover.game.cost import Array
from firstmover.game.errors import InputError
from firstmover.game.fields import Input
from firstmover.methods.interface import Recommendation
from firstmover.sessions.advisors import advisor_of
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import reading
from firstmover.sessions.play.answer_forms import GivenContext, GivenX, read_context, read_x
from firstmover.store.records import Context, Document
from firstmover.store.store import Store

MAX_POINTS = 1_000
MAX_NUMBERS = 50_000
"""Predicted parts of y in one request."""

Interval = tuple[float | None, float | None]


class Point(Input):
    x: GivenX
    """The leader's variables, in order or by name."""
    context: GivenContext | None = None
    """By default, that of the session's recommendation: the latest play's."""


class Points(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"points": [{"x": [9.5]}]}]})

    points: Annotated[list[Point], Field(min_length=1, max_length=MAX_POINTS)]


class Circumstances(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{}]})

    context: GivenContext | None = None
    """By default, that of the latest play."""


class Predicted(Document):
    """Intervals are 90%, and are about the mean. Null stands for what cannot be said."""

    x: list[float]
    context: Context
    y: list[float | None]
    y_interval: list[Interval]
    """Low and high, for each of the follower's variables."""
    cost: float | None
    """The formula's value. Null for an external cost."""
    cost_interval: tuple[float, float] | None


class Predictions(Document):
    predictions: list[Predicted]
    """In the order of the points sent."""


def predictions(store: Store, session_id: str, request: Points) -> Predictions:
    """It fits a model unless this process has one, so it may take seconds."""
    with reading(store, session_id) as session:
        spec = session.spec
    if len(request.points) * len(spec.follower) > MAX_NUMBERS:
        most = MAX_NUMBERS // len(spec.follower)
        raise InputError("points", f"has too many items; in this game the limit is {most}")
    xs = [read_x(spec, point.x, f"points[{k}].x") for k, point in enumerate(request.points)]
    given = [
        read_context(spec, point.context, f"points[{k}].context") if point.context else None
        for k, point in enumerate(request.points)
    ]
    advisor, evidence, game, _ = advisor_of(store, session_id)
    found = None
    if len(evidence.x):
        latest = evidence.context[evidence.order.argmax()]
        contexts = [game.context.encode(context) if context else latest for context in given]
        found = advisor.predict(np.array(xs), np.array(contexts))
    if found is None:
        raise Conflict("there is nothing to predict from yet; tell, import or collect some answers")
    y, y_interval = _finite(found.y), _finite(np.moveaxis(found.y_interval, 0, -1))
    cost: list[Any] = [None] * len(xs)
    cost_interval: list[Any] = [[None]] * len(xs)
    if found.cost is not None and found.cost_interval is not None:
        cost, cost_interval = _finite(found.cost), _finite(found.cost_interval.T)
    return Predictions(
        predictions=[
            Predicted(
                x=x,
                context=game.context.decode(contexts[k]),
                y=y[k],
                y_interval=y_interval[k],
                cost=cost[k],
                cost_interval=None if None in cost_interval[k] else cost_interval[k],
            )
            for k, x in enumerate(xs)
        ]
    )


def _finite(values: Array) -> Any:
    return np.where(np.isfinite(values), values.astype(object), None).tolist()  # type: ignore[call-overload]


def recommendation(store: Store, session_id: str, request: Circumstances) -> Recommendation:
    """The best x in a context. Without one, the session's own recommendation."""
    with reading(store, session_id) as session:
        if not request.context:
            return session.standing.recommendation
        context = read_context(session.spec, request.context, "context")
    advisor, _, game, _ = advisor_of(store, session_id)
    return advisor.recommend(game.context.encode(context)).model_copy(update={"context": context})
