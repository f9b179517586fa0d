"""A session in memory, and the records that have been added to it."""

import math
from datetime import UTC, datetime
from typing import Any, TypeVar

from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.history.folding import SPEC_RECORDS, STANDING_RECORDS, Standing, absorb
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.queries.slots import Slot
from firstmover.store.records import Record, Status, StatusChanged

R = TypeVar("R", bound=Record)


class Draft:
    """Changes to a session that are not stored yet. It touches no database."""

    spec: Spec
    standing: Standing

    def __init__(self, row: SessionRow) -> None:
        self.row = row
        self.now = datetime.now(UTC)
        self.records: list[Record] = []

    def record(self, kind: type[R], **fields: Any) -> R:
        """Add a new record to the history."""
        record: Any = kind(seq=self.row.seq + 1, at=self.now, **fields)
        self.append(record)
        return record  # type: ignore[no-any-return]

    def append(self, record: Record) -> None:
        """Add a record that already has its `seq` and its time."""
        self.records.append(record)
        absorb(self.row, record)
        if isinstance(record, SPEC_RECORDS):
            self.spec = record.spec
        if isinstance(record, STANDING_RECORDS):
            self.standing = self.standing.after(record)

    @property
    def flexible(self) -> bool:
        """Whether a round closes on enough answers, whichever probes they are to."""
        return method_for(self.spec).FLEXIBLE_ROUNDS

    @property
    def budget_left(self) -> float:
        """Answers that may still be accepted."""
        limit = self.spec.stop.max_responses
        return math.inf if limit is None else limit - self.row.responses

    def need_fewer(self, answers: int) -> None:
        """The open round needs so many fewer. If that completes it, the method is due."""
        row = self.row
        if row.pending:
            row.pending = max(row.pending - answers, 0) if self.budget_left > 0 else 0
            if not row.pending:
                self.reconsider()

    def set_status(self, status: Status, reason: str | None = None) -> None:
        """Record the status, unless the session has it already."""
        if status != self.row.status:
            self.record(StatusChanged, status=status, reason=reason)

    def reconsider(self, *, refit: bool = False) -> None:
        """What the method reads has changed, so drop any work begun on the old input.

        With `refit`, a method that reads the whole history is due to recommend afresh.
        """
        self.row.read_to = self.row.seq
        self.row.stale |= refit and method_for(self.spec).USES_HISTORY
        self.row.blocked = False


class NewSession(Draft):
    """A whole session, built before the write lock is taken to store it."""

    def __init__(self, session_id: str) -> None:
        super().__init__(SessionRow(id=session_id, created_at=datetime.now(UTC)))
        self.standing = Standing()
        self.followers: list[FollowerRow] = []
        self.slots: list[Slot] = []

    def offer(self, slots: list[Slot]) -> None:
        """Add slots to the open round."""
        self.slots += slots
