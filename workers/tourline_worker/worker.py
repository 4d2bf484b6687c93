"""Runs Celery workers, one for each queue."""

import logging
import mmap
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from functools import cache

from celery import Celery, platforms, signals
from celery.exceptions import SecurityWarning

from tourline import logs, planner
from tourline.settings import Settings
from tourline.store.broker import TRANSPORT
from tourline.store.signals import DEEP, QUICK, SOLVE_TASK, queue_key
from tourline_worker.periodic import PeriodicTasks
from tourline_worker.solving import Solver

log = logging.getLogger(__name__)


def run(settings: Settings, queues: Sequence[str], concurrency: int | None) -> int:
    """Work until told to stop, and return the exit status."""
    logs.configure()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints plain lines there, between the JSON ones
    log.info("compiling the solver, or loading it")
    planner.warm_up()  # before the fork, so that every child starts ready
    if len(queues) == 1:
        return _work(settings, queues[0], concurrency)

    # Each queue has its own pool: in a shared one, long searches would take the places of first plans.
    def work(queue: str) -> None:
        platforms.set_pdeathsig("SIGTERM")
        try:
            sys.exit(_work(settings, queue, concurrency))
        except Exception:  # multiprocessing would print its text
            logs.uncaught(*sys.exc_info())
            sys.exit(1)

    children = [multiprocessing.get_context("fork").Process(target=work, args=(queue,)) for queue in queues]
    for child in children:
        child.start()

    def stop(*_: object) -> None:
        for child in children:
            child.terminate()

    signal.signal(signal.SIGTERM, stop)
    signal.signal(signal.SIGINT, stop)
    multiprocessing.connection.wait([child.sentinel for child in children])
    stop()
    for child in children:
        child.join()
    return int(any(child.exitcode for child in children))


def _work(settings: Settings, queue: str, concurrency: int | None) -> int:
    closing = mmap.mmap(-1, 1)  # one byte that the pool's processes share
    periodic_tasks = PeriodicTasks(settings, queue)
    app = _celery_app(settings.redis_url, queue)

    @cache
    def solver() -> Solver:
        return Solver(settings, queue, closing=lambda: closing[0] == 1)

    @app.task(name=SOLVE_TASK)
    def solve(job_id: str) -> None:
        solver().solve(job_id)

    def child_started(**_: object) -> None:
        if queue == DEEP:
            os.nice(10)  # where they share a processor, first plans and the API go first
        solver()

    def ready(sender: object, **_: object) -> None:
        periodic_tasks.consuming(sender)
        log.info("worker ready", extra={"queue": queue})

    def close(**_: object) -> None:
        closing[0] = 1

    signals.setup_logging.connect(lambda **_: None, weak=False)  # keeps Celery's hands off the log's format
    signals.worker_process_init.connect(child_started, weak=False)
    signals.worker_ready.connect(ready, weak=False)
    signals.worker_shutting_down.connect(close, weak=False)
    # Prefork is unreliable on macOS; there one thread solves, and more workers give more places.
    forks = sys.platform != "darwin"
    warnings.filterwarnings("ignore", category=SecurityWarning)  # about root and pickle; messages are JSON
    worker = app.Worker(
        hostname=f"{queue}-{os.getpid()}@%h",
        queues=[queue_key(queue)],
        pool_cls="prefork" if forks else "threads",
        concurrency=(concurrency or default_concurrency(queue)) if forks else 1,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    periodic_tasks.start()
    try:
        worker.start()
    finally:
        periodic_tasks.stop()
    return int(worker.exitcode or 0)


def _celery_app(redis_url: str, queue: str) -> Celery:
    # These are meant for some other application on the machine, and Celery puts them above any setting.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("tourline", set_as_current=False, fixups=[])
    app.conf.update(
        broker_transport=TRANSPORT,
        broker_transport_options={"redis_url": redis_url},
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_ignore_result=True,
        worker_prefetch_multiplier=4 if queue == QUICK else 1,
        worker_enable_remote_control=False,
        worker_redirect_stdouts=False,
        worker_proc_alive_timeout=30,
        worker_cancel_long_running_tasks_on_connection_loss=False,
    )
    return app


def default_concurrency(queue: str) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(2, min(cores // 2, 4)) if queue == QUICK else min(cores, 8)
