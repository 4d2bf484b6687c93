"""The gaps between a plan's visits, and what it would take to put a task into one.

Each gap knows the time and load that lead to it and the time that can be spared after it, so trying a stop
there is O(1) and trying a pair is O(route).
"""

from typing import NamedTuple

import numpy as np

from tourline.solver.jit.kernel import bare_kernel, bare_step
from tourline.solver.vrp.instance import (
    NONE,
    SLACK,
    Flags,
    Fleet,
    Floats,
    Indices,
    Routes,
    due_after,
    is_single,
    load_change,
)

# What stands in the way of a place. A place with two obstacles is not recorded.
NOTHING, WINDOW, DELIVERY_WINDOW, FINISH, LOAD = range(5)


class Gaps(NamedTuple):
    """Linked routes. The gap after a stop has that stop's index; vehicles' first gaps follow the nodes."""

    following: Indices  # the next stop, or NONE before the target
    leaves: Floats
    latest: Floats  # the last arrival at the next stop that keeps all later windows
    rest: Floats  # from that arrival to the target, without waiting
    due: Floats  # at the target, while the route keeps its last stop
    load: Floats  # gaps × kinds
    peak: Floats  # the greatest load up to here
    stack: Indices  # room to walk a route backwards


class Places(NamedTuple):
    """The best place found for a task, by obstacle."""

    amount: Floats  # the added cost where NOTHING is in the way, else by how much the limit is missed
    vehicle: Indices
    gap: Indices
    delivery_gap: Indices
    kind: Indices  # of the load that is too great


def no_places() -> Places:
    return Places(np.full(LOAD + 1, np.inf), *np.zeros((4, LOAD + 1), dtype=np.int64))


def gaps_of(fleet: Fleet, routes: Routes) -> Gaps:
    nodes, kinds = fleet.demand.shape
    count = nodes + len(routes)
    following = np.full(count, NONE)
    for vehicle, route in enumerate(routes):
        if len(route):
            following[nodes + vehicle], following[route[:-1]] = route[0], route[1:]
    leaves, latest, rest, due = np.zeros((4, count))
    load, peak = np.zeros((count, kinds)), np.zeros((count, kinds))
    gaps = Gaps(following, leaves, latest, rest, due, load, peak, np.zeros_like(following))
    _refresh_all(fleet, gaps)
    return gaps


def routes_of(fleet: Fleet, gaps: Gaps) -> Routes:
    following, routes = gaps.following.tolist(), []
    for stop in following[len(fleet.worth) :]:
        route = []
        while stop != NONE:
            route.append(stop)
            stop = following[stop]
        routes.append(np.array(route, dtype=np.int64))
    return routes


@bare_step
def first_gap(fleet: Fleet, vehicle: int) -> int:
    return len(fleet.worth) + vehicle


@bare_step
def node_before(fleet: Fleet, vehicle: int, gap: int) -> int:
    return gap if gap < len(fleet.worth) else fleet.origin[vehicle]


@bare_step
def _node_after(fleet: Fleet, gaps: Gaps, vehicle: int, gap: int) -> int:
    return gaps.following[gap] if gaps.following[gap] != NONE else fleet.target[vehicle]


@bare_kernel
def refresh(fleet: Fleet, gaps: Gaps, vehicle: int) -> bool:
    """Work out one route's gaps again, and return whether it is on time. O(route)."""
    gap, here, clock = first_gap(fleet, vehicle), fleet.origin[vehicle], fleet.departs[vehicle]
    count, late = 0, 0.0
    while True:
        gaps.stack[count], gaps.leaves[gap] = gap, clock
        count, gap = count + 1, gaps.following[gap]
        if gap == NONE:
            break
        begins = max(clock + fleet.durations[here, gap], fleet.opens[gap])
        here, clock, late = gap, begins + fleet.service[gap], max(late, begins - fleet.closes[gap])
    onward, due = fleet.target[vehicle], due_after(fleet, vehicle, here)
    late = max(late, clock + fleet.durations[here, onward] - due)

    latest, rest = np.inf, 0.0
    for position in range(count - 1, -1, -1):
        gap = gaps.stack[position]
        gaps.latest[gap], gaps.rest[gap] = latest, rest
        gaps.due[gap] = due if position < count - 1 else fleet.due[vehicle]
        if position:
            spent = fleet.service[gap] + fleet.durations[gap, onward]
            latest, rest, onward = min(fleet.closes[gap], latest - spent), rest + spent, gap

    for kind in range(gaps.load.shape[1]):
        load = peak = 0.0
        for position in range(1, count):
            load += fleet.demand[gaps.stack[position], kind] * is_single(fleet, gaps.stack[position])
        for position in range(count):
            gap = gaps.stack[position]
            load += load_change(fleet, gap, kind) if position else 0.0
            peak = max(peak, load)
            gaps.load[gap, kind], gaps.peak[gap, kind] = load, peak
    return late <= SLACK


