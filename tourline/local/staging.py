"""Folders that take long to fill, and that appear whole or not at all."""

import contextlib
import fcntl
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from tourline.local.errors import LocalError


@contextlib.contextmanager
def staged(folder: Path, say: Callable[[str], None]) -> Iterator[Path | None]:
    """Yield a scratch folder that becomes `folder` if the block ends well, or None if `folder` exists.

    Processes that want the same folder take turns, so only the first does the work.
    """
    stage = folder.with_name(f"{folder.name}.partial")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with open(folder.with_name(f"{folder.name}.lock"), "a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say(f"Waiting for another process that is making {folder}")
                fcntl.flock(lock, fcntl.LOCK_EX)
            if folder.exists():
                yield None
                return
            shutil.rmtree(stage, ignore_errors=True)  # what a killed process left
            stage.mkdir()
            try:
                yield stage
                stage.rename(folder)
            finally:
                shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise LocalError(f"cannot make {folder}: {error.strerror}") from error
