"""Earlier revisions as patches, the log of changes, and the order of waiting jobs. Old rows stay whole."""

from alembic import op

revision = "0003"
down_revision = "0002"

SCHEMA = """
ALTER TABLE revisions
    ALTER COLUMN document DROP NOT NULL,
    ADD COLUMN change bytea,
    ADD COLUMN warnings bytea,
    ADD COLUMN began_from integer,
    ADD COLUMN made_at timestamptz,
    ADD COLUMN moved bytea,
    ADD COLUMN archive bytea,
    ADD COLUMN base integer,
    ADD COLUMN matrix_step bytea;

ALTER TABLE jobs ADD COLUMN time_limit_s double precision;
CREATE INDEX jobs_waiting ON jobs (queue, account, (revision = 1), revised_at) WHERE queue IS NOT NULL;

-- These are compressed already.
ALTER TABLE revisions
    ALTER COLUMN archive SET STORAGE EXTERNAL,
    ALTER COLUMN matrix_step SET STORAGE EXTERNAL;
"""

# Release 0.1 did not keep the time of a change. The nearest is when its search began, or else when it ended.
# The job's JSON has these fields after its name, in which a quote is escaped, and before its plan.
TIMES = """
UPDATE revisions
SET made_at = CASE WHEN revisions.revision = 1 THEN jobs.created_at ELSE coalesce(
    substring(
        encode(substring(outcome FOR 16384), 'escape') FROM '"(?\\:started|finished)_at"\\:"([0-9T\\:.-]+Z)"'
    )::timestamptz,
    jobs.created_at
) END
FROM jobs
WHERE jobs.id = job_id AND outcome IS NOT NULL
"""


def upgrade() -> None:
    op.execute(SCHEMA)
    op.execute(TIMES)
