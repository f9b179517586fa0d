"""A session's responses, rounds and followers as tidy tables."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal

from firstmover.game.spec import FollowerVariable
from firstmover.methods.interface import Recommendation
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.people import tables as people
from firstmover.sessions.play.facts import Corrections
from firstmover.sessions.views import reports
from firstmover.store.queries import followers, history
from firstmover.store.records import (
    LEADER,
    OFF_PLAN,
    Observation,
    Response,
    RoundClosed,
    RoundOpened,
)
from firstmover.store.store import Store
from firstmover.tables.header import distinct_from
from firstmover.tables.options import DecimalMark
from firstmover.tables.parsing.words import options_of
from firstmover.tables.writing import Value, write_csv

TableName = Literal["responses", "rounds", "followers", "replies", "payments"]
Page = list[list[Value]]
Layout = tuple[list[str], Iterator[Page]]
"""A header, and pages that are read only once the connection that made the header is closed."""

FOLLOWERS_PAGE = 1_000

_ASKED = ("round", "probe", "replicate", "role", "showing", "final", "outcome", "seconds")
_JUDGED = ("excluded", "usable", "flagged", "corrected", "retracted")
_RESPONSE = ("session", "seq", "at", "source", "follower", *_ASKED, *_JUDGED, "size")
_ROUND = ("session", "round", "opened_at", "closed_at", "method", "responses", "total_responses")
_ESTIMATES = (
    *("cost", "predicted_cost", "predicted_cost_low", "predicted_cost_high"),
    *("gain", "gain_low", "gain_high", "cautions"),
)
_FOLLOWER = (
    *("source", "role", "label", "participant", "study", "submission", "joined_at"),
    *("answers", "mean_seconds", "flagged", "excluded", "revoked", "stage"),
)


def export(
    store: Store,
    session_id: str,
    table: TableName,
    excel: bool = False,
    decimal: DecimalMark = "point",
) -> Iterator[bytes]:
    """The table as CSV, a page at a time. An unknown session is refused before the first."""
    with reading(store, session_id) as session:
        header, pages = _TABLES[table](store, session)
    return write_csv(header, pages, excel=excel, decimal=decimal)


def _responses(store: Store, session: LoadedSession) -> Layout:
    spec, session_id, roles = session.spec, session.row.id, session.spec.roles
    flagged, excluded = set(session.standing.flagged), followers.excluded(session.db, session_id)
    choices = [(options, spec.choices[name]) for name, options in options_of(spec).items()]
    payoff_header, payoff = people.payoff_column(spec)

    corrections = Corrections.load(session)

    def row(given: Response | Observation) -> list[Value]:
        record = corrections.current(given)
        y: Sequence[float | None] = record.y
        source, counted, asked = "imported", True, [None] * len(_ASKED)
        if isinstance(record, Response):
            part = dict(zip(roles[record.role], record.y, strict=True))
            y = [part.get(position) for position in range(len(spec.follower))]
            source = "told" if record.follower == LEADER else "collected"
            counted = record.outcome == "accepted" and record.final
            fields = dict(record) | ({"probe": None} if record.probe == OFF_PLAN else {})
            asked = [fields[name] for name in _ASKED]
        left_out, retracted = record.follower in excluded, corrections.retracts(record.seq)
        return [
            *(session_id, record.seq, record.at, source, record.follower or None, *asked),
            *(left_out, counted and not (left_out or retracted), record.seq in flagged),
            *(corrections.changes(given), retracted, record.size),
            *payoff(given),
            *(options.chosen([y[j] for j in places]) for options, places in choices),
            *record.x,
            *map(_typed, spec.follower, y),
            *record.context.values(),
        ]

    names = [variable.name for variable in spec.variables]
    pages = (
        [row(record) for record in page if isinstance(record, Response | Observation)]
        for page in history.stream(store, session_id)
    )
    return [*distinct_from(names, [*_RESPONSE, *payoff_header, *spec.choices]), *names], pages


def _typed(variable: FollowerVariable, value: float | None) -> Value:
    """Yes, no and counts are whole numbers, so that a column's mean is a share or a rate."""
    if variable.type != "number" and value is not None and value.is_integer():
        return int(value)
    return value


def _rounds(store: Store, session: LoadedSession) -> Layout:
    session_id = session.row.id
    xs, ys = (
        [v.name for v in variables] for variables in (session.spec.leader, session.spec.follower)
    )
    no_x, no_y = (None,) * len(xs), (None,) * len(ys)

    def row(opened: RoundOpened, closed: RoundClosed, count: int, total: int) -> list[Value]:
        best = Recommendation.model_validate(closed.recommendation)
        return [
            *(session_id, closed.round, opened.at, closed.at, closed.method, count, total),
            *opened.probes[0],
            *(closed.cost, best.cost, *(best.cost_interval or (None, None))),
            *(best.gain, *(best.gain_interval or (None, None))),
            " ".join(caution.code for caution in best.cautions),
            *(*(closed.gradient or no_x), *closed.next_x, *best.x),
            *(*(best.y or no_y), *(best.noise or no_y)),
        ]

    def pages() -> Iterator[Page]:
        opened, count, total = None, 0, 0
        for records in history.stream(store, session_id):
            page = []
            for record in records:
                if isinstance(record, RoundOpened):
                    opened, count = record, 0
                elif isinstance(record, Response) and record.outcome == "accepted":
                    count, total = count + 1, total + 1
                elif isinstance(record, RoundClosed) and opened:
                    page.append(row(opened, record, count, total))
            yield page

    derived = [f"{kind}_{name}" for kind in ("gradient", "next", "recommended") for name in xs]
    derived += [f"{kind}_{name}" for kind in ("predicted", "noise") for name in ys]
    own = distinct_from(xs, [*_ROUND, *_ESTIMATES, *derived])
    return [*own[: len(_ROUND)], *xs, *own[len(_ROUND) :]], pages()


def _followers(store: Store, session: LoadedSession) -> Layout:
    session_id = session.row.id

    def pages() -> Iterator[Page]:
        after: int | None = 0
        while after is not None:
            page = reports.follower_page(store, session_id, after, FOLLOWERS_PAGE)
            yield [
                [
                    session_id,
                    follower.id,
                    *(getattr(follower, name) for name in _FOLLOWER),
                    " ".join(follower.flags),
                ]
                for follower in page.followers
            ]
            after = page.next

    return ["session", "follower", *_FOLLOWER, "flags"], pages()


_TABLES: dict[TableName, Callable[[Store, LoadedSession], Layout]] = {
    "responses": _responses,
    "rounds": _rounds,
    "followers": _followers,
    "replies": people.replies,
    "payments": people.payments,
}
