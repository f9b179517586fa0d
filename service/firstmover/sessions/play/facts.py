"""The records that a method's evidence comes from. Each is read from the database only once."""

from collections.abc import Iterable
from typing import Self, TypeVar

from firstmover.sessions.cache import SessionCache
from firstmover.sessions.loaded import LoadedSession
from firstmover.store.queries import history
from firstmover.store.records import (
    OFF_PLAN,
    Corrected,
    ImportUndone,
    Observation,
    Response,
)

CACHE_BYTES = 256 * 2**20
RECORD_BYTES, NUMBER_BYTES = 2_000, 40

Fact = Response | Observation | Corrected | ImportUndone
Answer = TypeVar("Answer", bound=Response | Observation)


class Corrections:
    """What the leader has since said of earlier responses and observations."""

    def __init__(self, records: Iterable[object]) -> None:
        self.latest: dict[int, Corrected] = {}
        self._undone: list[range] = []
        for record in records:
            if type(record) is Corrected:
                self.latest[record.target] = record
            elif type(record) is ImportUndone:
                self._undone.append(range(record.first, record.last + 1))

    @classmethod
    def load(cls, session: LoadedSession) -> Self:
        """All that the session has."""
        db, session_id = session.db, session.row.id
        undone = history.events_of(db, session_id, ImportUndone)
        return cls([*history.events_of(db, session_id, Corrected), *undone])

    def undoes(self, seq: int) -> bool:
        """Whether this record came with an import that was undone."""
        return any(seq in rows for rows in self._undone)

    def retracts(self, seq: int) -> bool:
        """Whether this record is not to be used."""
        return (seq in self.latest and self.latest[seq].retracted) or self.undoes(seq)

    def current(self, answer: Answer) -> Answer:
        """The answer as it now reads."""
        correction = self.latest.get(answer.seq)
        if correction is None:
            return answer
        changes = {name: getattr(correction, name) for name in ("x", "context", "y", "size")}
        if isinstance(answer, Response) and correction.x != answer.x:
            changes["probe"] = OFF_PLAN
        return answer.model_copy(update=changes)  # type: ignore[return-value]

    def changes(self, answer: Response | Observation) -> bool:
        """Whether the answer now reads otherwise than it was given."""
        return answer.seq in self.latest and self.current(answer) != answer

    def applied(self, answers: list[Answer]) -> list[Answer]:
        """Those that are not retracted, as they now read."""
        if not (self.latest or self._undone):
            return answers
        return [self.current(answer) for answer in answers if not self.retracts(answer.seq)]


_cache: SessionCache[list[Fact]] = SessionCache(CACHE_BYTES)


def all_facts(session: LoadedSession) -> list[Fact]:
    """In order, up to the session's last record at least."""
    db, row, spec = session.db, session.row, session.spec
    known = _cache.get(row.id) or []
    if known and not _still_stands(session, known[-1]):
        known = []
    after = known[-1].seq if known else 0
    new: list[Fact] = [
        *history.responses_between(db, row.id, after + 1, row.seq),
        *history.events_of(db, row.id, Observation, after),
        *history.events_of(db, row.id, Corrected, after),
        *history.events_of(db, row.id, ImportUndone, after),
    ]
    facts = known + sorted((fact for fact in new if fact.seq <= row.seq), key=lambda fact: fact.seq)
    numbers = len(spec.leader) + len(spec.follower) + 3 * len(spec.context)
    _cache.put(row.id, facts, (len(facts) + 1) * (RECORD_BYTES + NUMBER_BYTES * numbers))
    return facts


def _still_stands(session: LoadedSession, last: Fact) -> bool:
    """Another process may have deleted the session, and restored another history under its id."""
    db, session_id = session.db, session.row.id
    if isinstance(last, Response):
        return history.responses_between(db, session_id, last.seq, last.seq) == [last]
    return history.events_at(db, session_id, type(last), [last.seq]) == [last]
