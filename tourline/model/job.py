"""A job as callers see it."""

from datetime import datetime
from typing import Annotated

from msgspec import Struct

from tourline.model.plan import Plan, PlanSummary, Progress
from tourline.model.request import doc

UNFINISHED = ("queued", "running")
ENDED = ("solved", "failed", "cancelled")


class Webhook(Struct, kw_only=True):
    """The delivery of the latest webhook."""

    state: Annotated[str, doc("pending, delivered or failed.")]
    revision: int
    attempts: int
    last_error: str | None = None
    next_attempt_at: datetime | None = None


class Lookup(Struct):
    """How far the look-up of a revision's new addresses has come."""

    done: int
    total: int
    trouble: Annotated[str | None, doc("What is wrong with the geocoder, while it is tried again.")] = None
    waited_s: Annotated[float, doc("How long that trouble has lasted.")] = 0


class JobState(Struct, kw_only=True):
    id: str
    name: str | None
    status: Annotated[str, doc("queued, running, solved, failed or cancelled.")]
    revision: Annotated[int, doc("Counts changes to the problem.")]
    version: Annotated[int, doc("Grows with every change to the job; the ETag and the event id.")]
    stop_count: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Annotated[str | None, doc("Why the job failed.")]
    webhook: Webhook | None = None
    lookup: Lookup | None = None


class JobSummary(JobState, kw_only=True):
    """A job without its routes and progress."""

    plan: PlanSummary | None


class Job(JobState, kw_only=True):
    """A request, and the best plan so far for its revision."""

    progress: list[Progress]
    plan: Plan | None


class JobPage(Struct):
    """Jobs, newest first."""

    jobs: list[JobSummary]
    next: Annotated[str | None, doc("The cursor of the following page.")]


class Stats(Struct):
    """The account's queue at a glance."""

    queued: int
    running: int
    workers: Annotated[int, doc("Workers heard from lately.")]
    first_plan_s: Annotated[float | None, doc("Median time to a first plan, over recent jobs.")]
