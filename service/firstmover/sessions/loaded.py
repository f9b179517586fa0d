"""A session inside a transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.sessions import cache, games
from firstmover.sessions.draft import Draft
from firstmover.sessions.errors import NotFound
from firstmover.sessions.history.folding import STANDING_RECORDS, Standing
from firstmover.store.queries import history, sessions
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.store import Store, Transaction, announce


class LoadedSession(Draft):
    """Changes gather here until `save`. They need the row to have been loaded with its lock."""

    def __init__(self, db: Transaction, row: SessionRow) -> None:
        super().__init__(row)
        self.db = db
        self._saved = dict(vars(row))
        self._cost_request: Any = None

    @classmethod
    def load(cls, db: Transaction, session_id: str, *, lock: bool = False) -> "LoadedSession":
        """Raises `NotFound` if there is no such session."""
        row = sessions.get(db, session_id, lock=lock)
        if row is None:
            cache.forget(session_id)  # Another process may have deleted it.
            raise NotFound(f"there is no session {session_id[:40]!r}; check the id")
        return cls(db, row)

    @cached_property
    def game(self) -> Game:
        """For reads. A write should need only `spec`, or be ready for `games.NotCompiled`."""
        return games.game_of(self.db, self.row)

    @cached_property
    def spec(self) -> Spec:  # type: ignore[override]
        """The current spec, which needs no compiling."""
        return games.spec_of(self.db, self.row)

    @cached_property
    def standing(self) -> Standing:  # type: ignore[override]
        """The method's side of the session, read when it is first needed."""
        stored = sessions.standing(self.db, self.row.id)
        if stored is None:
            raise NotFound("the session was just deleted")
        return Standing.model_validate(stored)

    def block(self, cost_request: Any = None) -> None:
        """The method is not to run again until the leader acts, as by answering this request."""
        self.row.blocked, self._cost_request = True, cost_request
        self.announce()

    def announce(self) -> None:
        """Wake those who wait on this session, once the transaction commits."""
        announce(self.db, self.row.id)

    def save(self) -> None:
        """Write the new records, and the columns that have changed."""
        history.append(self.db, history.encode(self.row.id, self.records))
        saved = self._saved
        changed = {name: value for name, value in vars(self.row).items() if value != saved[name]}
        if "blocked" in changed:
            changed["cost_request"] = self._cost_request
        if any(isinstance(record, STANDING_RECORDS) for record in self.records):
            changed["standing"] = self.standing
        if "status" in changed:
            self.announce()
        if changed:
            sessions.change(self.db, self.row.id, **changed)
        self._saved, self.records = dict(vars(self.row)), []


@contextmanager
def reading(store: Store, session_id: str) -> Iterator[LoadedSession]:
    """The session as it stands, under no lock."""
    with store.read() as db:
        yield LoadedSession.load(db, session_id)


@contextmanager
def editing(store: Store, session_id: str) -> Iterator[LoadedSession]:
    """Lock the session, and commit what the block does to it."""
    with store.write() as db:
        session = LoadedSession.load(db, session_id, lock=True)
        yield session
        session.save()


def compiled_game(store: Store, session_id: str) -> Game:
    """The session's game, which this process then has at hand for its writes."""
    with reading(store, session_id) as session:
        return session.game
