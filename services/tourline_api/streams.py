"""Server-sent events. Each carries state, not a difference, so a slow or late reader just gets the newest."""

import contextlib
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from flask import Blueprint, Response, g, request

from tourline.store import rows
from tourline.store.database import OUTAGES
from tourline.store.errors import NotFound
from tourline_api import inputs
from tourline_api.authentication import Credentials
from tourline_api.context import Context, context

blueprint = Blueprint("streams", __name__, url_prefix="/v1")

HEARTBEAT_S = 10.0
_HEARTBEAT = b": heartbeat\n\n"
_OPENING = b"retry: 1000\n\n"
# A transaction is stamped when it begins and seen when it commits, so each look reaches back this far.
_OVERLAP = timedelta(seconds=10)
_MOST_SUMMARIES = 500


@blueprint.get("/jobs/<job:id>/events")
def job_events(id: str) -> Response:
    inputs.allow_query("follow")
    follow, job = inputs.flag("follow", default=False), context().reader.job(g.account, id)
    seen = _last_event_id()
    if seen > job.version:  # not an id that this job gave
        seen = 0
    if not follow and job.ended_version is not None and job.ended_version <= seen:
        return Response(status=204)
    return _stream(_job_stream(context(), g.credentials, g.account, job, seen, follow))


@blueprint.get("/events")
def account_events() -> Response:
    inputs.allow_query()
    now, seen = context().reader.now(), _last_event_id()
    since = min(now, datetime.fromtimestamp(seen / 1000, UTC)) if seen else now
    return _stream(_account_stream(context(), g.credentials, g.account, since, resumed=bool(seen)))


def _job_stream(
    shared: Context, caller: Credentials, account: str, job: sa.Row, seen: int, follow: bool
) -> Iterator[bytes]:
    yield _OPENING
    with shared.wakeups.on_job(job.id, job.version) as watch:
        while True:
            ended = job.ended_version is not None
            if seen < (job.ended_version if ended else job.version):
                yield _event("done" if ended else "update", rows.job_json(job), job.version)
            if ended and not follow:
                return
            seen = watch.version = job.version
            rung = watch.wait(HEARTBEAT_S)
            try:
                if shared.authenticator.account(caller) != account:
                    return
                job = shared.reader.job(account, job.id) if rung else job
            except NotFound:
                yield _deletion(job.id)
                return
            except OUTAGES:
                rung = False
            if not rung:
                yield _HEARTBEAT


def _account_stream(
    shared: Context, caller: Credentials, account: str, since: datetime, resumed: bool
) -> Iterator[bytes]:
    with shared.wakeups.on_account(account) as watch:
        sent: dict[str, int] = {}
        with contextlib.suppress(*OUTAGES):
            before = (
                [] if resumed else shared.reader.updated_since(account, since - _OVERLAP, _MOST_SUMMARIES)
            )
            sent = {job.id: job.version for job in before if job.updated_at < since}
        yield b"id: %d\n" % (since.timestamp() * 1000) + _OPENING
        spoke_at = time.monotonic()
        while True:
            events = []
            with contextlib.suppress(*OUTAGES):
                if shared.authenticator.account(caller) != account:
                    return
                recent = shared.reader.updated_since(account, since - _OVERLAP, _MOST_SUMMARIES)
                fresh = [job.id for job in recent if job.version > sent.get(job.id, 0)]
                summaries = shared.reader.summaries(account, fresh) if fresh else []
                sent = {job.id: sent.get(job.id, 0) for job in recent} | {
                    job.id: job.version for job in summaries
                }
                for job in summaries:
                    since = max(since, job.updated_at)
                    events.append(_event("job", bytes(rows.summary_json(job)), int(since.timestamp() * 1000)))
                events += [_deletion(watch.deleted.popleft()) for _ in range(len(watch.deleted))]
            if events or time.monotonic() - spoke_at >= HEARTBEAT_S:
                yield b"".join(events) or _HEARTBEAT
                spoke_at = time.monotonic()
            time.sleep(0.1)  # a busy account is looked at ten times a second, not once for each change
            watch.wait(1.0)


def _event(name: str, data: bytes, event_id: int) -> bytes:
    return b"id: %d\nevent: %s\ndata: %s\n\n" % (event_id, name.encode(), data)


def _deletion(job_id: str) -> bytes:
    return b'event: deleted\ndata: {"id":"%s"}\n\n' % job_id.encode()


def _last_event_id() -> int:
    text = request.headers.get("Last-Event-ID", "").strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 15 else 0


def _stream(events: Iterator[bytes]) -> Response:
    headers = {"Cache-Control": "no-store, no-transform", "X-Accel-Buffering": "no"}
    return Response(events, headers=headers, content_type="text/event-stream; charset=utf-8")
