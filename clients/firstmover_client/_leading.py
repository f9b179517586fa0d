"""What a leader does, written once for both clients."""

import math
import os
import re
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from firstmover_client import _tables
from firstmover_client._answers import Answer, by_question, may_list_a_choice, plain_answer
from firstmover_client._costs import Cost, CostWork, Evaluator, Gradient
from firstmover_client._display import plots
from firstmover_client._encoding import plain_spec
from firstmover_client._points import Context, as_context, as_guess, as_points, as_x, given
from firstmover_client._wire import POLL_SECONDS, SLOW_READ_SECONDS, Wire
from firstmover_client.errors import BadInput, Conflict, TimedOut
from firstmover_client.models import (
    Ask,
    FollowerSummary,
    Forecast,
    Import,
    ImportReport,
    Payments,
    Play,
    Prediction,
    Recommendation,
    Reply,
    Round,
    Session,
    SessionSummary,
    Told,
    Variable,
    Verdict,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

SessionOrId = SessionSummary | str
FollowerOrId = FollowerSummary | int
PlayOrId = Play | Told | Ask | int | str
"""A response, by itself or its `seq`, or by the ask or the probe's id that it answered."""
File = str | os.PathLike[str]
Table = Literal["responses", "rounds", "followers", "replies", "payments"]
DecimalMark = Literal["point", "comma"]

SESSIONS = "/v1/sessions"
PAGE = 1_000
MOST_PREDICTED = 50_000
"""Parts of y in one request."""
WAIT_PAUSE_SECONDS = 0.25
_SLOW: dict[str, Any] = {"read_seconds": SLOW_READ_SECONDS}
_PATIENT: dict[str, Any] = {"persistent": True, "read_seconds": SLOW_READ_SECONDS}


class _Link(Reply):
    url: str


class _Page(Reply):
    next: int | str | None


class _Sessions(_Page):
    sessions: list[SessionSummary]


class _Rounds(_Page):
    rounds: list[Round]


class _Followers(_Page):
    followers: list[FollowerSummary]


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


class _Imports(Reply):
    imports: list[Import]


class Leading:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    async def create(self, spec: Mapping[str, Any]) -> Session:
        """Start a session. The spec may hold NumPy arrays and scalars."""
        return await self._establish(SESSIONS, json=plain_spec(spec))

    async def get(self, session: SessionOrId) -> Session:
        """The session as it is now, with its recommendation."""
        return await self._wire.get(Session, _path(session))

    async def sessions(
        self, *, status: str | None = None, limit: int | None = None
    ) -> list[SessionSummary]:
        """Sessions, the newest first."""
        found: list[SessionSummary] = []
        after = None
        while (wanted := PAGE if limit is None else min(PAGE, limit - len(found))) > 0:
            page = await self._wire.get(
                _Sessions, SESSIONS, status=status, after=after, limit=wanted
            )
            found += page.sessions
            if (after := page.next) is None:
                break
        return found

    async def wait(
        self,
        session: SessionOrId,
        *,
        timeout: float | None = None,  # noqa: ASYNC109 - blocking callers have no asyncio.timeout
    ) -> Session:
        """The session once it has finished or failed. `timeout` is in seconds."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while True:
            reply = await self._wire.request("GET", _path(session), persistent=timeout is None)
            now = self._wire.parse(Session, reply)
            if now.status in ("finished", "failed"):
                return now
            if time.monotonic() >= deadline:
                raise TimedOut(f"the session is still {now.status} after {timeout:g} seconds")
            await self._wire.io.sleep(WAIT_PAUSE_SECONDS)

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
            _Asks, f"{_path(session)}/ask", body, creates=_key("ask", idempotency_key), **_SLOW
        )
        if not asked.probes:
            why = f": {asked.reason}" if asked.reason else ""
            raise Conflict(f"there is nothing to play, as the session is {asked.status}{why}")
        return asked.probes

    async def open_asks(self, session: SessionOrId) -> list[Ask]:
        """The asks whose results are not yet told, the newest first."""
        return (await self._wire.get(_Asks, f"{_path(session)}/asks", limit=PAGE)).probes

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
        path = f"{_path(session)}/tell"
        told = await self._wire.post(
            _Told, path, body, creates=_key("tell", idempotency_key), **_SLOW
        )
        return told.results[0]

    async def recommend(
        self, session: SessionOrId, context: Context | None = None
    ) -> Recommendation:
        """The best x in this context, by default that of the latest play. It explores nothing."""
        path, body = f"{_path(session)}/recommendation", given(context=as_context(context))
        return await self._wire.post(Recommendation, path, body, **_SLOW)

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
        path, found = f"{_path(session)}/predictions", []
        for first in range(0, len(rows), page):
            body = {"points": rows[first : first + page]}
            found += (await self._wire.post(_Predictions, path, body, **_SLOW)).predictions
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
            body["session"] = _path(session).removeprefix(f"{SESSIONS}/")
        return await self._wire.post(Forecast, "/v1/forecasts", body, **_SLOW)

    async def responses(self, session: SessionOrId, *, limit: int | None = None) -> list[Play]:
        """Responses as they now stand, whether collected, told or imported, the newest first."""
        path, found, before = f"{_path(session)}/responses", list[Play](), None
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

    async def imports(self, session: SessionOrId) -> list[Import]:
        """The tables that were imported."""
        return (await self._wire.get(_Imports, f"{_path(session)}/imports")).imports

    async def undo_import(self, session: SessionOrId, table: Import | int) -> None:
        """Leave all of an import's rows out of every later fit."""
        number = table.id if isinstance(table, Import) else int(table)
        await self._wire.request("DELETE", f"{_path(session)}/imports/{number}", **_SLOW)

    async def change(self, session: SessionOrId, changes: Mapping[str, Any]) -> Session:
        """Change bounds, constraints, constants or the formula, keeping the id and the link.

        A variable is named: `{"leader": [{"name": "price", "upper": 30}]}`.
        """
        body = plain_spec(changes)
        reply = await self._wire.request("PATCH", _path(session), json=body, **_SLOW)
        return self._wire.parse(Session, reply)

    async def pause(self, session: SessionOrId) -> Session:
        """Hand out no more probes. Answers to those already leased still count."""
        return await self._wire.post(Session, f"{_path(session)}/pause")

    async def resume(self, session: SessionOrId) -> Session:
        """Go on after a pause or a failure."""
        return await self._wire.post(Session, f"{_path(session)}/resume")

    async def tune(
        self, session: SessionOrId, *, step_size: float | None = None, radius: float | None = None
    ) -> Session:
        """Change the gradient method's settings."""
        changes = {"step_size": step_size, "radius": radius}
        reply = await self._wire.request("PATCH", _path(session), json=changes)
        return self._wire.parse(Session, reply)

    async def extend(
        self,
        session: SessionOrId,
        *,
        max_responses: int | None = None,
        max_rounds: int | None = None,
        max_followers: int | None = None,
    ) -> Session:
        """Raise limits to these new totals. A finished session runs again."""
        limits = {
            "max_responses": max_responses,
            "max_rounds": max_rounds,
            "max_followers": max_followers,
        }
        return await self._wire.post(Session, f"{_path(session)}/extend", limits)

    async def finish(self, session: SessionOrId) -> Session:
        """End the session now."""
        return await self._wire.post(Session, f"{_path(session)}/finish")

    async def delete(self, session: SessionOrId) -> None:
        """Delete the session and every response to it, for good."""
        await self._wire.request("DELETE", _path(session), read_seconds=SLOW_READ_SECONDS)

    async def followers(self, session: SessionOrId) -> list[FollowerSummary]:
        """Followers, in the order they joined."""
        path = f"{_path(session)}/followers"
        pages = [await self._wire.get(_Followers, path, limit=PAGE)]
        while (after := pages[-1].next) is not None:
            pages.append(await self._wire.get(_Followers, path, limit=PAGE, after=after))
        return [follower for page in pages for follower in page.followers]

    async def exclude(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Leave a follower out of future rounds and fits. Their answers stay in the history."""
        return await self._change(session, follower, "exclude")

    async def include(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Undo an exclusion."""
        return await self._change(session, follower, "include")

    async def revoke(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Stop a follower's tokens from working. Their answers so far still count."""
        return await self._change(session, follower, "revoke")

    async def erase(self, session: SessionOrId, follower: FollowerOrId) -> FollowerSummary:
        """Erase a follower's label, recruiter's ids and free text, for good. Their answers stay."""
        return await self._change(session, follower, "erase")

    async def replace_invite(self, session: SessionOrId, *, role: str | None = None) -> Session:
        """Make a new join link. The old one stops working, and those who have joined carry on."""
        return await self._wire.post(Session, f"{_path(session)}/invite", {"role": role})

    async def serve_cost(
        self, session: SessionOrId, cost: Cost, *, gradient: Gradient | None = None
    ) -> Session:
        """Evaluate an external cost, `cost(x, y)`, for the server until the session ends.

        `gradient(x, y)` gives the derivatives in x and in y. Without it, finite differences do.
        """
        wire, path = self._wire, f"{_path(session)}/evaluations"
        evaluator = Evaluator((await self.get(session)).spec, cost, gradient)
        while True:
            reply = await wire.request("GET", path, params={"wait": POLL_SECONDS}, **_PATIENT)
            work = wire.parse(CostWork, reply)
            if work.done:
                return await self.get(session)
            if work.request is None:
                await wire.io.sleep(WAIT_PAUSE_SECONDS)
            else:
                report = await wire.io.call(evaluator.report, work.request)
                await wire.request("POST", path, json=report, **_PATIENT)

    async def rounds(self, session: SessionOrId, *, after: int = -1) -> list[Round]:
        """Closed rounds in order, from the one after this index."""
        path = f"{_path(session)}/rounds"
        pages = [await self._wire.get(_Rounds, path, limit=PAGE, after=after)]
        while pages[-1].next is not None:
            pages.append(await self._wire.get(_Rounds, path, limit=PAGE, after=pages[-1].next))
        return [closed for page in pages for closed in page.rounds]

    async def verify(self, session: SessionOrId) -> Verdict:
        """Have the server recompute every round from its stored responses."""
        path = f"{_path(session)}/replay/verify"
        reply = await self._wire.request("GET", path, read_seconds=SLOW_READ_SECONDS)
        return self._wire.parse(Verdict, reply)

    async def save_replay(self, session: SessionOrId, file: File) -> Path:
        """Save the whole history as JSON Lines. It holds no token."""
        return await self._download(f"{_path(session)}/replay", file)

    async def save_report(self, session: SessionOrId, file: File) -> Path:
        """Save the report: one HTML file with the advice, charts, data and methods."""
        return await self._download(f"{_path(session)}/report", file)

    async def share_report(self, session: SessionOrId) -> str:
        """The read-only link to the report, which is made if there is none."""
        reply = await self._wire.request("PUT", f"{_path(session)}/report/link")
        return self._wire.parse(_Link, reply).url

    async def revoke_report_link(self, session: SessionOrId) -> None:
        """Stop that link from working. Sharing again makes another."""
        await self._wire.request("DELETE", f"{_path(session)}/report/link")

    async def restore(self, file: File) -> Session:
        """Make a whole session from a saved replay. It gets new join links."""
        replay = await self._wire.io.call(Path(file).read_bytes)
        return await self._establish(f"{SESSIONS}/restore", content=replay)

    async def fork(
        self,
        session: SessionOrId,
        changes: Mapping[str, Any] | None = None,
        *,
        round: int | None = None,
    ) -> Session:
        """Start a session from this one's history, with these fields of the spec replaced.

        It keeps the rounds before `round`, or by default every response.
        """
        branch = {"round": round, "changes": plain_spec(changes or {})}
        return await self._establish(f"{_path(session)}/forks", json=branch)

    async def copy(
        self,
        session: SessionOrId,
        changes: Mapping[str, Any] | None = None,
        *,
        keep_out: bool = False,
    ) -> Session:
        """Start a fresh session with this one's spec, and these fields of it replaced.

        With `keep_out`, nobody who joined this session may join the copy.
        """
        wanted = {"changes": plain_spec(changes or {}), "keep_out": keep_out}
        return await self._establish(f"{_path(session)}/copies", json=wanted)

    async def payments(self, session: SessionOrId) -> Payments:
        """Each person's bonus, and the total that is due."""
        return await self._wire.get(Payments, f"{_path(session)}/payments")

    async def save_bonuses(
        self, session: SessionOrId, file: File, *, unfinished: bool = False
    ) -> Path:
        """Save what is due as Prolific's bulk bonus payment takes it.

        `unfinished` adds those who have answered and not finished.
        """
        return await self._download(f"{_path(session)}/bonuses.csv", file, unfinished=unfinished)

    async def import_data(
        self,
        session: SessionOrId,
        data: "File | bytes | DataFrame | Mapping[str, Any] | tuple[Any, Any]",
        *,
        columns: Mapping[str, str] | None = None,
        follower: str | None = None,
        decimal: DecimalMark | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        incomplete: Literal["refuse", "skip", "keep"] | None = None,
        size: str | None = None,
        totals: bool = False,
    ) -> ImportReport:
        """Add earlier rows from a CSV or xlsx file, a DataFrame, a dict of columns, or `(x, y)`.

        `columns` gives the header for each variable whose column has another name. `follower` is
        the header that says who answered, and `size` the one that says how many people or runs a
        row stands for. With `totals`, y is their total and not their mean. `incomplete` may "skip"
        rows that cannot be used, or "keep" an empty y as no answer. The other options settle what
        a file leaves unclear.
        """
        if _tables.is_file(data):
            content = await self._wire.io.call(_tables.read_file, data)
        elif isinstance(data, tuple | list) and len(data) == 2:
            spec = (await self.get(session)).spec
            content, decimal = _tables.write_csv(_tables.array_columns(data, spec)), "point"
        else:
            content, decimal = _tables.write_csv(_tables.named_columns(data)), decimal or "point"
        options = {
            "column": [f"{name}={header}" for name, header in (columns or {}).items()],
            "follower": follower,
            "decimal": decimal,
            "encoding": encoding,
            "sheet": sheet,
            "incomplete": incomplete,
            "size": size,
            "totals": totals or None,
        }
        path = f"{_path(session)}/observations"
        return await self._wire.post(
            ImportReport, path, content=content, params=options, read_seconds=SLOW_READ_SECONDS
        )

    async def export(
        self,
        session: SessionOrId,
        table: Table,
        file: File,
        *,
        excel: bool = False,
        decimal: DecimalMark = "point",
    ) -> Path:
        """Save a table as CSV. `excel` gives the form that Excel opens with a double click."""
        return await self._download(_table_path(session, table), file, excel=excel, decimal=decimal)

    async def frame(self, session: SessionOrId, table: Table = "responses") -> "DataFrame":
        """A table as a pandas DataFrame, with exact floats."""
        _require("pandas", "a DataFrame", "save CSV with client.export")
        text = BytesIO()
        await self._wire.request("GET", _table_path(session, table), sink=text)
        spec = (await self.get(session)).spec
        context = spec.get("context") or []
        shown = {"responses": spec["leader"] + spec["follower"] + context, "rounds": spec["leader"]}
        names = [
            name for v in shown.get(table, []) for name in (v["name"], v.get("choice")) if name
        ]
        categorical = [v["name"] for v in context if v.get("categories") and table == "responses"]
        return _tables.read_frame(text.getvalue(), names, categorical)

    async def plot(
        self, session: SessionOrId, *, ax: "Axes | None" = None, best: float | None = None
    ) -> "Axes":
        """Draw each round's estimated cost against the responses spent.

        `best` marks a known optimum's value. Pass the same `ax` again to compare sessions.
        """
        _require("matplotlib", "a plot", "look at the dashboard")
        return plots.convergence(await self.get(session), await self.rounds(session), ax, best)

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
        path, body = f"{_path(session)}/corrections", {"corrections": [named | parts]}
        return (await self._wire.post(_Plays, path, body, **_SLOW)).responses[0]

    async def _establish(self, path: str, **body: Any) -> Session:
        return await self._wire.post(
            Session, path, creates=True, read_seconds=SLOW_READ_SECONDS, **body
        )

    async def _change(
        self, session: SessionOrId, follower: FollowerOrId, change: str
    ) -> FollowerSummary:
        number = follower.id if isinstance(follower, FollowerSummary) else int(follower)
        path = f"{_path(session)}/followers/{number}/{change}"
        return await self._wire.post(FollowerSummary, path)

    async def _download(self, path: str, file: File, **params: Any) -> Path:
        # The target is opened only once all has arrived, so a failure leaves an older copy whole.
        with tempfile.TemporaryFile() as draft:
            await self._wire.request(
                "GET", path, params=params, sink=draft, read_seconds=SLOW_READ_SECONDS
            )
            return Path(await self._wire.io.call(_tables.copy_to, draft, Path(file)))


def _key(route: str, chosen: str | None) -> bool | str:
    """One date may serve as the key of both an ask and a tell."""
    return True if chosen is None else f"{route}-{chosen}"


def _require(package: str, purpose: str, alternative: str) -> None:
    if find_spec(package) is None:
        mend = f"run `pip install {package}`, or {alternative}"
        raise ImportError(f"{purpose} needs {package}; {mend}", name=package)


def _path(session: SessionOrId) -> str:
    session_id = session.id if isinstance(session, SessionSummary) else str(session).strip()
    if not re.fullmatch(r"[\w-]+", session_id, re.ASCII):
        raise BadInput("session: must be a session or its id, such as '3f9a1c0e5b7d2a4c6e81'")
    return f"{SESSIONS}/{session_id}"


def _table_path(session: SessionOrId, table: Table) -> str:
    if table not in get_args(Table):
        raise BadInput(f"table: must be one of {', '.join(map(repr, get_args(Table)))}")
    return f"{_path(session)}/exports/{table}.csv"
