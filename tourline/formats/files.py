"""From a file of any kind to a validated problem."""

import dataclasses
import os
import re
from pathlib import Path

from tourline.formats.archives import unpack
from tourline.formats.json_file import looks_like_json, read_json_file
from tourline.formats.options import FileOptions
from tourline.formats.overrides import apply_options
from tourline.formats.reading import Context, Reading
from tourline.formats.stops.timeline import with_time_zero
from tourline.formats.tables.delimited import read_delimited
from tourline.formats.tables.layout import read_table, read_workbook
from tourline.formats.tables.workbook import is_workbook
from tourline.formats.text import decode
from tourline.formats.tsplib.instance import looks_like_tsplib, read_tsplib
from tourline.formats.tsplib.solomon import looks_like_solomon, read_solomon
from tourline.formats.waypoints import read_waypoints
from tourline.model.errors import InvalidRequest
from tourline.model.intake import DEFAULT_LIMITS, read_request
from tourline.model.limits import Limits
from tourline.model.problem import Problem

NO_OPTIONS = FileOptions()


def read_file(
    path: str | os.PathLike[str], options: FileOptions = NO_OPTIONS, limits: Limits = DEFAULT_LIMITS
) -> Problem:
    try:
        with open(path, "rb") as file:
            data = file.read(limits.body_bytes + 1)
    except OSError as error:
        raise InvalidRequest(f"cannot read {os.fspath(path)!r}: {error.strerror}") from None
    return read_bytes(data, Path(path).name, options, limits)


def read_bytes(
    data: bytes,
    filename: str | None = None,
    options: FileOptions = NO_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
) -> Problem:
    """Read a file's content, which alone decides its format. `filename` only labels the job."""
    context = Context(with_time_zero(options), limits)
    context.check_size(len(data), "the file")
    reading = _read(unpack(data, context), context)
    if filename and reading.request.get("name") is None:
        reading.request["name"] = (
            "".join(filter(str.isprintable, re.split(r"[/\\]", filename)[-1]))[:200] or None
        )
    apply_options(reading.request, context)
    try:
        problem = read_request(reading.request, limits)
    except InvalidRequest as error:
        raise _located(error, reading) from None
    return dataclasses.replace(problem, warnings=(*problem.warnings, *context.warnings))


def _read(data: bytes, context: Context) -> Reading:
    if is_workbook(data):
        return read_workbook(data, context)
    text = decode(data, context)
    if not text or text.isspace():
        raise InvalidRequest("the file is empty")
    if looks_like_json(text):
        return read_json_file(text, context)
    if re.match(r"\s*<[?!\w]", text):
        return read_waypoints(text, context)
    if looks_like_solomon(text):
        return read_solomon(text, context)
    if looks_like_tsplib(text):
        return read_tsplib(text, context)
    return read_table(read_delimited(text), context)


def _located(error: InvalidRequest, reading: Reading) -> InvalidRequest:
    """Say where a fault lies in the file's own terms: the user never saw the request made from it."""
    if not reading.places:
        return error
    fault = error.errors[0]
    if found := re.match(r"/(?:stops/(\d+)|matrix/(\d+)(?:/(\d+))?)", fault.pointer):
        place = reading.places[int(found[1] or found[2])]
        return InvalidRequest(f"{place}{f', cost {int(found[3]) + 1}' if found[3] else ''}: {fault.detail}")
    name = fault.pointer.rpartition("/")[2]
    return type(error)(fault.detail, f"/{name}" if name in FileOptions.__struct_fields__ else "")
