"""Routes for vehicles on the road, which must deliver what they carry and get home, late or not."""

import numpy as np

from tourline.solver.jit.kernel import bare_kernel
from tourline.solver.vrp.insertion import insert, whole_pairs
from tourline.solver.vrp.instance import (
    NO_STOPS,
    NONE,
    SLACK,
    Flags,
    Fleet,
    Indices,
    Routes,
    fits,
    route_cost,
    schedule,
    widened,
)
from tourline.solver.vrp.reach import earliest_arrivals

_STEPS_PER_PASS = 2_000_000
_PASSES = 10


class Stranded(Exception):
    """No way was found for a vehicle to deliver its goods and reach its end."""

    def __init__(self, vehicle: int) -> None:
        self.vehicle = vehicle


def settle(fleet: Fleet, previous: Routes) -> tuple[Fleet, Routes]:
    """Return a valid route for each vehicle under way, and the fleet with the lateness that they need.

    An earlier route that is still on time stands. Otherwise the goods on board are put in the least late
    order found, and its times become their limits, so that no optional stop can add to the delay.
    """
    routes = [NO_STOPS] * len(fleet.origin)
    pending, free = [], (fleet.worth > 0) & (fleet.owner == NONE)
    for vehicle in np.flatnonzero(fleet.underway).tolist():
        route = whole_pairs(fleet, previous[vehicle][fleet.allowed[previous[vehicle], vehicle]])
        if np.isin(np.flatnonzero(fleet.owner == vehicle), route).all() and fits(fleet, vehicle, route):
            routes[vehicle], free[route] = route, False
        else:
            pending.append((vehicle, route))
    for vehicle, earlier in pending:
        route = _least_late(fleet, vehicle, earlier)
        if route_cost(fleet, vehicle, route) == np.inf:
            route = _detoured(fleet, vehicle, route, earlier, free)
        routes[vehicle], free[route] = route, False
    return (widened(fleet, routes) if pending else fleet), routes


def _least_late(fleet: Fleet, vehicle: int, earlier: Indices) -> Indices:
    owned = np.flatnonzero(fleet.owner == vehicle)
    by_deadline = owned[np.argsort(fleet.closes[owned], kind="stable")]
    on_time = (
        insert(fleet, [NO_STOPS] * len(fleet.origin), by_deadline)[vehicle]
        if _can_idle(fleet, vehicle)
        else NO_STOPS
    )
    orders = []
    for start in (earlier[fleet.owner[earlier] == vehicle], on_time, NO_STOPS):
        route = np.concatenate([start, by_deadline[~np.isin(by_deadline, start)]])
        _relocate(fleet, vehicle, route, max(1, _STEPS_PER_PASS // (1 + len(route) ** 2)))
        orders.append(route)
    return min(orders, key=lambda route: _harm(fleet, vehicle, route))


def _can_idle(fleet: Fleet, vehicle: int) -> bool:
    return route_cost(fleet, vehicle, NO_STOPS) < np.inf


def _detoured(fleet: Fleet, vehicle: int, route: Indices, earlier: Indices, free: Flags) -> Indices:
    """Get round a route's missing arcs by way of free stops, or failing that as the earlier route did."""
    owned = fleet.owner == vehicle
    excused = fleet._replace(
        closes=np.where(owned, np.inf, fleet.closes), due=np.full_like(fleet.due, np.inf)
    )
    open_end = fleet.target[vehicle] == len(owned) - 1
    earlier = whole_pairs(fleet, earlier[(free | owned)[earlier]])
    while open_end and len(earlier) and not owned[earlier[-1]]:
        earlier = whole_pairs(fleet, earlier[:-1])
    for candidate in (_bridged(fleet, vehicle, route, free), earlier):
        if owned[candidate].sum() == owned.sum() and fits(excused, vehicle, candidate):
            return candidate
    raise Stranded(vehicle)


def _bridged(fleet: Fleet, vehicle: int, route: Indices, free: Flags) -> Indices:
    room = fleet.capacity[vehicle] - fleet.demand[route].sum(axis=0)
    single = (fleet.pickup == NONE) & (fleet.delivery == NONE)
    through = free & single & fleet.allowed[:, vehicle] & (fleet.demand <= room).all(axis=1)
    path: list[int] = []
    here, clock = int(fleet.origin[vehicle]), fleet.departs[vehicle]
    for goal in [*route.tolist(), int(fleet.target[vehicle])]:
        leg = [goal]
        if fleet.costs[here, goal] == np.inf:
            _, before = earliest_arrivals(fleet, np.array([here]), np.array([clock]), through)
            while before[leg[0]] != NONE:
                leg.insert(0, int(before[leg[0]]))
        path += leg
        through[leg], times = False, np.empty(len(path) + 1)
        schedule(fleet, vehicle, np.array(path), times)
        here, clock = goal, times[-2] + fleet.service[goal]
    return np.array(path[:-1], dtype=np.int64)


@bare_kernel
def _harm(fleet: Fleet, vehicle: int, route: Indices) -> tuple[int, float, float]:
    """Return a route's missing arcs, its total lateness and its cost."""
    here, clock = fleet.origin[vehicle], fleet.departs[vehicle]
    missing, lateness, cost = 0, 0.0, 0.0
    for position in range(len(route) + 1):
        stop = route[position] if position < len(route) else fleet.target[vehicle]
        if fleet.costs[here, stop] == np.inf:
            missing += 1
        else:
            cost, clock = cost + fleet.costs[here, stop], clock + fleet.durations[here, stop]
        late = clock - (fleet.closes[stop] if position < len(route) else fleet.due[vehicle])
        lateness += late if late > SLACK else 0.0
        here, clock = stop, max(clock, fleet.opens[stop]) + fleet.service[stop]
    return missing, lateness, cost


@bare_kernel
def _move(route: Indices, source: int, destination: int) -> None:
    step = 1 if destination > source else -1
    for position in range(source, destination, step):
        route[position], route[position + step] = route[position + step], route[position]


@bare_kernel
def _relocate(fleet: Fleet, vehicle: int, route: Indices, span: int) -> None:
    """Move single stops by up to `span` positions while the route is broken or late and that helps."""
    least = _harm(fleet, vehicle, route)
    for _ in range(_PASSES):
        before = least
        if least[0] == 0 and least[1] == 0:
            return
        for source in range(len(route)):
            for destination in range(max(0, source - span), min(len(route), source + span + 1)):
                _move(route, source, destination)
                harm = _harm(fleet, vehicle, route)
                if harm < least:
                    least = harm
                else:
                    _move(route, destination, source)
        if least == before:
            return
