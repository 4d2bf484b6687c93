"""What the parts of a request must agree on. Checked at intake and again after every change."""

from collections.abc import Sequence

import numpy as np

from tourline.model.errors import InvalidRequest, quoted
from tourline.model.limits import Limits
from tourline.model.place import address_key
from tourline.model.problem import Problem
from tourline.model.request import ANY, DEFAULT_PROFILE, Travel
from tourline.model.road import URL_SETTINGS


def check(problem: Problem, limits: Limits) -> None:
    _check_unique(problem.ids, "stop")
    _check_unique([str(vehicle.id) for vehicle in problem.vehicles], "vehicle")
    _check_ends(problem)
    _check_coordinates(problem)
    _check_travel(problem)
    _check_profiles(problem)
    _check_loads(problem)
    _check_pairs(problem)
    _check_depot_windows(problem)
    _check_size(problem, limits)


def _check_unique(ids: Sequence[str], what: str) -> None:
    if len(set(ids)) == len(ids):
        return
    first: dict[str, int] = {}
    for at, name in enumerate(ids):
        if first.setdefault(name, at) != at:
            raise InvalidRequest(
                f"the id {quoted(name)} is repeated; each {what} needs its own", f"/{what}s/{at}/id"
            )


def _check_ends(problem: Problem) -> None:
    request = problem.request
    ends = {"/start": request.start, "/end": request.end}
    for at, vehicle in enumerate(request.vehicles or ()):
        ends |= {f"/vehicles/{at}/start": vehicle.start, f"/vehicles/{at}/end": vehicle.end}
    for pointer, end in ends.items():
        if end is not None and end != ANY and end not in problem.index:
            raise InvalidRequest(
                f'no stop has the id {quoted(str(end))}; give a stop\'s id or "any"', pointer
            )


def _check_depot_windows(problem: Problem) -> None:
    for depot in sorted(problem.depots):
        if len(problem.stops[depot].windows or ()) > 1:
            raise InvalidRequest(
                f"stop {quoted(problem.ids[depot])} is where a vehicle starts or ends, so it can have only "
                "one window; give the vehicles shifts instead",
                f"/stops/{depot}/windows",
            )


def _check_coordinates(problem: Problem) -> None:
    stops = problem.stops
    first = next((stop for stop in stops if stop.lat is not None or stop.x is not None), None)
    geographic = first is None or first.lat is not None
    for at, stop in enumerate(stops):
        wanted, other = (stop.lat, stop.x) if geographic else (stop.x, stop.lat)
        if other is not None:
            raise InvalidRequest(
                "stops mix lat and lon with x and y; use one kind throughout", f"/stops/{at}"
            )
        if wanted is not None or problem.matrix is not None:
            continue
        if not address_key(stop.address or ""):
            raise InvalidRequest(
                f"stop {quoted(str(stop.id))} has no coordinates; "
                "give lat and lon, x and y, an address, or a matrix",
                f"/stops/{at}",
            )
        if not geographic:
            raise InvalidRequest(
                "an address is found as lat and lon, but other stops have x and y; give this one x and y too",
                f"/stops/{at}/address",
            )


def _check_travel(problem: Problem) -> None:
    travel, geographic = problem.request.travel, problem.stops[0].x is None
    if problem.matrix is not None:
        if travel != Travel():
            raise InvalidRequest("travel is for coordinates; with a matrix, the costs are given", "/travel")
    elif travel.metric and geographic:
        raise InvalidRequest("a metric is for x and y, not lat and lon", "/travel/metric")
    elif problem.by_road:
        if not geographic:
            raise InvalidRequest("roads need lat and lon, not x and y", "/travel/source")
        if travel.speed_kmh is not None:
            raise InvalidRequest(
                "speed_kmh is for straight lines; roads have their own speeds", "/travel/speed_kmh"
            )
    elif travel.speed_kmh is None and (problem.minimizes_duration or problem.has_windows):
        need = "windows and shifts need" if problem.has_windows else "minimizing duration needs"
        raise InvalidRequest(
            f'{need} travel times; set speed_kmh, or use the source "osrm"', "/travel/speed_kmh"
        )


def _check_profiles(problem: Problem) -> None:
    for at, vehicle in enumerate(problem.vehicles):
        profile, pointer = problem.profile_of(vehicle), f"/vehicles/{at}/profile"
        if not problem.by_road and profile != DEFAULT_PROFILE:
            raise InvalidRequest('a profile is for roads; leave it out, or use the source "osrm"', pointer)
        if problem.by_road and profile not in URL_SETTINGS:
            raise InvalidRequest(
                f"{quoted(profile)} is not a road profile; give one of {', '.join(URL_SETTINGS)}", pointer
            )


def _check_loads(problem: Problem) -> None:
    if not problem.loads:
        return
    loads = {f"/stops/{at}/demand": stop.demand for at, stop in enumerate(problem.stops)}
    loads |= {f"/vehicles/{at}/capacity": vehicle.capacity for at, vehicle in enumerate(problem.vehicles)}
    for pointer, load in loads.items():
        if load is not None and np.size(load) != problem.load_kinds:
            raise InvalidRequest(
                f"this load has length {np.size(load)} but the first has length {problem.load_kinds}; "
                "give one number for each kind of load, everywhere",
                pointer,
            )


def _check_pairs(problem: Problem) -> None:
    pickups = [
        (at, str(stop.pickup_for)) for at, stop in enumerate(problem.stops) if stop.pickup_for is not None
    ]
    for at, name in pickups:
        if name not in problem.index:
            raise InvalidRequest(f"no stop has the id {quoted(name)}", f"/stops/{at}/pickup_for")
    deliveries: set[int] = set()
    for at, name in pickups:
        delivery, pointer = problem.index[name], f"/stops/{at}/pickup_for"
        if delivery == at:
            raise InvalidRequest("a stop cannot deliver to itself", pointer)
        if delivery in deliveries or delivery in problem.pairs:
            raise InvalidRequest(
                f"{quoted(name)} is already part of a pair; add a second stop at the same place", pointer
            )
        if {at, delivery} & problem.depots:
            raise InvalidRequest(
                "a vehicle's start or end cannot be part of a pair; add a second stop at the same place",
                pointer,
            )
        if problem.demands[delivery].any():
            raise InvalidRequest(
                f"{quoted(name)} is a pair's delivery, whose load is the pickup's demand; leave its own out",
                f"/stops/{delivery}/demand",
            )
        deliveries.add(delivery)


def _check_size(problem: Problem, limits: Limits) -> None:
    count, options = len(problem.stops), problem.request.options
    if problem.metric is None:
        limits.check("matrix_stops", count, "stops by matrix or road", "/stops")
    limits.check("straight_line_stops", count, "stops", "/stops")
    if not problem.is_tour:
        limits.check("fleet_stops", count, "stops with windows, loads or several vehicles", "/stops")
    if options.closure:
        limits.check("closure_stops", count, "stops with closure", "/options/closure")
    limits.check("time_limit_s", options.time_limit_s or 0, "seconds", "/options/time_limit_s")
