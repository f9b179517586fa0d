"""Answers with a size and a context, a leader's asks, a study's progress, and links to reports."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _extend_answers()
    _extend_followers()
    _add_requests()
    _add_report_links()


def _extend_answers() -> None:
    # With a constant default, neither engine rewrites the table.
    size = sa.Column("size", sa.Integer(), nullable=False, server_default="1")
    op.add_column("firstmover_responses", size)
    for table in ("firstmover_responses", "firstmover_slots"):
        op.add_column(table, sa.Column("context", sa.Text(), nullable=False, server_default="{}"))
    op.add_column("firstmover_responses", sa.Column("asked", sa.Integer()))
    # A slot may now outlast its round.
    is_open = sa.text("state = 'open'")
    op.create_index(
        "firstmover_slots_open",
        "firstmover_slots",
        ["session_id", "round"],
        sqlite_where=is_open,
        postgresql_where=is_open,
    )


def _extend_followers() -> None:
    for name in ("progress", "dismissal", "habit"):
        op.add_column("firstmover_followers", sa.Column(name, sa.Text()))
    op.add_column("firstmover_followers", sa.Column("place_until", sa.BigInteger()))


def _add_requests() -> None:
    op.create_table(
        "firstmover_requests",
        sa.Column("session_id", sa.Text(), _session(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("key", "digest", "reply")),
        sa.PrimaryKeyConstraint("session_id", "key"),
    )


def _add_report_links() -> None:
    op.create_table(
        "firstmover_report_links",
        sa.Column("session_id", sa.Text(), _session(), primary_key=True),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
    )
    op.create_index(
        "firstmover_report_links_by_digest", "firstmover_report_links", ["digest"], unique=True
    )


def _session() -> sa.ForeignKey:
    return sa.ForeignKey("firstmover_sessions.id", ondelete="CASCADE")
