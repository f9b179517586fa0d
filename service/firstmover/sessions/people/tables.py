"""The exports that are about people: their replies to the study's steps, and their pay."""

import math
from collections.abc import Callable, Iterator

from firstmover.game.spec import Spec
from firstmover.game.study.formulas import payoff_of
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import pay
from firstmover.store.queries import history
from firstmover.store.records import Observation, Replied, Response
from firstmover.store.store import Store
from firstmover.tables.writing import Value

Layout = tuple[list[str], Iterator[list[list[Value]]]]

_GRADED = ("quiz", "attention_check")
_REPLY = ("seq", "at", "follower", "step", "kind", "attempt")
_PAYMENT = (
    *("follower", "participant", "label", "stage", "answers", "excluded"),
    *("payoff", "drawn", "amount", "currency", "due"),
)


def replies(store: Store, session: LoadedSession) -> Layout:
    """A row for each item of each try."""
    session_id = session.row.id

    def rows(record: Replied) -> Iterator[list[Value]]:
        for name, value in record.answers.items():
            right = name not in record.wrong if record.kind in _GRADED else None
            yield [session_id, *(getattr(record, field) for field in _REPLY), name, value, right]

    pages = (
        [row for record in page if isinstance(record, Replied) for row in rows(record)]
        for page in history.stream(store, session_id)
    )
    return ["session", *_REPLY, "item", "value", "right"], pages


def payments(store: Store, session: LoadedSession) -> Layout:
    """A row for each person who has answered, and none in a study without a bonus."""
    session_id, is_paid = session.row.id, session.spec.study.bonus is not None

    def pages() -> Iterator[list[list[Value]]]:
        listed = pay.payments(store, session_id).payments if is_paid else []
        yield [[session_id, *(getattr(one, name) for name in _PAYMENT)] for one in listed]

    return ["session", *_PAYMENT], pages()


def payoff_column(spec: Spec) -> tuple[list[str], Callable[[Response | Observation], list[Value]]]:
    """The header and the cells of the follower's own payoff. Without one, both are empty."""
    if spec.study.payoff is None:
        return [], lambda record: []
    payoffs = {role: payoff_of(spec, role) for role in spec.roles}

    def cells(record: Response | Observation) -> list[Value]:
        payoff = payoffs[record.role] if isinstance(record, Response) else None
        value = payoff(record.x, record.y) if payoff else math.nan
        return [value if math.isfinite(value) else None]

    return ["follower_payoff"], cells
