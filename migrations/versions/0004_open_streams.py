"""The streams that each API process holds for an account."""

from alembic import op

revision = "0004"
down_revision = "0003"

SCHEMA = """
CREATE UNLOGGED TABLE open_streams (
    account text NOT NULL,
    process uuid NOT NULL,
    streams integer NOT NULL,
    alive_until timestamptz NOT NULL,
    PRIMARY KEY (account, process)
);
"""


def upgrade() -> None:
    op.execute(SCHEMA)
