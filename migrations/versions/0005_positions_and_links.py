"""Vehicles' latest positions, the rate of re-plans for delays, and drivers' links."""

from alembic import op

revision = "0005"
down_revision = "0004"

SCHEMA = """
CREATE TABLE vehicle_positions (
    job_id uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    vehicle bytea NOT NULL,
    at_s double precision NOT NULL,
    replaces_s double precision NOT NULL,
    sighting bytea NOT NULL,
    PRIMARY KEY (job_id, vehicle)
) WITH (fillfactor = 70);

CREATE TABLE delay_replans (
    job_id uuid PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    next_at timestamptz NOT NULL
);

CREATE TABLE driver_links (
    digest bytea PRIMARY KEY,
    job_id uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    vehicle bytea NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE INDEX driver_links_by_job ON driver_links (job_id);

CREATE TABLE driver_stops (
    job_id uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    vehicle bytea NOT NULL,
    stop bytea NOT NULL,
    PRIMARY KEY (job_id, vehicle, stop)
);
"""


def upgrade() -> None:
    op.execute(SCHEMA)
