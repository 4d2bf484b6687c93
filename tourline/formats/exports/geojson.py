"""A plan as GeoJSON (RFC 7946): a line for each route and a point for each visit and each stop left out.

A break has no place, so its feature has no geometry.
"""

from itertools import pairwise
from typing import Any

import msgspec

from tourline.formats.exports.common import pause_name, require_degrees, timetable
from tourline.model.plan import Pause, Plan, Route, Unassigned, Visit
from tourline.model.problem import Problem

_OF_A_ROUTE = ("vehicle", "cost", "distance_m", "duration_s", "total_duration_s", "waiting_s")


def write_geojson(plan: Plan, problem: Problem) -> bytes:
    require_degrees(problem, "GeoJSON")
    features = [_line(route) for route in plan.routes if len(route.visits) > 1]
    for route in plan.routes:
        features += [
            _pause(entry, route)
            if isinstance(entry, Pause)
            else _point(entry, vehicle=route.vehicle, sequence=at)
            for at, entry in timetable(route)
        ]
    for left in plan.unassigned:
        features.append(_point(left, unassigned=True, data=problem.stops[problem.index[left.stop]].data))
    return msgspec.json.encode({"type": "FeatureCollection", "features": features})


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates} if coordinates else None,
        "properties": {name: value for name, value in properties.items() if value is not None},
    }


def _point(stop: Visit | Unassigned, **more: Any) -> dict[str, Any]:
    properties = msgspec.to_builtins(stop) | more
    place = [properties.pop("lon"), properties.pop("lat")] if stop.lat is not None else None
    return _feature("Point", place, properties)


def _pause(pause: Pause, route: Route) -> dict[str, Any]:
    times = msgspec.structs.asdict(pause)
    labels = {"break": times.pop("id"), "name": pause_name(pause), "vehicle": route.vehicle}
    return _feature("Point", None, labels | times)


def _line(route: Route) -> dict[str, Any]:
    points: list[Any] = [[visit.lon, visit.lat] for visit in route.visits]
    parts = _cut_at_antimeridian(route.geometry if route.geometry and len(route.geometry) > 1 else points)
    properties = {name: getattr(route, name) for name in _OF_A_ROUTE}
    if len(parts) > 1:
        return _feature("MultiLineString", parts, properties)
    return _feature("LineString", parts[0], properties)


def _cut_at_antimeridian(points: list[list[float]]) -> list[list[list[float]]]:
    """Uncut, a short leg across 180° would be drawn the long way round the world."""
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            span = next_lon + 2 * edge - lon
            crossing = lat + (next_lat - lat) * ((edge - lon) / span if span else 0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    return parts
