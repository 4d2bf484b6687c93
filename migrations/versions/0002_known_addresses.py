"""Each account's known addresses, the turns at the geocoder, and a job's progress in looking addresses up."""

from alembic import op

revision = "0002"
down_revision = "0001"

SCHEMA = """
CREATE TABLE known_addresses (
    account text NOT NULL,
    digest bytea NOT NULL,
    address text NOT NULL,
    match text NOT NULL,
    lat double precision,
    lon double precision,
    label text NOT NULL,
    geocoder text NOT NULL,
    updated_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (account, digest)
);

CREATE TABLE geocoder_turns (geocoder text PRIMARY KEY, next_at timestamptz NOT NULL);

ALTER TABLE jobs ADD COLUMN lookup bytea;
"""


def upgrade() -> None:
    op.execute(SCHEMA)
