"""Reading sessions, rounds and followers."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from urllib.parse import urlencode

from firstmover.game.spec import Spec
from firstmover.methods.interface import Recommendation
from firstmover.sessions.errors import NotFound, Unauthorized
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.people import enrolment
from firstmover.sessions.people import standing as people
from firstmover.sessions.play.facts import Corrections
from firstmover.sessions.views import documents
from firstmover.store.columns import EPOCH, MICROSECOND
from firstmover.store.queries import followers, history, sessions
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Record, Response, RoundClosed, RoundOpened, Status
from firstmover.store.store import Store

PAGE_NUMBERS = 2_000_000
"""About the most numbers on a page of rounds."""
CURSOR_PATTERN = r"^[0-9]{1,16}-[0-9a-f]{20}$"


def row_of(store: Store, session_id: str) -> SessionRow:
    """The session's counters and status. Raises `NotFound`."""
    with reading(store, session_id) as session:
        return session.row


def session(store: Store, session_id: str, base_url: str) -> documents.Session:
    """The session as its leader sees it, with join links under `base_url`."""
    with reading(store, session_id) as session:
        row, standing = session.row, session.standing
        tokens = sessions.invites_by_role(session.db, session_id)
        invites = {
            role: documents.Invite(
                invite=tokens[role],
                join_url=f"{base_url}/join/{session_id}?{urlencode({'invite': tokens[role]})}",
            )
            for role in session.spec.roles
            if role in tokens
        }
        only = invites.pop("", None)
        return documents.Session(
            **asdict(row),
            x=standing.x,
            recommendation=documents.CurrentRecommendation(
                **dict(standing.recommendation), stale=row.stale or row.round_complete
            ),
            invite=only.invite if only else None,
            join_url=only.join_url if only else None,
            roles=invites,
            spec=session.spec,
        )


def session_page(
    store: Store, after: str | None, status: Status | None, limit: int
) -> documents.SessionPage:
    """Sessions, the newest first, from the cursor `after`."""
    # The cursor holds the place itself, so it outlives the deletion of the session that it names.
    before = None
    if after:
        age, _, session_id = after.partition("-")
        before = (EPOCH + int(age) * MICROSECOND, session_id)
    with store.read() as db:
        rows = sessions.newest(db, before, status, limit + 1)
    last = rows[limit - 1] if len(rows) > limit else None
    return documents.SessionPage(
        sessions=[documents.SessionSummary(**asdict(row)) for row in rows[:limit]],
        next=f"{(last.created_at - EPOCH) // MICROSECOND}-{last.id}" if last else None,
    )


