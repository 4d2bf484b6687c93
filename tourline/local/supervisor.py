"""Keeps the parts of a stack running until a signal ends it."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from types import FrameType
from typing import NoReturn

from tourline.local.part import Part

_TICK_S = 0.2
_LONGEST_PAUSE_S = 10.0
_STEADY_S = 10.0
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Stopped(BaseException):
    pass


@contextlib.contextmanager
def until_signalled() -> Iterator[None]:
    """Leave the block at the first Ctrl-C, SIGTERM or hang-up. Later ones cannot cut the clean-up short."""

    def stop(number: int, frame: FrameType | None) -> None:
        for each in _STOP_SIGNALS:
            signal.signal(each, signal.SIG_IGN)
        raise _Stopped

    for number in _STOP_SIGNALS:
        under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, stop)
    with contextlib.suppress(_Stopped):
        yield


@dataclass
class _Watch:
    """Restarts one part: at once the first time, then after ever longer pauses while it keeps dying."""

    part: Part
    pause_s: float = 0.0
    started_at: float = field(default_factory=time.monotonic)
    restart_at: float = 0.0

    def check(self, say: Callable[[str], None]) -> None:
        now, process = time.monotonic(), self.part.process
        for line in self.part.news():
            say(line)
        if process and (status := process.poll()) is not None:
            self.part.reap(0)
            if now - self.started_at > _STEADY_S:
                self.pause_s = 0.0
            self._postpone(now)
            how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
            say(f"{self.part.name} {how}; restarting it. Its log is {self.part.log}")
        if self.part.process is None and now >= self.restart_at:
            self.started_at = now
            try:
                self.part.start()
            except OSError as error:  # A full disk or process table is no reason to stop the other parts.
                self._postpone(now)
                say(f"{self.part.name} could not be restarted yet: {error}")
        self.part.rotate_log()

    def _postpone(self, now: float) -> None:
        self.restart_at = now + self.pause_s
        self.pause_s = min(2 * self.pause_s or _TICK_S, _LONGEST_PAUSE_S)


def supervise(parts: Iterable[Part], say: Callable[[str], None]) -> NoReturn:
    watches = [_Watch(part) for part in parts]
    while True:
        for watch in watches:
            watch.check(say)
        time.sleep(_TICK_S)
