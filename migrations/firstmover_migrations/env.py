"""Run revisions on the caller's connection, inside its transaction and its lock."""

from alembic import context

from firstmover_migrations import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
