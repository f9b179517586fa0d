"""A session's report may have a read-only link."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    session = sa.ForeignKey("firstmover_sessions.id", ondelete="CASCADE")
    op.create_table(
        "firstmover_report_links",
        sa.Column("session_id", sa.Text(), session, primary_key=True),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
    )
    op.create_index(
        "firstmover_report_links_by_digest", "firstmover_report_links", ["digest"], unique=True
    )
