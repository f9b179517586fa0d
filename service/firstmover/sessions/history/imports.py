"""Adding earlier (x, y) rows to a session."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pydantic import ConfigDict

from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.draft import Draft
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import enrolment
from firstmover.sessions.play.facts import Corrections
from firstmover.store.queries import followers, history
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Document, Identity, Imported, Joined, Observation
from firstmover.store.store import Store
from firstmover.tables.digests import columns_agree, name_key
from firstmover.tables.formats.code_pages import spellings
from firstmover.tables.observations import Observations, read_observations
from firstmover.tables.options import ImportOptions
from firstmover.tables.parsing.cells import within_bounds
from firstmover.tables.preview import as_read

PREVIEW_ROWS = 10


class ImportReport(Document):
    """What was made of a table."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "imported": 24,
                    "already_imported": 0,
                    "skipped": 0,
                    "new_followers": 3,
                    "outside_bounds": 0,
                    "columns": {"price": "Price", "sold": "Sold"},
                    "follower_column": "Follower",
                    "size_column": "Visitors",
                    "ignored_columns": ["Week"],
                    "notes": [],
                }
            ]
        }
    )

    imported: int
    """Replies that this request added."""
    already_imported: int
    """Replies that it did not add, because the same table came before."""
    skipped: int
    """Rows that were left out: with `incomplete=skip`, those that cannot be used, and of an
    exported table, those that are not usable or lack another role's part."""
    new_followers: int
    """Names that the session did not know."""
    outside_bounds: int
    """Imported replies whose x is outside the leader's bounds. They inform the model too."""
    columns: dict[str, str]
    """The header that each variable or choice was read from."""
    follower_column: str | None
    """The header of the column that says who answered."""
    size_column: str | None
    """The header of the column that says how many people or runs a row stands for."""
    ignored_columns: list[str]
    """The headers of the other columns."""
    notes: list[str]
    """Anything that the user should know, in sentences."""


class Preview(NamedTuple):
    report: ImportReport
    """What importing the table now would report."""
    header: list[str]
    rows: list[list[str]]
    """The first replies as they were read, in words where a person would use words."""


def preview_table(store: Store, session_id: str, data: bytes, options: ImportOptions) -> Preview:
    """What `import_table` would do, with the same refusals. Nothing is stored."""
    spec, table = _read(store, session_id, data, options)
    report = _report(spec, table, _plan(store, session_id, table))
    return Preview(report, *as_read(spec, table, PREVIEW_ROWS))


def import_table(
    store: Store, session_id: str, data: bytes, options: ImportOptions
) -> ImportReport:
    """Store all of the table or none of it. The method is then due to recommend afresh."""
    spec, table = _read(store, session_id, data, options)
    while True:
        plan = _plan(store, session_id, table)
        if plan.repeated or not table.replies or _store(store, table, plan):
            return _report(spec, table, plan)


def _read(
    store: Store, session_id: str, data: bytes, options: ImportOptions
) -> tuple[Spec, Observations]:
    with reading(store, session_id) as session:
        spec = session.spec
    if not method_for(spec).USES_HISTORY:
        raise Conflict(
            "a gradient session cannot use earlier data, since it reads only each round's own"
            ' probes; fork it with the method {"kind": "surrogate"}, and import there'
        )
    table = read_observations(data, spec, options)
    if session_id in table.sessions:
        raise Conflict("the table was exported from this session, which has its rows already")
    return spec, table


@dataclass(frozen=True)
class _Plan:
    """How a table stands to the session's history. It is worked out before the lock is taken."""

    row: SessionRow
    """The session at that time."""
    repeated: bool
    same_numbers: bool
    """Whether an earlier table had them."""
    keys: dict[str, str]
    """Of each name in the table."""
    known: dict[str, int]
    """Followers, by the key of their name."""
    newcomers: dict[str, Identity]
    """Likewise."""


def _plan(store: Store, session_id: str, table: Observations) -> _Plan:
    with reading(store, session_id) as session:
        row, rows = session.row, followers.find(session.db, session_id)
        tables = history.events_of(session.db, session_id, Imported)
        undone = Corrections.load(session).undoes
        alike = [t for t in tables if t.digest == table.digests.numbers and not undone(t.seq)]
        repeated = any(
            columns_agree(earlier.column_digests, table.digests.columns)
            and _same_people(session, earlier, table, rows)
            for earlier in alike
        )
    keys = {reply.follower: name_key(reply.follower) for reply in table.replies if reply.follower}
    known, newcomers = _by_name(rows), dict[str, Identity]()
    for name, key in keys.items():
        if key not in known and not repeated:
            newcomers.setdefault(key, Identity(label=name))
    return _Plan(row, repeated, bool(alike), keys, known, newcomers)


