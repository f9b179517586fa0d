"""How far each follower is through a study, and whether they still hold a place."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("progress", "dismissal", "habit"):
        op.add_column("firstmover_followers", sa.Column(name, sa.Text()))
    op.add_column("firstmover_followers", sa.Column("place_until", sa.BigInteger()))
