"""A leader who plays: asking, telling, correcting, and questions to the model."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from firstmover_client._answers import Answer, by_question, may_list_a_choice, plain_answer
from firstmover_client._encoding import plain_spec
from firstmover_client._leading.base import PAGE, SESSIONS, SLOW, Calls, SessionOrId, session_path
from firstmover_client._points import Context, as_context, as_guess, as_points, as_x, given
from firstmover_client.errors import Conflict
from firstmover_client.models import (
    Ask,
    Forecast,
    Play,
    Prediction,
    Recommendation,
    Reply,
    Session,
    Told,
    Variable,
)

PlayOrId = Play | Told | Ask | int | str
"""A response, by itself or its `seq`, or by the ask or the probe's id that it answered."""

MOST_PREDICTED = 50_000
"""Parts of y in one request."""


class _Asks(Reply):
    probes: list[Ask]
    status: str = "running"
    reason: str | None = None


class _Told(Reply):
    results: list[Told]


class _Predictions(Reply):
    predictions: list[Prediction]


class _Plays(Reply):
    responses: list[Play]
    next: int | None = None


class Playing(Calls):
    async def ask(
        self,
        session: SessionOrId,
        context: Context | None = None,
        *,
        idempotency_key: str | None = None,
    ) -> Ask:
        """The x to play next, in this context. Raises `Conflict` if the session is not running.

        Asking again with the same `idempotency_key`, such as the date, gives the same ask.
        """
        return (await self.ask_many(session, 1, context, idempotency_key=idempotency_key))[0]

    async def ask_many(
        self,
        session: SessionOrId,
        count: int,
        context: Context | None = None,
        *,
        idempotency_key: str | None = None,
    ) -> list[Ask]:
        """Several x to play side by side. Near the end of the budget there may be fewer."""
        body = given(context=as_context(context), count=count)
        asked = await self._wire.post(
            _Asks,
            f"{session_path(session)}/ask",
            body,
            creates=_key("ask", idempotency_key),
            **SLOW,
        )
        if not asked.probes:
            why = f": {asked.reason}" if asked.reason else ""
            raise Conflict(f"there is nothing to play, as the session is {asked.status}{why}")
        return asked.probes

    async def open_asks(self, session: SessionOrId) -> list[Ask]:
        """The asks whose results are not yet told, the newest first."""
        return (await self._wire.get(_Asks, f"{session_path(session)}/asks", limit=PAGE)).probes

    async def tell(
        self,
        session: SessionOrId,
        y: Any,
        *,
        ask: Ask | str | None = None,
        x: Any = None,
        context: Context | None = None,
        idempotency_key: str | None = None,
    ) -> Told:
        """Say what happened. y takes any form that a follower's function may return.

        Give the `ask` or its id, and `x` or `context` only if they really were otherwise. A play
        that nobody asked for has `x` and its context, and no `ask`.
        """
        probe = ask.id if isinstance(ask, Ask) else ask
        response = given(probe=probe, x=as_x(x), context=as_context(context))
        body = {"responses": [response | await self._answer(session, y)]}
        path = f"{session_path(session)}/tell"
        told = await self._wire.post(
            _Told, path, body, creates=_key("tell", idempotency_key), **SLOW
        )
        return told.results[0]

    async def recommend(
        self, session: SessionOrId, context: Context | None = None
    ) -> Recommendation:
        """The best x in this context, by default that of the latest play. It explores nothing."""
        path, body = f"{session_path(session)}/recommendation", given(context=as_context(context))
        return await self._wire.post(Recommendation, path, body, **SLOW)

    async def predict(
        self, session: SessionOrId, points: Any, context: Any = None
    ) -> list[Prediction]:
        """What is expected at each row of `points`: an x in the spec's order, or by name.

        `context` is one for all the rows, or a list with one for each. Rows by name, such as a
        DataFrame's, may hold their own.
        """
        spec = await self._spec(session)
        rows, page = (
            as_points(points, context, spec),
            min(PAGE, MOST_PREDICTED // len(spec["follower"])),
        )
        path, found = f"{session_path(session)}/predictions", []
        for first in range(0, len(rows), page):
            body = {"points": rows[first : first + page]}
            found += (await self._wire.post(_Predictions, path, body, **SLOW)).predictions
        return found

    async def forecast(
        self,
        session: SessionOrId | Mapping[str, Any],
        *,
        guess: Iterable[tuple[Any, Any]] = (),
        scatter: Mapping[str, float] | None = None,
        answers: Sequence[int] | None = None,
    ) -> Forecast:
        """The shortfall to expect after each number of further `answers`, for a session or a spec.

        It rests on the session's answers, or on `guess`: pairs of an x and the mean y expected
        there. `scatter` is then the standard deviation of one answer, for all but a yes or no.
        """
        body = given(guess=as_guess(guess), scatter=scatter, answers=answers)
        if isinstance(session, Mapping):
            body["spec"] = plain_spec(session)
        else:
            body["session"] = session_path(session).removeprefix(f"{SESSIONS}/")
        return await self._wire.post(Forecast, "/v1/forecasts", body, **SLOW)

    async def responses(self, session: SessionOrId, *, limit: int | None = None) -> list[Play]:
        """Responses as they now stand, whether collected, told or imported, the newest first."""
        path, found, before = f"{session_path(session)}/responses", list[Play](), None
        while (wanted := PAGE if limit is None else min(PAGE, limit - len(found))) > 0:
            page = await self._wire.get(_Plays, path, before=before, limit=wanted)
            found += page.responses
            if (before := page.next) is None:
                break
        return found

    async def correct(
        self,
        session: SessionOrId,
        response: PlayOrId,
        *,
        y: Any = None,
        x: Any = None,
        context: Context | None = None,
        size: int | None = None,
    ) -> Play:
        """Replace these parts of a response. The history keeps what was first said."""
        parts = given(x=as_x(x), context=as_context(context), size=size)
        answer = {} if y is None else await self._answer(session, y)
        return await self._correct(session, response, parts | answer)

    async def retract(self, session: SessionOrId, response: PlayOrId) -> Play:
        """Leave a response out of every later fit. It stays in the history."""
        return await self._correct(session, response, {"retract": True})

    async def _spec(self, session: SessionOrId) -> dict[str, Any]:
        """For the variables' names, which never change."""
        return (session if isinstance(session, Session) else await self.get(session)).spec

    async def _answer(self, session: SessionOrId, y: Any) -> dict[str, Any]:
        answer = plain_answer(y)
        if may_list_a_choice(answer):
            variables = (await self._spec(session))["follower"]
            answer = by_question(answer, [Variable.model_validate(v) for v in variables])
        return {"y": answer.y} | ({"size": answer.size} if isinstance(y, Answer) else {})

    async def _correct(
        self, session: SessionOrId, response: PlayOrId, parts: dict[str, Any]
    ) -> Play:
        if isinstance(response, Ask | str):
            named: dict[str, Any] = {"probe": getattr(response, "id", response)}
        else:
            named = {"seq": getattr(response, "seq", response)}
        path, body = f"{session_path(session)}/corrections", {"corrections": [named | parts]}
        return (await self._wire.post(_Plays, path, body, **SLOW)).responses[0]


def _key(route: str, chosen: str | None) -> bool | str:
    """One date may serve as the key of both an ask and a tell."""
    return True if chosen is None else f"{route}-{chosen}"
