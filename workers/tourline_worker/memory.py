"""Whether the machine, or the container, can afford to keep searches paused."""

import contextlib
from pathlib import Path

import psutil

LEAST_FREE_SHARE, AMPLE_BYTES = 0.15, 2 * 2**30
_CONTAINER = Path("/sys/fs/cgroup")


def is_short_of_memory(container: Path = _CONTAINER) -> bool:
    machine = psutil.virtual_memory()
    short = _is_little(machine.available, machine.total)
    with contextlib.suppress(OSError, ValueError, KeyError):  # no cgroup v2, or its limit is "max"
        limit, used = (int((container / f"memory.{name}").read_text()) for name in ("max", "current"))
        details = dict(line.split() for line in (container / "memory.stat").read_text().splitlines())
        short |= _is_little(limit - used + int(details["inactive_file"]), limit)
    return short


def _is_little(free: int, total: int) -> bool:
    return free < min(LEAST_FREE_SHARE * total, AMPLE_BYTES)
