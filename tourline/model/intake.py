"""The one way in: whatever a caller gives becomes a `Problem`, or an error that names the cause."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

import msgspec

from tourline.model import rules
from tourline.model.decoding import check_depth, convert
from tourline.model.errors import InvalidRequest, quoted
from tourline.model.limits import Limits
from tourline.model.matrix import read_matrix
from tourline.model.problem import Problem
from tourline.model.request import ANY, Change, Request, Stop, Vehicle
from tourline.model.times import check_seconds, read_moment, read_span, read_windows, read_zone

DEFAULT_LIMITS = Limits()


def read_request(given: Mapping[str, Any] | Request, limits: Limits = DEFAULT_LIMITS) -> Problem:
    """Validate a request. What was given is never altered."""
    values = msgspec.structs.asdict(given) if isinstance(given, Request) else given
    if not isinstance(values, Mapping):
        raise InvalidRequest('a request is an object with "stops" or a "matrix"')
    if isinstance(values.get("stops"), list):
        limits.check("straight_line_stops", len(values["stops"]), "stops", "/stops")
    absent = {name for name in Request.__struct_fields__ if name == "matrix" or values.get(name) is None}
    request = convert({name: value for name, value in values.items() if name not in absent}, Request)
    if values.get("matrix") is not None:
        request.matrix = read_matrix(values["matrix"], limits)
        request.stops = request.stops or [Stop() for _ in request.matrix]
        if len(request.stops) != len(request.matrix):
            raise InvalidRequest(
                f"there are {len(request.stops)} stops but {len(request.matrix)} rows in the matrix", "/stops"
            )
    if not request.stops:
        raise InvalidRequest("give stops with coordinates, or a matrix", "/stops")

    _check_labels(request)
    zero = time_zero(request)
    for at, stop in enumerate(request.stops):
        normalise_stop(stop, str(at), zero, f"/stops/{at}")
    limits.check("vehicles", len(request.vehicles or ()), "vehicles", "/vehicles")
    for at, vehicle in enumerate(request.vehicles or ()):
        _normalise_vehicle(vehicle, str(at), zero, f"/vehicles/{at}")
    request.start, request.end = _text(request.start), _text(request.end)

    problem = Problem(request)
    rules.check(problem, limits)
    return problem


def read_change(values: Any) -> Change:
    """Check a change's types. As in a request, a field that is null counts as not given."""
    if not isinstance(values, Mapping):
        raise InvalidRequest('a change is an object with fields such as "visited", "add" or "remove"')
    # An unknown field is refused for its name, whatever it holds.
    known = Change.__struct_fields__
    given = {n: v if n in known else None for n, v in values.items() if v is not None or n not in known}
    return convert(given, Change)


def time_zero(request: Request) -> datetime | None:
    return None if request.starts_at is None else read_moment(request.starts_at, "/starts_at")


def normalise_stop(stop: Stop, default_id: str, zero: datetime | None, pointer: str) -> None:
    """Check what a stop can get wrong by itself; make its ids text and its times seconds."""
    stop.id = default_id if stop.id is None else str(stop.id)
    if stop.id == ANY:
        raise InvalidRequest(
            '"any" means a free start or end, so no stop can have it as its id', f"{pointer}/id"
        )
    if (stop.lat is None) != (stop.lon is None):
        raise InvalidRequest("lat and lon go together", f"{pointer}/{'lat' if stop.lat is None else 'lon'}")
    if (stop.x is None) != (stop.y is None):
        raise InvalidRequest("x and y go together", f"{pointer}/{'x' if stop.x is None else 'y'}")
    if stop.lat is not None and stop.x is not None:
        raise InvalidRequest("give lat and lon, or x and y, not both", f"{pointer}/x")
    if stop.data:
        check_depth(stop.data, f"{pointer}/data")
    if stop.service_s:
        check_seconds(stop.service_s, f"{pointer}/service_s")
    if stop.window:
        stop.window = read_span(stop.window, zero, f"{pointer}/window")
    if stop.windows:
        if stop.window:
            raise InvalidRequest("give window or windows, not both", f"{pointer}/windows")
        stop.windows = read_windows(stop.windows, zero, f"{pointer}/windows")
    if stop.pickup_for is not None:
        stop.pickup_for = str(stop.pickup_for)


def _normalise_vehicle(vehicle: Vehicle, default_id: str, zero: datetime | None, pointer: str) -> None:
    vehicle.id = _text(vehicle.id) or default_id
    vehicle.start, vehicle.end = _text(vehicle.start), _text(vehicle.end)
    if vehicle.shift:
        vehicle.shift = read_span(vehicle.shift, zero, f"{pointer}/shift", "shift")


def _check_labels(request: Request) -> None:
    if request.name and "\0" in request.name:
        raise InvalidRequest("a name cannot hold a NUL character", "/name")
    if request.time_zone is not None:
        read_zone(request.time_zone, "/time_zone")
    if (url := request.callback_url) is not None:
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or not url.isprintable() or " " in url:
            raise InvalidRequest(f"{quoted(url)} is not an http or https URL", "/callback_url")


def _text(value: str | int | None) -> str | None:
    return None if value is None else str(value)
