"""JSON logs on standard error. They name jobs, never keys, stops or addresses."""

import json
import logging
import sys
import threading
import traceback
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

FIELDS = ("job", "revision", "attempt", "queue", "status")
_OURS = ("tourline", "tourline_api", "tourline_worker")

log = logging.getLogger(__name__)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage() if record.name.partition(".")[0] in _OURS else _outline(record),
        } | {name: getattr(record, name) for name in FIELDS if hasattr(record, name)}
        if record.exc_info and record.exc_info[0]:
            # An exception's text may quote a request, so only its kind and place are kept.
            frames = traceback.extract_tb(record.exc_info[2])
            line["error"] = record.exc_info[0].__name__
            line["stack"] = [f"{Path(frame.filename).name}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(line, default=str)


def _outline(record: logging.LogRecord) -> str:
    """Return another library's message without the texts that it fills in, such as an exception's."""
    if not isinstance(record.msg, str):
        return type(record.msg).__name__
    if not record.args:  # it may have been filled in already, and details usually follow a colon
        return record.msg.strip().partition(": ")[0].partition("\n")[0]
    try:
        if isinstance(record.args, Mapping):
            return record.msg % {name: _harmless(value) for name, value in record.args.items()}
        return record.msg % tuple(map(_harmless, record.args))
    except (TypeError, ValueError, KeyError):
        return record.msg


def _harmless(value: object) -> object:
    if isinstance(value, BaseException):
        return type(value).__name__
    return value if isinstance(value, int | float) else "…"


def uncaught(kind: Any, error: Any, stack: Any) -> None:
    """Log an exception that nothing caught, which would otherwise be printed with its text."""
    if not issubclass(kind, SystemExit):
        log.error("an exception was not caught", exc_info=(kind, error, stack))


def configure() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for name in _OURS:
        logging.getLogger(name).setLevel(logging.INFO)
    logging.captureWarnings(True)
    sys.excepthook = uncaught
    threading.excepthook = lambda event: uncaught(event.exc_type, event.exc_value, event.exc_traceback)
    sys.unraisablehook = lambda event: uncaught(event.exc_type, event.exc_value, event.exc_traceback)
