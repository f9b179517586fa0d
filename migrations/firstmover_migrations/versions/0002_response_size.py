"""A response's size and context, a leader's asks, and slots that outlast their round."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # With a constant default, neither engine rewrites the table.
    size = sa.Column("size", sa.Integer(), nullable=False, server_default="1")
    op.add_column("firstmover_responses", size)
    for table in ("firstmover_responses", "firstmover_slots"):
        op.add_column(table, sa.Column("context", sa.Text(), nullable=False, server_default="{}"))
    op.add_column("firstmover_responses", sa.Column("asked", sa.Integer()))
    is_open = sa.text("state = 'open'")
    op.create_index(
        "firstmover_slots_open",
        "firstmover_slots",
        ["session_id", "round"],
        sqlite_where=is_open,
        postgresql_where=is_open,
    )
    session = sa.ForeignKey("firstmover_sessions.id", ondelete="CASCADE")
    op.create_table(
        "firstmover_requests",
        sa.Column("session_id", sa.Text(), session, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("key", "digest", "reply")),
        sa.PrimaryKeyConstraint("session_id", "key"),
    )
