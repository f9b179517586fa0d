"""Verifying, saving, restoring and forking a session's history."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from firstmover_client._encoding import plain_spec
from firstmover_client._leading.base import SESSIONS, Calls, File, SessionOrId, session_path
from firstmover_client._wire import SLOW_READ_SECONDS
from firstmover_client.models import (
    Session,
    Verdict,
)


class History(Calls):
    async def verify(self, session: SessionOrId) -> Verdict:
        """Have the server recompute every round from its stored responses."""
        path = f"{session_path(session)}/replay/verify"
        reply = await self._wire.request("GET", path, read_seconds=SLOW_READ_SECONDS)
        return self._wire.parse(Verdict, reply)

    async def save_replay(self, session: SessionOrId, file: File) -> Path:
        """Save the whole history as JSON Lines. It holds no token."""
        return await self._download(f"{session_path(session)}/replay", file)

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
        return await self._establish(f"{session_path(session)}/forks", json=branch)
