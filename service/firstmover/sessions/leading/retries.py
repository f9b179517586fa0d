"""Giving a retry the reply that its first try got."""

from typing import Generic, TypeVar

from pydantic import BaseModel

from firstmover.game.errors import InputError
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import tokens
from firstmover.store.queries import requests

Reply = TypeVar("Reply", bound=BaseModel)


class Retries(Generic[Reply]):
    """One request, with its `Idempotency-Key` if it has one."""

    def __init__(self, key: str | None, request: BaseModel, kind: type[Reply]) -> None:
        self._key = tokens.digest(key) if key else None
        self._digest = tokens.digest(request.model_dump_json()) if key else ""
        self._kind = kind

    def earlier(self, session: LoadedSession) -> Reply | None:
        """The reply that was stored under this key. Only a locked session can be sure of None."""
        found = requests.find(session.db, session.row.id, self._key) if self._key else None
        if found and found[0] != self._digest:
            raise InputError("Idempotency-Key", "was used for another request; use a new one")
        return self._kind.model_validate_json(found[1]) if found else None

    def keep(self, session: LoadedSession, reply: Reply) -> Reply:
        """Store the reply, in the commit that makes it true."""
        if self._key:
            body = reply.model_dump_json()
            requests.add(session.db, session.row.id, self._key, self._digest, body)
        return reply
