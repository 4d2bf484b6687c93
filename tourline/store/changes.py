"""Turns a change into a job's next revision, in one transaction."""

from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa

from tourline.model.addresses import corrected_addresses, require_geocoder
from tourline.model.changes import apply_change
from tourline.model.dispatch import Change, Delays
from tourline.model.job import UNFINISHED
from tourline.model.limits import Limits
from tourline.model.matrices import tables_of
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.store import history, packing, rows
from tourline.store.addresses import store_corrections, with_known_places
from tourline.store.admission import Once, require_room
from tourline.store.database import after
from tourline.store.errors import Conflict, NotFound
from tourline.store.job_limits import check_growth
from tourline.store.matrix_history import pack_step
from tourline.store.queues import REPUBLISH_S, first_queue
from tourline.store.reading import CURRENT_PROBLEM, owned
from tourline.store.signals import Signals
from tourline.store.tables import jobs, matrices, revisions
from tourline.store.tracked import latest_positions

# The last plan stays, under its own revision number, until the new revision has one.
_REVISE = (
    sa.update(jobs)
    .where(jobs.c.id == sa.bindparam("job"))
    .values(rows.touched())
    .values({name: sa.bindparam(f"new_{name}") for name in ("revision", "stop_count", "queue")})
    .values(status="queued", revised_at=sa.func.now(), due_at=after(REPUBLISH_S), attempt=jobs.c.attempt + 1)
    .values(failures=0, spent_s=0, first_plan_s=None, progress=None, lookup=None)
    .values(started_at=None, finished_at=None, ended_version=None, error=None)
    .returning(*rows.JOB, jobs.c.attempt)
)
_INSERT = sa.insert(revisions).values(made_at=sa.func.now())


class Changes:
    def __init__(self, engine: sa.Engine, signals: Signals, limits: Limits, geocoder_id: str) -> None:
        self._engine, self._signals, self._limits, self._geocoder_id = engine, signals, limits, geocoder_id

    def apply(self, account: str, job_id: str, change: Change, idempotency_key: str | None) -> sa.Row:
        once = Once(account, idempotency_key, job_id.encode(), msgspec.json.encode(change))
        with self._engine.begin() as connection:
            if earlier := once.earlier(connection):
                return earlier
            # The row lock makes changes that are sent at once apply one after another.
            job = connection.execute(
                sa.select(*rows.JOB, jobs.c.revised_at)
                .where(owned(account, job_id))
                .with_for_update(key_share=True)
            ).first()
            if job is None:
                raise NotFound
            if change.if_revision not in (None, job.revision):
                raise Conflict(f"the job is at revision {job.revision}, not {change.if_revision}")
            stored = connection.execute(CURRENT_PROBLEM, {"job": job_id}).one()
            before = packing.unpack(*stored)
            plan = msgspec.json.decode(job.plan, type=Plan) if job.plan else None
            positions = latest_positions(job.positions) if change.retire else []
            problem = apply_change(before, change, plan, self._limits, job.status == "solved", positions)
            check_growth(before, problem, change, self._limits)
            if job.status not in UNFINISHED and not _tells_what_happened(change):
                require_room(connection, account, self._limits)
            store_corrections(connection, account, corrected_addresses(problem, change))
            if problem.unplaced:
                problem = with_known_places(connection, account, self._geocoder_id, problem)
                require_geocoder(problem, bool(self._geocoder_id), change)
            _store_revision(connection, job, stored.document, before, problem, change)
            queue = first_queue(problem)
            values = {"new_revision": problem.revision, "new_stop_count": len(problem.stops)}
            job = connection.execute(_REVISE, values | {"job": job_id, "new_queue": queue}).one()
            once.record(connection, job_id)
        self._signals.enqueue(job_id, queue)
        self._signals.stopped(job_id, job.attempt)
        self._signals.changed(job_id, job.version, account)
        return job


def _tells_what_happened(change: Change) -> bool:
    reported = change.reports or change.visited or change.dispatch or change.retire
    return bool(reported) or isinstance(change, Delays)


def _same(one: dict, other: dict) -> bool:
    """A change never alters a table in place, so one that is the same object has the same content."""
    return one.keys() == other.keys() and all(one[key] is other[key] for key in one)


def _store_revision(
    connection: sa.Connection, job: sa.Row, document: bytes, before: Problem, problem: Problem, change: Change
) -> None:
    arrays, step = {}, None
    if not _same(tables_of(before.request), tables_of(problem.request)):
        arrays["costs"], step = packing.pack_costs(problem.request), pack_step(before, problem)
    if not _same(before.roads, problem.roads):
        arrays["road"] = packing.pack_roads(problem.roads)
    if arrays:
        connection.execute(sa.update(matrices).where(matrices.c.job_id == job.id), arrays)
    superseded = {"status": "cancelled", "finished_at": rows.timestamp(datetime.now(UTC))}
    outcome = rows.job_json(job, tracked=False, **(superseded if job.status in UNFINISHED else {}))
    history.archive(
        connection, job.id, job.revision, document, outcome, made_at=job.revised_at, matrix_step=step
    )
    row = {"job_id": job.id, "revision": problem.revision, "document": packing.pack_document(problem)}
    connection.execute(_INSERT, row | {"change": msgspec.json.encode(change)})
