"""Adding earlier (x, y) rows to a session."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from pydantic import ConfigDict

from firstmover.game.spec import Spec
from firstmover.sessions import games
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.people import enrolment, tokens
from firstmover.store.queries import followers, history
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.records import Document, Identity, Imported, Joined, Observation
from firstmover.store.store import Store
from firstmover.tables.formats.code_pages import spellings
from firstmover.tables.observations import Reply, read_observations
from firstmover.tables.options import ImportOptions
from firstmover.tables.values import breach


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
    """Rows of an exported table that are not usable, or that lack another role's part."""
    new_followers: int
    """Names that the session did not know."""
    outside_bounds: int
    """Imported replies whose x is outside the leader's bounds. They inform the model too."""
    columns: dict[str, str]
    """The header that each variable was read from."""
    follower_column: str | None
    """The header of the column that says who answered."""
    ignored_columns: list[str]
    """The headers of the other columns."""
    notes: list[str]
    """Anything that the user should know, in sentences."""


def import_table(
    store: Store, session_id: str, data: bytes, options: ImportOptions
) -> ImportReport:
    """Store all of the table or none of it. The method is then due to recommend afresh."""
    with reading(store, session_id) as seen:
        spec = seen.spec
    if not games.method_for(spec).USES_HISTORY:
        raise Conflict(
            "a gradient session cannot use earlier data, since it reads only each round's own"
            ' probes; fork it with the method {"kind": "surrogate"}, and import there'
        )
    table = read_observations(data, spec, options)
    if session_id in table.sessions:
        raise Conflict("the table was exported from this session, which has its rows already")
    replies, notes = table.replies, [*table.notes]
    digest, followers_digest = _digests(replies)
    new_followers = 0
    with editing(store, session_id) as session:
        alike = [
            t for t in history.events_of(session.db, session_id, Imported) if t.digest == digest
        ]
        known = followers.find(session.db, session_id)
        repeated = any(_same_people(session, t, followers_digest, replies, known) for t in alike)
        if replies and not repeated:
            session.record(
                Imported, rows=len(replies), digest=digest, followers_digest=followers_digest
            )
            new_followers = _record_replies(session, replies, known)
            session.reconsider(refit=True)
            session.announce()
    added = [] if repeated else replies
    if repeated:
        notes.append("This table was imported before, so nothing was added.")
    elif alike:
        notes.append("An earlier table had the same numbers from other followers. Both count.")
    if outside := sum(_outside_bounds(spec, reply.x) for reply in added):
        notes.append(f"x is outside the leader's bounds in {outside:,} of the rows. They are used.")
    return ImportReport(
        imported=len(added),
        already_imported=len(replies) - len(added),
        skipped=table.skipped,
        new_followers=new_followers,
        outside_bounds=outside,
        columns=table.columns,
        follower_column=table.follower_column,
        ignored_columns=table.ignored_columns,
        notes=notes,
    )


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _digests(replies: Sequence[Reply]) -> tuple[str, str | None]:
    """Of the numbers, and of how they are grouped by follower. They are part of the stored format.

    No name goes in, since a digest of a name could not be erased.
    """
    groups = defaultdict(list)
    for reply in replies:
        # A spreadsheet keeps neither a float's last digits nor the sign of zero.
        line = ",".join(f"{value + 0.0:.12g}" for value in (*reply.x, *reply.y))
        groups[_key(reply.follower or "")].append(line)

    def digest(lines: Iterable[str]) -> str:
        return tokens.digest("\n".join(sorted(lines)))

    named = [digest(lines) for name, lines in groups.items() if name]
    every_line = (line for lines in groups.values() for line in lines)
    return digest(every_line), digest(named) if named else None


def _same_people(
    session: LoadedSession,
    earlier: Imported,
    followers_digest: str | None,
    replies: Sequence[Reply],
    known: Sequence[FollowerRow],
) -> bool:
    """Whether a table with these same numbers came from these same followers, for all we know."""
    if followers_digest is None or earlier.followers_digest is None:
        return True
    if followers_digest != earlier.followers_digest:
        return False
    names = {reply.follower for reply in replies if reply.follower}
    keys = set(map(_key, names))
    # Either file's code page may have been guessed wrongly.
    raw = {spelling for name in names if not name.isascii() for spelling in spellings(name)}

    def could_be_named(follower: FollowerRow) -> bool:
        theirs = [name for name in (follower.label, follower.participant) if name]
        # An erased follower has no name left to compare, and nor has one in a fork.
        return not theirs or any(_key(name) in keys or spellings(name) & raw for name in theirs)

    rows = history.events_of(session.db, session.row.id, Observation, earlier.seq)[: earlier.rows]
    authors = {row.follower for row in rows}
    return all(could_be_named(follower) for follower in known if follower.id in authors)


def _record_replies(
    session: LoadedSession, replies: Sequence[Reply], known: Sequence[FollowerRow]
) -> int:
    """Returns the number of new followers."""
    # A participant's id outranks a label, and the first to have a label outranks later ones.
    ids = {_key(row.label): row.id for row in reversed(known) if row.label}
    ids |= {_key(row.participant): row.id for row in reversed(known) if row.participant}
    newcomers = []
    for name in dict.fromkeys(reply.follower for reply in replies):
        if name and _key(name) not in ids:
            number, identity = session.row.followers + 1, Identity(label=name)
            joined = session.record(Joined, follower=number, source="imported", identity=identity)
            newcomers.append(enrolment.as_row(session, joined))
            ids[_key(name)] = number
    followers.add(session.db, newcomers)
    for x, y, name in replies:
        session.record(Observation, x=x, y=y, follower=ids[_key(name)] if name else None)
    return len(newcomers)


def _outside_bounds(spec: Spec, x: Sequence[float]) -> bool:
    return any(map(breach, spec.leader, x))
