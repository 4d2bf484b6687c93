"""The clock that searches run on. It stands still while a worker has paused the search."""

import contextlib
import threading
import time
from collections.abc import Iterator


class _Pauses(threading.local):
    total_s = 0.0


_pauses = _Pauses()


def search_clock() -> float:
    """Return `time.perf_counter()`, less the time that this thread has spent paused.

    Readings from different threads cannot be compared.
    """
    return time.perf_counter() - _pauses.total_s


@contextlib.contextmanager
def clock_stopped() -> Iterator[None]:
    began = time.perf_counter()
    try:
        yield
    finally:
        _pauses.total_s += time.perf_counter() - began
