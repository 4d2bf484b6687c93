"""What callers do to jobs: submit, change, cancel and delete."""

import hashlib
import secrets
import time
import uuid
from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa

from tourline.model.addresses import corrected_addresses, require_geocoder
from tourline.model.changes import apply_change
from tourline.model.dispatch import Change
from tourline.model.errors import InvalidRequest
from tourline.model.job import UNFINISHED
from tourline.model.limits import Limits
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.store import idempotency, packing, rows
from tourline.store.addresses import store_corrections, with_known_places
from tourline.store.database import after, single
from tourline.store.endings import end, ending
from tourline.store.errors import Conflict, NotFound, TooMany
from tourline.store.queues import REPUBLISH_S, first_queue
from tourline.store.reading import load_problem, owned
from tourline.store.signals import Signals
from tourline.store.tables import idempotency_keys, jobs, matrices, revisions

# This far below its limit, an account's submits need not take turns: fewer than this run at once.
_UNCONTESTED = 500

_given = {name: sa.bindparam(f"new_{name}", type_=jobs.c[name].type) for name in jobs.c.keys()}  # noqa: SIM118
_unfinished = (
    sa.select(sa.func.count())
    .where(jobs.c.account == _given["account"], jobs.c.due_at.is_not(None))
    .scalar_subquery()
)


def _insertion() -> sa.Select:
    """One statement, so one round trip and one commit, stores a job if its account has room."""
    names = ["id", "account", "name", "stop_count", "callback_url", "queue"]
    values = sa.select(*(_given[name] for name in names), after(REPUBLISH_S)).where(
        _unfinished < sa.bindparam("room")
    )
    job = sa.insert(jobs).from_select([*names, "due_at"], values).returning(*rows.JOB).cte("job")
    document, costs = (sa.bindparam(name, type_=sa.LargeBinary) for name in ("new_document", "new_costs"))
    first = sa.select(job.c.id, job.c.revision, document)
    return sa.select(job).add_cte(
        sa.insert(revisions).from_select(["job_id", "revision", "document"], first).cte("first"),
        sa.insert(matrices).from_select(["job_id", "costs"], sa.select(job.c.id, costs)).cte("matrix"),
    )


_INSERT = _insertion()


def new_id() -> str:
    """Return a version 7 UUID, which sorts by time to a quarter of a microsecond."""
    milliseconds, nanoseconds = divmod(time.time_ns(), 1_000_000)
    fraction = nanoseconds * 4096 // 1_000_000
    return str(uuid.UUID(int=milliseconds << 80 | 7 << 76 | fraction << 64 | 2 << 62 | secrets.randbits(62)))


class Jobs:
    """Each method commits before it tells anyone, and returns the job's row (`rows.JOB`)."""

    def __init__(self, engine: sa.Engine, signals: Signals, limits: Limits, geocoder_id: str = "") -> None:
        self._engine, self._single, self._signals, self._limits = engine, single(engine), signals, limits
        self._geocoder_id = geocoder_id

    def submit(self, account: str, problem: Problem, idempotency_key: str | None = None) -> sa.Row:
        document, costs = packing.pack_document(problem), packing.pack_costs(problem.request)
        once = _Once(account, idempotency_key, document, costs or b"")
        if problem.unplaced:  # known addresses need no worker, so a sheet of them is as quick as coordinates
            with self._single.connect() as connection:
                problem = with_known_places(connection, account, self._geocoder_id, problem)
            require_geocoder(problem, bool(self._geocoder_id))
            document = packing.pack_document(problem)
        queue, limit = first_queue(problem), self._limits.unfinished_jobs
        values = {
            "new_id": new_id(),
            "new_account": account,
            "new_name": problem.request.name,
            "new_stop_count": len(problem.stops),
            "new_callback_url": problem.request.callback_url,
            "new_queue": queue,
            "new_document": document,
            "new_costs": costs,
        }
        with self._single.connect() if idempotency_key is None else self._engine.begin() as connection:
            if earlier := once.earlier(connection):
                return earlier
            job = connection.execute(_INSERT, values | {"room": limit - _UNCONTESTED}).first()
            if job is not None:
                once.record(connection, job.id)
        if job is None:
            with self._engine.begin() as connection:
                if earlier := once.earlier(connection):
                    return earlier
                self._require_room(connection, account)
                job = connection.execute(_INSERT, values | {"room": 2**31 - 1}).one()
                once.record(connection, job.id)
        self._signals.enqueue(job.id, queue)
        self._signals.changed(job.id, job.version, account)
        return job

    def change(self, account: str, job_id: str, change: Change, idempotency_key: str | None = None) -> sa.Row:
        once = _Once(account, idempotency_key, job_id.encode(), msgspec.json.encode(change))
        with self._engine.begin() as connection:
            if earlier := once.earlier(connection):
                return earlier
            # The row lock makes changes that are sent at once apply one after another.
            job = connection.execute(
                sa.select(*rows.JOB).where(owned(account, job_id)).with_for_update()
            ).first()
            if job is None:
                raise NotFound
            if change.if_revision not in (None, job.revision):
                raise Conflict(f"the job is at revision {job.revision}, not {change.if_revision}")
            before = load_problem(connection, job_id, job.revision)
            needs_plan = change.visited or before.load_kinds
            plan = msgspec.json.decode(job.plan, type=Plan) if job.plan and needs_plan else None
            problem = apply_change(before, change, plan, self._limits)
            if job.status not in UNFINISHED:
                self._require_room(connection, account)
            store_corrections(connection, account, corrected_addresses(problem, change))
            if problem.unplaced:
                problem = with_known_places(connection, account, self._geocoder_id, problem)
                require_geocoder(problem, bool(self._geocoder_id), change)
            stops_changed = bool(change.add or change.remove) or problem.roads is not before.roads
            _store_revision(connection, job, problem, stops_changed)
            queue = first_queue(problem)
            job = connection.execute(_revise(job_id, problem, queue)).one()
            once.record(connection, job_id)
        self._signals.enqueue(job_id, queue)
        self._signals.stopped(job_id, job.attempt)
        self._signals.changed(job_id, job.version, account)
        return job

    def cancel(self, account: str, job_id: str) -> sa.Row:
        """End an unfinished job with the plan that it has. An ended job stays as it is."""
        with self._engine.begin() as connection:
            ended = end(connection, ending("cancelled", owned(account, job_id)))
            job = connection.execute(sa.select(*rows.JOB).where(owned(account, job_id))).first()
        if job is None:
            raise NotFound
        for cancelled in ended:
            self._signals.stopped(job_id, cancelled.attempt)
            self._signals.changed(job_id, cancelled.version, account, ended=True)
            self._signals.count({"cancelled": 1})
        return job

    def delete(self, account: str, job_id: str) -> None:
        with self._single.connect() as connection:
            attempt = connection.scalar(
                sa.delete(jobs).where(owned(account, job_id)).returning(jobs.c.attempt)
            )
        if attempt is None:
            raise NotFound
        self._signals.stopped(job_id, attempt + 1)
        self._signals.changed(job_id, 0, account)

    def _require_room(self, connection: sa.Connection, account: str) -> None:
        limit = self._limits.unfinished_jobs
        _take_turn(connection, account)
        if connection.execute(sa.select(_unfinished), {"new_account": account}).scalar_one() >= limit:
            raise TooMany(
                f"this account has {limit:,} unfinished jobs, its limit (TOURLINE_MAX_UNFINISHED_JOBS)"
            )


