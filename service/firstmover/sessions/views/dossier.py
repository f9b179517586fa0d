"""What a report tells of a session. Nothing in it is a token, or says who answered."""

from dataclasses import asdict, dataclass
from itertools import pairwise

from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.views import documents, overview
from firstmover.sessions.views.models import Model, model_of
from firstmover.store.queries import followers, history
from firstmover.store.records import Amended, Corrected, Created, Forked
from firstmover.store.store import Store

_CHANGES = {
    "the formula": ("minimize", "maximize", "constants"),
    "the variables' ranges": ("leader",),
    "the constraints": ("constraints",),
    "the method's settings": ("method",),
    "the budget": ("stop",),
}


@dataclass(frozen=True)
class Dossier:
    session: documents.SessionSummary
    model: Model
    last_cost: float | None
    """The estimate at the last round's x, where the method predicts none."""
    excluded: int
    """Followers."""
    flagged: int
    corrected: int
    """Answers and imported rows that the leader has changed or retracted."""
    forked: bool
    changed: list[str]
    """What was changed after the session began, such as "the formula"."""


def dossier_of(store: Store, session_id: str) -> Dossier:
    """It may have to fit the model, and so take seconds."""
    model, seen = model_of(store, session_id, exact=True), overview.overview(store, session_id)
    with reading(store, session_id) as session:
        return Dossier(
            session=documents.SessionSummary(**asdict(seen.pulse.row)),
            model=model,
            last_cost=seen.last_cost,
            excluded=len(followers.excluded(session.db, session_id)),
            flagged=seen.flagged,
            corrected=len({c.target for c in history.events_of(session.db, session_id, Corrected)}),
            forked=bool(history.events_of(session.db, session_id, Forked)),
            changed=_changed(session),
        )


def _changed(session: LoadedSession) -> list[str]:
    db, session_id = session.db, session.row.id
    records: list[Created | Amended | Forked] = [
        *history.events_of(db, session_id, Created),
        *history.events_of(db, session_id, Amended),
        *history.events_of(db, session_id, Forked),
    ]
    specs = [record.spec for record in sorted(records, key=lambda record: record.seq)]
    return [
        what
        for what, names in _CHANGES.items()
        if any(getattr(a, name) != getattr(b, name) for a, b in pairwise(specs) for name in names)
    ]