def _by_name(rows: Sequence[FollowerRow]) -> dict[str, int]:
    # A participant's id outranks a label, and the first to have a label outranks later ones.
    labels = {name_key(row.label): row.id for row in reversed(rows) if row.label}
    return labels | {name_key(row.participant): row.id for row in reversed(rows) if row.participant}


def _same_people(
    session: LoadedSession, earlier: Imported, table: Observations, known: Sequence[FollowerRow]
) -> bool:
    """Whether a table with these same numbers came from these same followers, for all we know."""
    if table.digests.followers is None or earlier.followers_digest is None:
        return True
    if table.digests.followers != earlier.followers_digest:
        return False
    names = {reply.follower for reply in table.replies if reply.follower}
    keys = set(map(name_key, names))
    # Either file's code page may have been guessed wrongly.
    raw = {spelling for name in names if not name.isascii() for spelling in spellings(name)}

    def could_be_named(follower: FollowerRow) -> bool:
        theirs = [name for name in (follower.label, follower.participant) if name]
        # An erased follower has no name left to compare, and nor has one in a fork.
        return not theirs or any(name_key(n) in keys or spellings(n) & raw for n in theirs)

    rows = history.events_of(session.db, session.row.id, Observation, earlier.seq)[: earlier.rows]
    authors = {row.follower for row in rows}
    return all(could_be_named(follower) for follower in known if follower.id in authors)


class _Encoded(NamedTuple):
    row: SessionRow
    """As the records leave it."""
    followers: list[FollowerRow]
    records: history.Batches


def _encode(row: SessionRow, table: Observations, plan: _Plan) -> _Encoded:
    draft = Draft(replace(row))
    draft.record(
        Imported,
        rows=len(table.replies),
        digest=table.digests.numbers,
        followers_digest=table.digests.followers,
        column_digests=table.digests.columns,
    )
    ids, newcomers = dict(plan.known), []
    for key, identity in plan.newcomers.items():
        ids[key] = draft.row.followers + 1
        joined = draft.record(Joined, follower=ids[key], source="imported", identity=identity)
        newcomers.append(enrolment.as_row(draft, joined))
    for x, y, name, size, context in table.replies:
        who = ids[plan.keys[name]] if name else None
        draft.record(Observation, x=x, y=y, size=size, follower=who, context=context or {})
    return _Encoded(draft.row, newcomers, history.encode(row.id, draft.records))


def _store(store: Store, table: Observations, plan: _Plan) -> bool:
    """Write the table, or return False if the plan is out of date."""
    encoded = _encode(plan.row, table, plan)
    with editing(store, plan.row.id) as session:
        if session.row.seq != plan.row.seq:
            if _overtaken(session, table, plan):
                return False
            # A busy session would move again during every retry, so number them anew here.
            encoded = _encode(session.row, table, plan)
        followers.add(session.db, encoded.followers)
        history.append(session.db, encoded.records)
        session.row.seq, session.row.followers = encoded.row.seq, encoded.row.followers
        session.reconsider(refit=True)
        session.announce()
    return True


def _overtaken(session: LoadedSession, table: Observations, plan: _Plan) -> bool:
    """Whether the same numbers, or one of the new names, have come since the plan was made."""
    db, then = session.db, plan.row
    tables = history.events_of(db, then.id, Imported, then.seq)
    joined = followers.page(db, then.id, then.followers, session.row.followers - then.followers)
    same_name = _by_name(joined).keys() & plan.newcomers.keys()
    return bool(same_name) or any(other.digest == table.digests.numbers for other in tables)


def _report(spec: Spec, table: Observations, plan: _Plan) -> ImportReport:
    added, notes = [] if plan.repeated else table.replies, [*table.notes]
    if plan.repeated:
        notes.append("This table was imported before, so nothing was added.")
    elif plan.same_numbers:
        notes.append("An earlier table had the same x and y, but differs elsewhere. Both count.")
    if outside := sum(not all(map(within_bounds, spec.leader, reply.x)) for reply in added):
        notes.append(f"x is outside the leader's bounds in {outside:,} of the rows. They are used.")
    return ImportReport(
        imported=len(added),
        already_imported=len(table.replies) - len(added),
        skipped=table.skipped,
        new_followers=len(plan.newcomers),
        outside_bounds=outside,
        columns=table.columns,
        follower_column=table.follower_column,
        size_column=table.size_column,
        ignored_columns=table.ignored_columns,
        notes=notes,
    )