def _store_revision(connection: sa.Connection, job: sa.Row, problem: Problem, stops_changed: bool) -> None:
    superseded = {"status": "cancelled", "finished_at": rows.timestamp(datetime.now(UTC))}
    outcome = rows.job_json(job, **(superseded if job.status in UNFINISHED else {}))
    connection.execute(
        sa.update(revisions).where(revisions.c.job_id == job.id, revisions.c.revision == job.revision),
        {"outcome": outcome},
    )
    document = packing.pack_document(problem)
    connection.execute(
        sa.insert(revisions), {"job_id": job.id, "revision": problem.revision, "document": document}
    )
    if stops_changed:
        arrays = {"costs": packing.pack_costs(problem.request), "road": packing.pack_roads(problem.roads)}
        connection.execute(sa.update(matrices).where(matrices.c.job_id == job.id), arrays)


def _revise(job_id: str, problem: Problem, queue: str) -> sa.Update:
    """The last plan stays, under its own revision number, until the new revision has one."""
    return (
        sa.update(jobs)
        .where(jobs.c.id == job_id)
        .values(rows.touched())
        .values(revision=problem.revision, revised_at=sa.func.now(), stop_count=len(problem.stops))
        .values(status="queued", queue=queue, due_at=after(REPUBLISH_S), attempt=jobs.c.attempt + 1)
        .values(failures=0, spent_s=0, first_plan_s=None, progress=None, lookup=None)
        .values(started_at=None, finished_at=None, ended_version=None, error=None)
        .returning(*rows.JOB, jobs.c.attempt)
    )


def _take_turn(connection: sa.Connection, name: str) -> None:
    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtextextended(name, 0))))


class _Once:
    """An Idempotency-Key, and what was sent under it. With no key it does nothing."""

    def __init__(self, account: str, key: str | None, *content: bytes) -> None:
        self._account, self._key = account, key
        self._fingerprint = b"".join(hashlib.sha256(part).digest() for part in content) if key else b""

    def earlier(self, connection: sa.Connection) -> sa.Row | None:
        if self._key is None:
            return None
        _take_turn(connection, f"{self._account} {idempotency.bare(self._key)}")
        used = idempotency_keys.c
        job = connection.execute(
            sa.select(*rows.JOB, used.fingerprint)
            .join_from(idempotency_keys, jobs)
            .where(used.account == self._account, used.key.in_(idempotency.spellings(self._key)))
            .order_by(used.fingerprint != self._fingerprint)  # release 0.1 may have stored a job under each
        ).first()
        if job is not None and job.fingerprint != self._fingerprint:
            raise InvalidRequest("this Idempotency-Key was used for another request; each needs its own")
        return job

    def record(self, connection: sa.Connection, job_id: str) -> None:
        if self._key is not None:
            used = {
                "account": self._account,
                "key": self._key,
                "fingerprint": self._fingerprint,
                "job_id": job_id,
            }
            connection.execute(sa.insert(idempotency_keys), used)
