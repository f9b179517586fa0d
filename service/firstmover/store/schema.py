"""The tables. Their names carry a prefix, since a database may be shared with other tools."""

from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    PrimaryKeyConstraint,
    Table,
    Text,
    text,
)

from firstmover.store.columns import Instant, Json

metadata = MetaData()


def _required(kind: Any, *names: str) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name in names]


def _owner() -> Column[str]:
    session = ForeignKey("firstmover_sessions.id", ondelete="CASCADE")
    return Column("session_id", Text, session, nullable=False)


# Where a session stands now. Writers lock this row, which puts its history in one order.
sessions = Table(
    "firstmover_sessions",
    metadata,
    Column("id", Text, primary_key=True),
    *_required(Text, "name", "method", "status", "spec_digest"),
    *_required(Instant, "created_at"),
    *_required(Integer, "spec_seq", "seq", "read_to", "round", "pending", "responses", "followers"),
    *_required(Boolean, "round_open", "stale", "blocked"),
    *_required(Json, "standing"),
    Column("reason", Text),
    Column("cost_request", Json),
    Column("request_key", Text),
    Column("request_digest", Text),
    Index("firstmover_sessions_by_age", "created_at", "id"),
    Index("firstmover_sessions_by_request", "request_key", unique=True),
)

# Invites are stored as they are, since the leader must be able to see them again.
invites = Table(
    "firstmover_invites",
    metadata,
    _owner(),
    *_required(Text, "role", "token"),
    PrimaryKeyConstraint("session_id", "role"),
)

# The secret is kept so that the leader can see it again, and is looked up by its digest.
report_links = Table(
    "firstmover_report_links",
    metadata,
    _owner(),
    *_required(Text, "secret", "digest"),
    PrimaryKeyConstraint("session_id"),
    Index("firstmover_report_links_by_digest", "digest", unique=True),
)

followers = Table(
    "firstmover_followers",
    metadata,
    _owner(),
    *_required(Integer, "id", "answers"),
    *_required(Text, "role", "source"),
    *_required(Instant, "joined_at"),
    *_required(Double, "seconds"),
    *_required(Boolean, "excluded", "revoked", "retired", "joined_in_time"),
    *(Column(name, Text) for name in ("label", "participant", "study", "submission")),
    Column("request_key", Text),
    Column("progress", Json),
    Column("dismissal", Text),
    Column("habit", Text),
    Column("place_until", Instant),
    PrimaryKeyConstraint("session_id", "id"),
    Index("firstmover_followers_by_participant", "participant", "session_id", unique=True),
    Index("firstmover_followers_by_request", "request_key", "session_id", unique=True),
    Index(
        "firstmover_followers_excluded",
        "session_id",
        "id",
        sqlite_where=text("excluded"),
        postgresql_where=text("excluded"),
    ),
)

# A follower gets a new token at each retry of joining, and the earlier ones keep working.
tokens = Table(
    "firstmover_tokens",
    metadata,
    Column("digest", Text, primary_key=True),
    _owner(),
    *_required(Integer, "follower"),
    Index("firstmover_tokens_by_follower", "session_id", "follower"),
)

# The reply to each of a leader's writes that came with an idempotency key, for its retries.
requests = Table(
    "firstmover_requests",
    metadata,
    _owner(),
    *_required(Text, "key", "digest", "reply"),
    PrimaryKeyConstraint("session_id", "key"),
)

is_open = text("state = 'open'")
slots = Table(
    "firstmover_slots",
    metadata,
    Column("id", Text, primary_key=True),
    _owner(),
    *_required(Integer, "round", "position", "probe", "replicate", "showing", "attempt"),
    *_required(Text, "task", "role", "state"),
    *_required(Json, "x"),
    *_required(Instant, "expires_at"),
    Column("holder", Integer),
    Column("context", Json, nullable=False, server_default="{}"),
    Index("firstmover_slots_by_round", "session_id", "round"),
    Index(
        "firstmover_slots_open",
        "session_id",
        "round",
        sqlite_where=is_open,
        postgresql_where=is_open,
    ),
)

# Everyone who has ever held a slot, and so may answer it.
leases = Table(
    "firstmover_leases",
    metadata,
    Column("slot", Text, ForeignKey(slots.c.id, ondelete="CASCADE"), primary_key=True),
    Column("follower", Integer, primary_key=True),
    *_required(Instant, "leased_at"),
)

# The history is the next three tables, merged by seq.
rounds = Table(
    "firstmover_rounds",
    metadata,
    _owner(),
    *_required(Integer, "round", "opened_seq"),
    *_required(Text, "opened"),
    Column("closed_seq", Integer),
    Column("closed", Text),
    PrimaryKeyConstraint("session_id", "round"),
    Index("firstmover_rounds_by_opening", "session_id", "opened_seq"),
    Index("firstmover_rounds_by_closing", "session_id", "closed_seq"),
)

_counted = text("outcome = 'accepted'")
responses = Table(
    "firstmover_responses",
    metadata,
    _owner(),
    *_required(Integer, "seq", "round", "probe", "replicate", "showing", "follower"),
    *_required(Text, "slot", "task", "role", "outcome"),
    *_required(Boolean, "final"),
    *_required(Json, "x", "y"),
    *_required(Instant, "at"),
    *_required(Double, "seconds"),
    Column("size", Integer, nullable=False, server_default="1"),
    Column("context", Json, nullable=False, server_default="{}"),
    Column("asked", Integer),
    PrimaryKeyConstraint("session_id", "seq"),
    Index("firstmover_responses_by_round", "session_id", "round"),
    Index("firstmover_responses_one_each", "slot", "follower", "session_id", unique=True),
    Index(
        "firstmover_responses_one_counted",
        "slot",
        "session_id",
        unique=True,
        sqlite_where=_counted,
        postgresql_where=_counted,
    ),
)

events = Table(
    "firstmover_events",
    metadata,
    _owner(),
    *_required(Integer, "seq"),
    *_required(Text, "type", "body"),
    PrimaryKeyConstraint("session_id", "seq"),
    Index("firstmover_events_by_type", "session_id", "type", "seq"),
)
