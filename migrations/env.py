"""Alembic's entry point. `tourline migrate` hands it a connection on which the migration lock is held."""

from alembic import context

from tourline.store.database import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
with context.begin_transaction():
    context.run_migrations()
