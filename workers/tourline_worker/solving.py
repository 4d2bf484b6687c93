"""One attempt at one job: claim it, search, and end it or hand it on."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace

from tourline.model.errors import BrokenPlan, PlanFailed
from tourline.model.objective import Objective
from tourline.model.problem import Problem
from tourline.planner import plan_problem
from tourline.planner.addresses import PlacedStops
from tourline.planner.roads import with_lines, with_roads
from tourline.planner.run import Hooks, time_limit_s
from tourline.settings import Settings
from tourline.store.database import OUTAGES, connect
from tourline.store.leases import Lease, Leases, Result
from tourline.store.queues import first_queue
from tourline.store.signals import DEEP, QUICK, Signals
from tourline_worker.addresses import look_up_some
from tourline_worker.heartbeat import Heartbeat, Holding

QUICK_SLICE_S = 0.04
WHOLE_ON_QUICK_S = 0.1  # a search this short loses more by being split than others gain
PLAN_INTERVAL_S = 0.25
log = logging.getLogger(__name__)


class Solver:
    """Made after the fork, since connections and threads do not survive one."""

    def __init__(self, settings: Settings, queue: str, closing: Callable[[], bool]) -> None:
        self._settings, self._queue, self._closing = settings, queue, closing
        self._signals = Signals(settings.redis_url)
        self._engine = connect(settings.database_url, connections=2)
        self._leases = Leases(self._engine, self._signals, settings.lease_s)
        self._heartbeat = Heartbeat(self._leases, self._signals)

    def solve(self, job_id: str) -> None:
        try:
            if self._closing():
                self._signals.enqueue(job_id, self._queue)
            elif claimed := self._leases.claim(job_id, self._queue):
                self._attempt(Holding(*claimed), claimed[1])
        except OUTAGES:
            log.warning(
                "Postgres does not answer; the sweeper will bring the job back", extra={"job": job_id}
            )
        if self._closing():
            self._signals.flush()

    def _attempt(self, holding: Holding, problem: Problem) -> None:
        lease, leases = holding.lease, self._leases
        where = {
            "job": lease.job_id,
            "revision": lease.revision,
            "attempt": lease.attempt,
            "queue": self._queue,
        }
        try:
            with self._heartbeat.minding(holding):
                result, spent_s = self._search(holding, problem)
                if result is None:
                    self._patiently(lambda: self._heartbeat.save(holding))
        except OUTAGES:
            raise
        except Exception as error:
            reason = _reason(error)
            log.warning("job failed", extra=where, exc_info=not isinstance(error, PlanFailed))
            self._patiently(lambda: leases.fail(lease, reason))
            return
        if result is None:
            queue = self._queue if holding.best is None and self._closing() else DEEP
            self._patiently(lambda: leases.hand_on(lease, queue, spent_s))
        elif self._patiently(lambda: leases.solve(lease, result, is_first=holding.stored is None)):
            log.info("job solved", extra=where)

    def _search(self, holding: Holding, problem: Problem) -> tuple[Result | None, float]:
        """Return the final result (None if the job must go on elsewhere), and the search time used."""
        lease, quick = holding.lease, self._queue == QUICK
        if quick and first_queue(problem) == DEEP:
            return None, lease.spent_s
        sliced = quick and time_limit_s(problem) > WHOLE_ON_QUICK_S
        slice_ends = time.perf_counter() + QUICK_SLICE_S if sliced else math.inf

        def should_stop() -> bool:
            return holding.lost or self._closing() or time.perf_counter() > slice_ends

        # A construction method has one right answer, so what it had when it was cut short is never shown.
        improves = problem.request.options.method in ("auto", "exact")
        try:
            if problem.to_look_up:
                problem = look_up_some(
                    problem, lease, self._leases, self._engine, self._settings, should_stop
                )
            if problem.to_look_up:
                return None, lease.spent_s
            placed = PlacedStops(problem)
            problem = self._with_roads(lease, placed, should_stop) if problem.lacks_roads else placed.problem
            hooks = self._hooks(holding, problem, improves, should_stop)
            outcome = placed.outcome(plan_problem(problem, placed.hooks(hooks)))
        except PlanFailed:
            if should_stop():  # with more time there may be a plan after all
                return None, lease.spent_s
            raise
        # Drawing roads is a look-up too, so a road job always ends on the deep queue.
        if not outcome.finished or (quick and problem.by_road):
            if improves:
                holding.consider(outcome.plan, outcome.progress)
            return None, outcome.plan.elapsed_s
        result = holding.final(outcome.plan, outcome.progress)
        result = replace(result, plan=with_lines(result.plan, problem, self._settings))
        return result, result.plan.elapsed_s

    def _with_roads(self, lease: Lease, placed: PlacedStops, should_stop: Callable[[], bool]) -> Problem:
        problem = with_roads(placed.problem, self._settings, should_stop)
        self._patiently(lambda: self._leases.save_roads(lease, placed.whole_roads(problem.roads)))
        return problem

    def _hooks(
        self, holding: Holding, problem: Problem, improves: bool, should_stop: Callable[[], bool]
    ) -> Hooks:
        lease, resumed = holding.lease, holding.best
        repeatable = resumed is not None and problem.request.options.max_iterations is not None
        before = lease.plan if resumed is None else None
        if resumed is not None and lease.revision > 1 and (repeatable or not problem.is_tour):
            before = self._leases.plan_before(lease)
        holding.objective = Objective(problem, before)
        return Hooks(
            start_from=before if repeatable else lease.plan,
            before=before,
            threads=self._settings.threads,
            on_plan=self._heartbeat.offer if improves else None,
            should_stop=should_stop,
            interval_s=PLAN_INTERVAL_S,
            spent_s=lease.spent_s,
            first_cost=resumed.plan.first_cost if resumed else None,
        )

    def _patiently(self, write: Callable[[], object]) -> object:
        """Outwait a restart of Postgres rather than throw a search's work away."""
        deadline = time.monotonic() + 2 * self._settings.lease_s
        while True:
            try:
                return write()
            except OUTAGES:
                if time.monotonic() > deadline or self._closing():
                    raise
                time.sleep(0.25)


def _reason(error: Exception) -> str:
    if isinstance(error, PlanFailed):
        return str(error)
    if isinstance(error, BrokenPlan):
        return f"a fault in Tourline: its own check rejected the plan, because {error}"
    if isinstance(error, MemoryError):
        return "the worker ran out of memory"
    return f"a fault in Tourline ({type(error).__name__}); the worker's log has the details"
