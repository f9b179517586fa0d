"""From a pilot to the real thing: the same spec in a fresh session, with none of its answers."""

from typing import Any

from pydantic import ConfigDict, Field

from firstmover.game.errors import InputError
from firstmover.game.fields import Flag, Input
from firstmover.sessions import lifecycle
from firstmover.sessions.history.fork import changed_spec
from firstmover.sessions.loaded import reading
from firstmover.store.store import Store


class Copy(Input):
    model_config = ConfigDict(json_schema_extra={"examples": [{"keep_out": True}]})

    changes: dict[str, Any] = Field(default_factory=dict)
    """Fields of the spec to replace. Objects merge, and null restores a default."""
    keep_out: Flag = False
    """Refuse everyone who joined the session that is copied."""


def copy(store: Store, pilot_id: str, request: Copy, idempotency_key: str | None = None) -> str:
    """Start a session with the pilot's spec, and return its id."""
    with reading(store, pilot_id) as pilot:
        before = pilot.spec
    try:
        spec = changed_spec(before, request.changes)
        if request.keep_out:
            sessions = [*dict.fromkeys([*spec.study.keep_out, pilot_id])]
            spec = changed_spec(spec, {"study": {"keep_out": sessions}})
        return lifecycle.create(store, spec, idempotency_key)
    except InputError as error:
        if error.field == "Idempotency-Key":
            raise
        raise InputError(f"changes.{error.field}".rstrip("."), error.problem) from None
