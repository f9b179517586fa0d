"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "firstmover_sessions",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("spec_digest", sa.Text(), nullable=False),
        sa.Column("created_at", sa.BigInteger(), nullable=False),
        sa.Column("spec_seq", sa.Integer(), nullable=False),
        sa.Column("seq", sa.Integer(), nullable=False),
        sa.Column("read_to", sa.Integer(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("pending", sa.Integer(), nullable=False),
        sa.Column("responses", sa.Integer(), nullable=False),
        sa.Column("followers", sa.Integer(), nullable=False),
        sa.Column("round_open", sa.Boolean(), nullable=False),
        sa.Column("stale", sa.Boolean(), nullable=False),
        sa.Column("blocked", sa.Boolean(), nullable=False),
        sa.Column("standing", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("cost_request", sa.Text(), nullable=True),
        sa.Column("request_key", sa.Text(), nullable=True),
        sa.Column("request_digest", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("firstmover_sessions_by_age", "firstmover_sessions", ["created_at", "id"])
    op.create_index(
        "firstmover_sessions_by_request", "firstmover_sessions", ["request_key"], unique=True
    )
    op.create_table(
        "firstmover_events",
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("seq", sa.Integer(), nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("session_id", "seq"),
    )
    op.create_index("firstmover_events_by_type", "firstmover_events", ["session_id", "type", "seq"])
    op.create_table(
        "firstmover_followers",
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("answers", sa.Integer(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("joined_at", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("excluded", sa.Boolean(), nullable=False),
        sa.Column("revoked", sa.Boolean(), nullable=False),
        sa.Column("retired", sa.Boolean(), nullable=False),
        sa.Column("joined_in_time", sa.Boolean(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.Column("participant", sa.Text(), nullable=True),
        sa.Column("study", sa.Text(), nullable=True),
        sa.Column("submission", sa.Text(), nullable=True),
        sa.Column("request_key", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("session_id", "id"),
    )
    op.create_index(
        "firstmover_followers_by_participant",
        "firstmover_followers",
        ["participant", "session_id"],
        unique=True,
    )
    op.create_index(
        "firstmover_followers_by_request",
        "firstmover_followers",
        ["request_key", "session_id"],
        unique=True,
    )
    op.create_index(
        "firstmover_followers_excluded",
        "firstmover_followers",
        ["session_id", "id"],
        sqlite_where=sa.text("excluded"),
        postgresql_where=sa.text("excluded"),
    )
    op.create_table(
        "firstmover_invites",
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("token", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("session_id", "role"),
    )
    op.create_table(
        "firstmover_responses",
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("seq", sa.Integer(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("probe", sa.Integer(), nullable=False),
        sa.Column("replicate", sa.Integer(), nullable=False),
        sa.Column("showing", sa.Integer(), nullable=False),
        sa.Column("follower", sa.Integer(), nullable=False),
        sa.Column("slot", sa.Text(), nullable=False),
        sa.Column("task", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("final", sa.Boolean(), nullable=False),
        sa.Column("x", sa.Text(), nullable=False),
        sa.Column("y", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("session_id", "seq"),
    )
    op.create_index(
        "firstmover_responses_by_round", "firstmover_responses", ["session_id", "round"]
    )
    op.create_index(
        "firstmover_responses_one_counted",
        "firstmover_responses",
        ["slot", "session_id"],
        unique=True,
        sqlite_where=sa.text("outcome = 'accepted'"),
        postgresql_where=sa.text("outcome = 'accepted'"),
    )
    op.create_index(
        "firstmover_responses_one_each",
        "firstmover_responses",
        ["slot", "follower", "session_id"],
        unique=True,
    )
    op.create_table(
        "firstmover_rounds",
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("opened_seq", sa.Integer(), nullable=False),
        sa.Column("opened", sa.Text(), nullable=False),
        sa.Column("closed_seq", sa.Integer(), nullable=True),
        sa.Column("closed", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("session_id", "round"),
    )
    op.create_index(
        "firstmover_rounds_by_closing", "firstmover_rounds", ["session_id", "closed_seq"]
    )
    op.create_index(
        "firstmover_rounds_by_opening", "firstmover_rounds", ["session_id", "opened_seq"]
    )
    op.create_table(
        "firstmover_slots",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("round", sa.Integer(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("probe", sa.Integer(), nullable=False),
        sa.Column("replicate", sa.Integer(), nullable=False),
        sa.Column("showing", sa.Integer(), nullable=False),
        sa.Column("attempt", sa.Integer(), nullable=False),
        sa.Column("task", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("x", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.BigInteger(), nullable=False),
        sa.Column("holder", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("firstmover_slots_by_round", "firstmover_slots", ["session_id", "round"])
    op.create_table(
        "firstmover_tokens",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("session_id", sa.Text(), nullable=False),
        sa.Column("follower", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["session_id"], ["firstmover_sessions.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("digest"),
    )
    op.create_index(
        "firstmover_tokens_by_follower", "firstmover_tokens", ["session_id", "follower"]
    )
    op.create_table(
        "firstmover_leases",
        sa.Column("slot", sa.Text(), nullable=False),
        sa.Column("follower", sa.Integer(), nullable=False),
        sa.Column("leased_at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["slot"], ["firstmover_slots.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("slot", "follower"),
    )
