"""A session inside a transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, TypeVar

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions import games
from firstmover.sessions.errors import NotFound
from firstmover.sessions.history.folding import SPEC_RECORDS, STANDING_RECORDS, Standing, absorb
from firstmover.store.queries import history, sessions
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Record, Status, StatusChanged
from firstmover.store.store import Store, Transaction, announce

R = TypeVar("R", bound=Record)


class LoadedSession:
    """Changes gather here until `save`. They need the row to have been loaded with its lock."""

    def __init__(self, db: Transaction, row: SessionRow) -> None:
        self.db = db
        self.row = row
        self.now = datetime.now(UTC)
        self._saved = dict(vars(row))
        self._records: list[Record] = []
        self._columns: dict[str, Any] = {}

    @classmethod
    def load(cls, db: Transaction, session_id: str, *, lock: bool = False) -> "LoadedSession":
        row = sessions.get(db, session_id, lock=lock)
        if row is None:
            raise NotFound(f"there is no session {session_id[:40]!r}; check the id")
        return cls(db, row)

    @cached_property
    def game(self) -> Game:
        return games.game_of(self.db, self.row)

    @property
    def spec(self) -> Spec:
        return self.game.spec

    @cached_property
    def standing(self) -> Standing:
        stored = sessions.standing(self.db, self.row.id)
        if stored is None:
            raise NotFound("the session was just deleted")
        return Standing.model_validate(stored)

    def record(self, kind: type[R], **fields: Any) -> R:
        """Add a new record to the history."""
        record: Any = kind(seq=self.row.seq + 1, at=self.now, **fields)
        self.append(record)
        return record  # type: ignore[no-any-return]

    def append(self, record: Record) -> None:
        self._records.append(record)
        absorb(self.row, record)
        if isinstance(record, SPEC_RECORDS):
            self.game = games.compile_game(record.spec)
        if isinstance(record, STANDING_RECORDS):
            self.standing = self._columns["standing"] = self.standing.after(record)

    def set_status(self, status: Status, reason: str | None = None) -> None:
        if status != self.row.status:
            self.record(StatusChanged, status=status, reason=reason)
            self.announce()

    def reconsider(self, *, refit: bool = False) -> None:
        """What the method reads has changed, so drop any work begun on the old input.

        With `refit`, a method that reads the whole history is due to recommend afresh.
        """
        self.row.read_to = self.row.seq
        self.row.stale |= refit and method_for(self.spec).USES_HISTORY
        if self.row.blocked:
            self.unblock()

    def block(self, cost_request: Any = None) -> None:
        self.row.blocked = True
        self._columns["cost_request"] = cost_request
        self.announce()

    def unblock(self) -> None:
        self.row.blocked = False
        self._columns["cost_request"] = None

    def announce(self) -> None:
        announce(self.db, self.row.id)

    def save(self) -> None:
        history.append(self.db, self.row.id, self._records)
        saved = self._saved
        changed = {name: value for name, value in vars(self.row).items() if value != saved[name]}
        if changed or self._columns:
            sessions.change(self.db, self.row.id, **changed, **self._columns)
        self._saved, self._records, self._columns = dict(vars(self.row)), [], {}


@contextmanager
def reading(store: Store, session_id: str) -> Iterator[LoadedSession]:
    with store.read() as db:
        yield LoadedSession.load(db, session_id)


@contextmanager
def editing(store: Store, session_id: str) -> Iterator[LoadedSession]:
    """Lock the session, and commit what the block does to it."""
    with store.write() as db:
        session = LoadedSession.load(db, session_id, lock=True)
        yield session
        session.save()
