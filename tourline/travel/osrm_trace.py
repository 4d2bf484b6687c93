"""The roads that a plan's routes follow."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing

import numpy as np
from msgspec.structs import replace

from tourline.model.plan import Notice, Plan
from tourline.travel.osrm_server import MAX_POINTS, Endpoint, RoadServer, RoadServerError, TooBig


def trace(endpoints: Mapping[str, Endpoint], plan: Plan) -> Plan:
    """Return the plan with each route's `geometry`. `endpoints` is by vehicle id.

    Its order and costs are right without one, so a server that fails now costs a warning, not the plan.
    """
    try:
        with ExitStack() as stack:
            servers = {each: stack.enter_context(closing(RoadServer(each))) for each in {*endpoints.values()}}
            lines = [
                _line(servers[endpoints[route.vehicle]], points)
                for route, points in zip(plan.routes, _waypoints(plan), strict=True)
            ]
    except RoadServerError as error:
        notice = Notice("no_geometry", f"the costs are by road, but the roads cannot be drawn: {error}")
        return replace(plan, warnings=[*plan.warnings, notice])
    routes = [replace(route, geometry=line) for route, line in zip(plan.routes, lines, strict=True)]
    return replace(plan, routes=routes)


def _waypoints(plan: Plan) -> Iterator[np.ndarray]:
    """Yield each route's points, with those of the stops that it only passes through."""
    places = {out.stop: (out.lat, out.lon) for out in plan.unassigned}
    places |= {visit.stop: (visit.lat, visit.lon) for route in plan.routes for visit in route.visits}
    for route in plan.routes:
        passed = (stop for visit in route.visits for stop in (*(visit.via or ()), visit.stop))
        yield np.array([places[stop] for stop in passed if stop in places])


def _line(server: RoadServer, points: np.ndarray) -> list[list[float]]:
    """Join pieces that each begin where the one before ended."""
    if len(points) == 1:
        points = points[[0, 0]]
    line: list[list[float]] = []
    at, size = 0, MAX_POINTS
    while at < len(points) - 1:
        piece = points[at : at + size]
        try:
            roads = server.line(piece)
        except TooBig:
            if len(piece) == 2:
                raise
            size = max(2, len(piece) // 2)
            continue
        line += roads[1:] if line[-1:] == roads[:1] else roads
        at += len(piece) - 1
    return line
