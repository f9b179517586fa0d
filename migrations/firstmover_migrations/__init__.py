"""Schema revisions. They import no application code, so they run the same in every release."""

# Not Alembic's default, since a database may be shared with other tools that use Alembic.
VERSION_TABLE = "firstmover_schema_version"
