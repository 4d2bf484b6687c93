"""A job's earlier revisions."""

import msgspec
import sqlalchemy as sa

from tourline.model.job import Job
from tourline.model.plan import Plan
from tourline.store.tables import revisions


def plan_before(connection: sa.Connection, job_id: str, revision: int) -> Plan | None:
    """Return the plan that a revision began with."""
    before = (revisions.c.job_id == job_id) & (revisions.c.revision == revision - 1)
    outcome = connection.scalar(sa.select(revisions.c.outcome).where(before))
    return msgspec.json.decode(outcome, type=Job).plan if outcome else None
