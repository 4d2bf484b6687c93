"""A plan as GPX 1.1: a waypoint for each stop, a route for each vehicle, and its roads as a track."""

import re
from datetime import UTC, datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from tourline.formats.exports.common import moment, pause_name, require_degrees, time_text, time_zero
from tourline.model.plan import Plan, Route
from tourline.model.problem import Problem

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_gpx(plan: Plan, problem: Problem) -> bytes:
    require_degrees(problem, "GPX")
    zero = time_zero(plan)
    root = Element("gpx", version="1.1", creator="Tourline", xmlns="http://www.topografix.com/GPX/1/1")
    if problem.request.name:
        _add_texts(SubElement(root, "metadata"), name=problem.request.name)
    for visit in {visit.stop: visit for route in plan.routes for visit in route.visits}.values():
        _add_texts(
            _point(root, "wpt", visit.lat, visit.lon), name=visit.name or visit.stop, cmt=visit.address
        )
    for left in (left for left in plan.unassigned if left.lat is not None):
        point = _point(root, "wpt", left.lat, left.lon)
        _add_texts(point, name=left.name or left.stop, cmt=left.address, desc=left.detail, type="unassigned")
    for route in plan.routes:
        element = _add_texts(SubElement(root, "rte"), name=f"Vehicle {route.vehicle}")
        pauses = _pauses_by_visit(route, zero)
        for at, visit in enumerate(route.visits):
            arrival = moment(zero, visit.arrival_s)
            time = arrival.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ") if arrival else None
            point = _point(element, "rtept", visit.lat, visit.lon)
            _add_texts(point, time=time, name=visit.name or visit.stop, cmt=visit.address)
            _add_texts(point, desc=pauses.get(at), type="reload" if visit.reload else None)
    for route in plan.routes:
        if route.geometry:
            segment = SubElement(
                _add_texts(SubElement(root, "trk"), name=f"Vehicle {route.vehicle}"), "trkseg"
            )
            for lon, lat in route.geometry:
                _point(segment, "trkpt", lat, lon)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _pauses_by_visit(route: Route, zero: datetime | None) -> dict[int, str]:
    """Describe each break at the visit before it. As a point of its own it would bend a device's route."""
    texts: dict[int, list[str]] = {}
    for pause in route.breaks:
        begins, ends = (time_text(at, zero) for at in (pause.start_s, pause.start_s + pause.duration_s))
        side = "Before" if pause.after_visit is None else "Then"
        text = f"{side}: {pause_name(pause)} from {begins} to {ends}"
        texts.setdefault(pause.after_visit or 0, []).append(text)
    return {at: ". ".join(each) for at, each in texts.items()}


def _point(parent: Element, tag: str, lat: float | None, lon: float | None) -> Element:
    # The schema allows no exponents, and no longitude of +180.
    lat_text, lon_text = (f"{value:.9f}".rstrip("0").rstrip(".") for value in (lat, lon))
    return SubElement(parent, tag, lat=lat_text, lon="-180" if lon_text == "180" else lon_text)


def _add_texts(parent: Element, **texts: str | None) -> Element:
    """Add children in the order given, which must be the schema's."""
    for tag, text in texts.items():
        if text is not None:
            SubElement(parent, tag).text = _NOT_XML.sub("", text)
    return parent
