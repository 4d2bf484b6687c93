"""A fleet's problem as arrays, and the rules that a route must keep."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tourline.solver.jit.kernel import bare_kernel, bare_step

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Routes = list[Indices]  # per vehicle, the stops between its origin and its target

NONE = -1
NO_STOPS: Indices = np.empty(0, dtype=np.int64)
# Half of what the evaluator forgives, so that sums taken in another order never cross its line.
SLACK = 5e-10


class Fleet(NamedTuple):
    """What is left to decide. The last node is "anywhere", free to leave and to reach, for open ends.

    A task is a single stop, or a pair named by its pickup.
    """

    # By node
    costs: Floats  # inf for a missing arc
    durations: Floats
    opens: Floats
    closes: Floats
    service: Floats
    demand: Floats  # nodes × kinds; both stops of a pair hold its load
    delivery: Indices  # of a pickup, or NONE
    pickup: Indices  # of a delivery, or NONE
    worth: Indices  # priority + 1; 0 for depots and history
    owner: Indices  # the vehicle that has its goods on board and must serve it, or NONE
    allowed: Flags  # nodes × vehicles
    # By vehicle
    origin: Indices
    departs: Floats
    target: Indices
    due: Floats  # the latest arrival at the target
    overtime: Floats  # added to `due` unless the last stop is an optional one
    capacity: Floats  # vehicles × kinds
    fixed_cost: Floats
    underway: Flags  # it drives to its target even with no stop to serve


def tasks_of(fleet: Fleet) -> Indices:
    return np.flatnonzero((fleet.worth > 0) & (fleet.pickup == NONE))


def task_worth(fleet: Fleet, tasks: Indices) -> Indices:
    # NONE indexes the last node, which is worth nothing.
    return fleet.worth[tasks] + fleet.worth[fleet.delivery[tasks]]


def unserved(fleet: Fleet, routes: Routes) -> Flags:
    waiting = fleet.worth > 0
    waiting[np.concatenate(routes)] = False
    return waiting


def merit(fleet: Fleet, routes: Routes) -> tuple[int, float]:
    """Return the worth left out, then the cost: the smaller pair is the better plan."""
    legs = np.array([len(route) for route in routes])
    stops, ends = np.concatenate(routes), legs.cumsum()
    tails, heads = np.insert(stops, ends - legs, fleet.origin), np.insert(stops, ends, fleet.target)
    driven = np.repeat((legs > 0) | fleet.underway, legs + 1)
    cost = fleet.costs[tails[driven], heads[driven]].sum() + fleet.fixed_cost[legs > 0].sum()
    return int(fleet.worth.sum() - fleet.worth[stops].sum()), float(cost)


def route_cost(fleet: Fleet, vehicle: int, route: Indices) -> float:
    if not len(route):
        return float(
            fleet.costs[fleet.origin[vehicle], fleet.target[vehicle]] if fleet.underway[vehicle] else 0
        )
    ends = fleet.costs[fleet.origin[vehicle], route[0]] + fleet.costs[route[-1], fleet.target[vehicle]]
    return float(ends + fleet.costs[route[:-1], route[1:]].sum() + fleet.fixed_cost[vehicle])


def vehicle_classes(fleet: Fleet) -> list[list[int]]:
    """Group the vehicles that could swap routes."""
    columns = (fleet.origin, fleet.departs, fleet.target, fleet.due, fleet.overtime, fleet.fixed_cost)
    classes: dict[bytes, list[int]] = {}
    traits = np.column_stack([*columns, fleet.capacity, np.cumsum(fleet.underway) * fleet.underway])
    for vehicle, row in enumerate(traits):
        classes.setdefault(row.tobytes() + fleet.allowed[:, vehicle].tobytes(), []).append(vehicle)
    return list(classes.values())


def fits(fleet: Fleet, vehicle: int, route: Indices) -> bool:
    return first_fault(fleet, vehicle, route) == NONE


def widened(fleet: Fleet, routes: Routes) -> Fleet:
    """Return the fleet with every time limit that these routes miss moved just far enough to be met."""
    closes, due, overtime = fleet.closes.copy(), fleet.due.copy(), fleet.overtime.copy()
    for vehicle, route in enumerate(routes):
        if len(route) or fleet.underway[vehicle]:
            times = np.empty(len(route) + 1)
            schedule(fleet, vehicle, route, times)
            closes[route] = np.maximum(closes[route], times[:-1])
            # With an open end the last stop carries the lateness, which an optional one may not.
            if fleet.target[vehicle] == len(closes) - 1 and (fleet.owner[route[-1:]] != NONE).all():
                overtime[vehicle] = max(overtime[vehicle], np.nextafter(times[-1] - due[vehicle], np.inf))
            else:
                due[vehicle] = max(due[vehicle], times[-1])
    return fleet._replace(closes=closes, due=due, overtime=overtime)


@bare_step
def due_after(fleet: Fleet, vehicle: int, last: int) -> float:
    optional = fleet.worth[last] > 0 and fleet.owner[last] == NONE
    return fleet.due[vehicle] + (0.0 if optional else fleet.overtime[vehicle])


@bare_step
def load_change(fleet: Fleet, stop: int, kind: int) -> float:
    return fleet.demand[stop, kind] if fleet.delivery[stop] != NONE else -fleet.demand[stop, kind]


@bare_step
def is_single(fleet: Fleet, stop: int) -> bool:
    return fleet.delivery[stop] == NONE and fleet.pickup[stop] == NONE


@bare_kernel
def schedule(fleet: Fleet, vehicle: int, route: Indices, times: Floats) -> None:
    """Write when each service begins, and then when the target is reached."""
    here, clock = fleet.origin[vehicle], fleet.departs[vehicle]
    for position, stop in enumerate(route):
        times[position] = max(clock + fleet.durations[here, stop], fleet.opens[stop])
        here, clock = stop, times[position] + fleet.service[stop]
    times[len(route)] = clock + fleet.durations[here, fleet.target[vehicle]]


@bare_kernel
def first_fault(fleet: Fleet, vehicle: int, route: Indices) -> int:
    """Return the position at which a route first breaks a rule, its length for the end or a load, or NONE.

    The caller keeps pairs whole and in order.
    """
    if len(route) == 0 and not fleet.underway[vehicle]:
        return NONE
    here, clock, target = fleet.origin[vehicle], fleet.departs[vehicle], fleet.target[vehicle]
    for position, stop in enumerate(route):
        begins = max(clock + fleet.durations[here, stop], fleet.opens[stop])
        if fleet.costs[here, stop] == np.inf or begins - fleet.closes[stop] > SLACK:
            return position
        if not fleet.allowed[stop, vehicle]:
            return position
        here, clock = stop, begins + fleet.service[stop]
    late = clock + fleet.durations[here, target] - due_after(fleet, vehicle, here)
    if fleet.costs[here, target] == np.inf or late > SLACK:
        return len(route)
    for kind in range(fleet.capacity.shape[1]):
        loaded = change = peak = 0.0
        for stop in route:
            loaded += fleet.demand[stop, kind] if is_single(fleet, stop) else 0.0
            change += load_change(fleet, stop, kind)
            peak = max(peak, change)
        if loaded + peak > fleet.capacity[vehicle, kind]:
            return len(route)
    return NONE