def round_page(store: Store, session_id: str, after: int, limit: int) -> documents.RoundPage:
    """The closed rounds past index `after`, with their counted responses."""
    first = after + 1
    with reading(store, session_id) as session:
        spec = session.spec
        n, m = len(spec.leader), len(spec.follower)
        numbers_in_round = (2 * n + 1) * spec.answers_per_probe * (n + m)
        limit = min(limit, max(PAGE_NUMBERS // numbers_in_round, 1))
        last = min(after + limit, session.row.round - 1)
        closed = history.closed_rounds(session.db, session_id, first, last)
        responses = history.responses_of(session.db, session_id, first, last)
        flagged = set(session.standing.flagged)
        corrections = Corrections.load(session)
    by_round = defaultdict(list)
    for response in responses:
        if response.outcome == "accepted":
            by_round[response.round].append(response)
    return documents.RoundPage(
        rounds=[
            _round(opened, closing, _played(opened, by_round[opened.round], flagged, corrections))
            for opened, closing in closed
        ],
        next=last if last < session.row.round - 1 else None,
    )


def _played(
    opened: RoundOpened, responses: list[Response], flagged: set[int], corrections: Corrections
) -> list[documents.PlayedProbe]:
    probes: dict[tuple[object, ...], documents.PlayedProbe] = {
        (position, *x): documents.PlayedProbe(x=x, context={}, responses=[])
        for position, x in enumerate(opened.probes)
    }
    for given in responses:
        response = corrections.current(given)
        # With context, the probes that a round opens with are never played.
        place = (response.probe, *response.x, *response.context.values())
        if place not in probes:
            probes[place] = documents.PlayedProbe(
                x=response.x, context=response.context, responses=[]
            )
        marks = {
            "role": response.role or None,
            "flagged": response.seq in flagged,
            "corrected": corrections.changes(given),
            "retracted": corrections.retracts(response.seq),
        }
        probes[place].responses.append(
            documents.CountedResponse.model_validate(dict(response) | marks)
        )
    return list(probes.values())


def _round(
    opened: RoundOpened, closed: RoundClosed, probes: list[documents.PlayedProbe]
) -> documents.Round:
    return documents.Round(
        index=opened.round,
        x=opened.probes[0],
        probes=probes,
        cost=closed.cost,
        gradient=closed.gradient,
        next_x=closed.next_x,
        recommendation=Recommendation(**closed.recommendation),
        method=closed.method,
        revision=closed.revision,
        opened_at=opened.at,
        closed_at=closed.at,
    )


def follower_page(store: Store, session_id: str, after: int, limit: int) -> documents.FollowerPage:
    """The followers past id `after`."""
    with reading(store, session_id) as session:
        rows = followers.page(session.db, session_id, after, limit + 1)
        flagged = history.records_at(session.db, session_id, session.standing.flagged)
        flags = Counter(record.follower for record in flagged)
        described = [describe_follower(session, row, flags[row.id]) for row in rows[:limit]]
    return documents.FollowerPage(
        followers=described,
        next=rows[limit - 1].id if len(rows) > limit else None,
    )


def follower(store: Store, session_id: str, follower_id: int) -> documents.Follower:
    """One follower. Raises `NotFound`."""
    found = follower_page(store, session_id, follower_id - 1, 1).followers
    if not found:
        raise NotFound(f"the session has no follower {follower_id}")
    return found[0]


def describe_follower(session: LoadedSession, row: FollowerRow, flagged: int) -> documents.Follower:
    """The follower as the leader sees them, given how many of their answers are flagged."""
    mean_seconds = row.seconds / row.answers if row.answers else None
    derived: dict[str, object] = {
        "role": row.role or None,
        "mean_seconds": mean_seconds,
        "flagged": flagged,
    }
    if row.source == "joined":
        derived["stage"] = people.stage(session.spec, row, ended=session.row.ended)
        derived["flags"] = people.flags(session.spec.study, row)
    return documents.Follower.model_validate(asdict(row) | derived)


def brief(store: Store, session_id: str, token: str) -> documents.Brief:
    """For the bearer of a follower's token or of an invite."""
    with reading(store, session_id) as session:
        try:
            role = enrolment.invited_role(session, token)
        except Unauthorized:
            role = enrolment.authenticate(session.db, session_id, token)[0].role
        return brief_for(session.spec, role, session.row.status)


def brief_for(spec: Spec, role: str, status: Status) -> documents.Brief:
    """What a follower of this role may know of the spec."""
    return documents.Brief(
        **dict(spec.study),
        status=status,
        role=role or None,
        leader=[documents.Quantity(**dict(variable)) for variable in spec.leader],
        follower=[spec.follower[place] for place in spec.roles[role]],
        lease_seconds=spec.lease_seconds,
    )


def replay(store: Store, session_id: str, after: int = 0) -> Iterator[bytes]:
    """The history as JSON Lines, a page at a time."""
    for page in history.stream(store, session_id, after):
        yield "".join(record.model_dump_json() + "\n" for record in page).encode()


def records(store: Store, session_id: str) -> Iterator[Record]:
    """The whole history, record by record."""
    for page in history.stream(store, session_id):
        yield from page
