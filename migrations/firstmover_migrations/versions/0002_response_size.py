"""A response may be the mean over several people or runs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # With a constant default, neither engine rewrites the table.
    size = sa.Column("size", sa.Integer(), nullable=False, server_default="1")
    op.add_column("firstmover_responses", size)
