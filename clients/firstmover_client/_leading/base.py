"""What every part of a leader's client needs."""

import os
import re
import tempfile
from pathlib import Path
from typing import Any

from firstmover_client import _tables
from firstmover_client._wire import SLOW_READ_SECONDS, Wire
from firstmover_client.errors import BadInput
from firstmover_client.models import (
    Reply,
    Session,
    SessionSummary,
)

SessionOrId = SessionSummary | str
File = str | os.PathLike[str]

SESSIONS = "/v1/sessions"
PAGE = 1_000
SLOW: dict[str, Any] = {"read_seconds": SLOW_READ_SECONDS}


class Page(Reply):
    next: int | str | None


class Calls:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    async def get(self, session: SessionOrId) -> Session:
        """The session as it is now, with its recommendation."""
        return await self._wire.get(Session, session_path(session))

    async def _establish(self, path: str, **body: Any) -> Session:
        return await self._wire.post(
            Session, path, creates=True, read_seconds=SLOW_READ_SECONDS, **body
        )

    async def _download(self, path: str, file: File, **params: Any) -> Path:
        # The target is opened only once all has arrived, so a failure leaves an older copy whole.
        with tempfile.TemporaryFile() as draft:
            await self._wire.request(
                "GET", path, params=params, sink=draft, read_seconds=SLOW_READ_SECONDS
            )
            return Path(await self._wire.io.call(_tables.copy_to, draft, Path(file)))


def session_path(session: SessionOrId) -> str:
    """The session's route. An id that could lead to another route is refused."""
    session_id = session.id if isinstance(session, SessionSummary) else str(session).strip()
    if not re.fullmatch(r"[\w-]+", session_id, re.ASCII):
        raise BadInput("session: must be a session or its id, such as '3f9a1c0e5b7d2a4c6e81'")
    return f"{SESSIONS}/{session_id}"
