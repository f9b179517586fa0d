"""Starting, watching, changing and ending a session."""

import math
import time
from collections.abc import Mapping
from typing import Any

from firstmover_client._costs import Cost, CostWork, Evaluator, Gradient
from firstmover_client._encoding import plain_spec
from firstmover_client._leading.base import (
    PAGE,
    SESSIONS,
    SLOW,
    Calls,
    Page,
    SessionOrId,
    session_path,
)
from firstmover_client._wire import POLL_SECONDS, SLOW_READ_SECONDS
from firstmover_client.errors import TimedOut
from firstmover_client.models import (
    Session,
    SessionSummary,
)

WAIT_PAUSE_SECONDS = 0.25
_PATIENT: dict[str, Any] = {"persistent": True, "read_seconds": SLOW_READ_SECONDS}


class _Sessions(Page):
    sessions: list[SessionSummary]


class Lifecycle(Calls):
    async def create(self, spec: Mapping[str, Any]) -> Session:
        """Start a session. The spec may hold NumPy arrays and scalars."""
        return await self._establish(SESSIONS, json=plain_spec(spec))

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
        return await self._establish(f"{session_path(session)}/copies", json=wanted)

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
            reply = await self._wire.request(
                "GET", session_path(session), persistent=timeout is None
            )
            now = self._wire.parse(Session, reply)
            if now.status in ("finished", "failed"):
                return now
            if time.monotonic() >= deadline:
                raise TimedOut(f"the session is still {now.status} after {timeout:g} seconds")
            await self._wire.io.sleep(WAIT_PAUSE_SECONDS)

    async def change(self, session: SessionOrId, changes: Mapping[str, Any]) -> Session:
        """Change bounds, constraints, constants or the formula, keeping the id and the link.

        A variable is named: `{"leader": [{"name": "price", "upper": 30}]}`.
        """
        body = plain_spec(changes)
        reply = await self._wire.request("PATCH", session_path(session), json=body, **SLOW)
        return self._wire.parse(Session, reply)

    async def pause(self, session: SessionOrId) -> Session:
        """Hand out no more probes. Answers to those already leased still count."""
        return await self._wire.post(Session, f"{session_path(session)}/pause")

    async def resume(self, session: SessionOrId) -> Session:
        """Go on after a pause or a failure."""
        return await self._wire.post(Session, f"{session_path(session)}/resume")

    async def tune(
        self, session: SessionOrId, *, step_size: float | None = None, radius: float | None = None
    ) -> Session:
        """Change the gradient method's settings."""
        changes = {"step_size": step_size, "radius": radius}
        reply = await self._wire.request("PATCH", session_path(session), json=changes)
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
        return await self._wire.post(Session, f"{session_path(session)}/extend", limits)

    async def finish(self, session: SessionOrId) -> Session:
        """End the session now."""
        return await self._wire.post(Session, f"{session_path(session)}/finish")

    async def delete(self, session: SessionOrId) -> None:
        """Delete the session and every response to it, for good."""
        await self._wire.request("DELETE", session_path(session), read_seconds=SLOW_READ_SECONDS)

    async def serve_cost(
        self, session: SessionOrId, cost: Cost, *, gradient: Gradient | None = None
    ) -> Session:
        """Evaluate an external cost, `cost(x, y)`, for the server until the session ends.

        `gradient(x, y)` gives the derivatives in x and in y. Without it, finite differences do.
        """
        wire, path = self._wire, f"{session_path(session)}/evaluations"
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