@bare_kernel
def _refresh_all(fleet: Fleet, gaps: Gaps) -> None:
    for vehicle in range(len(fleet.origin)):
        refresh(fleet, gaps, vehicle)


@bare_step
def _overload(
    fleet: Fleet, loads: Floats, task: int, vehicle: int, gap: int, excess: float, over: int
) -> tuple[float, int]:
    """Update the excess and its kind with one more gap. The excess is inf once two kinds are over."""
    for kind in range(loads.shape[1]):
        above = loads[gap, kind] + fleet.demand[task, kind] - fleet.capacity[vehicle, kind]
        if above > 0:
            excess, over = max(excess, above) if over in (NONE, kind) else np.inf, kind
    return excess, over


@bare_step
def try_gap(fleet: Fleet, gaps: Gaps, task: int, vehicle: int, gap: int, misses: bool, best: Places) -> None:
    """Try a task in one gap, a pair's delivery there and in every later one, and keep the best places.

    Places with one obstacle are looked for only with `misses`.
    """
    before, after = node_before(fleet, vehicle, gap), _node_after(fleet, gaps, vehicle, gap)
    idle = gap == first_gap(fleet, vehicle) and gaps.following[gap] == NONE
    added = fleet.costs[before, task] + (fleet.fixed_cost[vehicle] if idle else 0.0)
    if fleet.underway[vehicle] or not idle:
        added -= fleet.costs[before, after]
    delivery = fleet.delivery[task]
    # Here `added` lacks only the arc out of the stop that was placed last.
    if added == np.inf or (not misses and added >= best.amount[NOTHING]):
        return
    begins = max(gaps.leaves[gap] + fleet.durations[before, task], fleet.opens[task])
    late, clock = begins - fleet.closes[task], begins + fleet.service[task]
    loads = gaps.peak if delivery == NONE else gaps.load
    excess, kind = _overload(fleet, loads, task, vehicle, gap, 0.0, NONE)
    here, end_gap = task, gap
    while excess < np.inf and (late > SLACK) + (excess > 0) <= misses:
        last, leaves, cost, delivery_late = here, clock, added, 0.0
        if delivery != NONE:
            begins = max(clock + fleet.durations[here, delivery], fleet.opens[delivery])
            last, leaves = delivery, begins + fleet.service[delivery]
            cost, delivery_late = added + fleet.costs[here, delivery], begins - fleet.closes[delivery]
        cost, arrives = cost + fleet.costs[last, after], leaves + fleet.durations[last, after]
        if cost < np.inf and arrives - gaps.latest[end_gap] <= SLACK:
            overrun = arrives + gaps.rest[end_gap] - gaps.due[end_gap]
            obstacle, amount, count = NOTHING, cost, 0
            for limit, miss in ((WINDOW, late), (DELIVERY_WINDOW, delivery_late), (FINISH, overrun)):
                if miss > SLACK:
                    obstacle, amount, count = limit, miss, count + 1
            if excess > 0:
                obstacle, amount, count = LOAD, excess, count + 1
            if count <= misses and amount < best.amount[obstacle]:
                best.amount[obstacle], best.vehicle[obstacle], best.kind[obstacle] = amount, vehicle, kind
                best.gap[obstacle], best.delivery_gap[obstacle] = gap, end_gap
        if delivery == NONE or gaps.following[end_gap] == NONE:
            return
        # Carry the pair's load past one more stop.
        arrives = clock + fleet.durations[here, after]
        added += fleet.costs[here, after]
        if arrives - fleet.closes[after] > SLACK or added == np.inf:
            return
        if not misses and added >= best.amount[NOTHING]:
            return
        here, end_gap, clock = after, after, max(arrives, fleet.opens[after]) + fleet.service[after]
        after = _node_after(fleet, gaps, vehicle, end_gap)
        added -= fleet.costs[here, after]
        excess, kind = _overload(fleet, loads, task, vehicle, end_gap, excess, kind)


@bare_step
def _too_far_on(fleet: Fleet, gaps: Gaps, task: int, vehicle: int, gap: int) -> bool:
    """Return whether this gap and all after it are ruled out: the clock and the peak load only grow."""
    if gaps.leaves[gap] - fleet.closes[task] > SLACK:
        return True
    return fleet.delivery[task] == NONE and _overload(fleet, gaps.peak, task, vehicle, gap, 0.0, NONE)[0] > 0


@bare_kernel
def find_places(fleet: Fleet, gaps: Gaps, task: int, vehicles: Flags, misses: bool, best: Places) -> None:
    """Try a task in every gap of these vehicles; the first gap wins a tie."""
    for obstacle in range(len(best.amount)):
        best.amount[obstacle] = np.inf
    for vehicle in range(len(vehicles)):
        gap = first_gap(fleet, vehicle) if vehicles[vehicle] else NONE
        while gap != NONE and (misses or not _too_far_on(fleet, gaps, task, vehicle, gap)):
            try_gap(fleet, gaps, task, vehicle, gap, misses, best)
            gap = gaps.following[gap]
