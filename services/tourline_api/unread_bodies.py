"""Gunicorn's hooks for a request that is answered before its body has been read, as with 401 or 413.

To keep the connection, gunicorn would read the rest a kilobyte at a time, which takes seconds of processor
time. Instead the answer closes the connection.
"""

import contextlib
import socket
import time
from typing import Any

import gevent

_SMALL_BYTES = 2**16
_MOST_DISCARDED_BYTES = 2**30
_LINGER_S, _SILENCE_S = 75.0, 5.0


class _LargeBody:
    """Marks its connection for closing until the last byte has been read."""

    def __init__(self, request: Any) -> None:
        self._request, self._body, self._must_close = request, request.body, request.must_close
        self.is_read, request.must_close = False, True

    def read(self, size: int | None = None) -> bytes:
        piece = self._body.read(size)
        if size is None or size < 0 or len(piece) < size:
            self.is_read, self._request.must_close = True, self._must_close
        return piece

    def __getattr__(self, name: str) -> Any:
        return getattr(self._body, name)


def watch(_worker: Any, request: Any) -> None:
    headers = dict(request.headers)
    if "TRANSFER-ENCODING" in headers or int(headers.get("CONTENT-LENGTH", 0)) > _SMALL_BYTES:
        request.body = _LargeBody(request)


def discard(_worker: Any, request: Any, environ: dict[str, Any], response: Any) -> None:
    """Drop what the caller still sends. Many callers read no answer until they have sent everything."""
    if not isinstance(request.body, _LargeBody) or request.body.is_read:
        return
    if response is None or not response.headers_sent:  # gunicorn has yet to write its own error
        return
    connection, buffer = environ["gunicorn.socket"], bytearray(2**16)
    deadline, left = time.monotonic() + _LINGER_S, _MOST_DISCARDED_BYTES
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
        connection.settimeout(_SILENCE_S)
        while left > 0 and time.monotonic() < deadline and (count := connection.recv_into(buffer)):
            left -= count
            gevent.sleep(0)  # a fast sender never makes this wait, and other callers need their turn
