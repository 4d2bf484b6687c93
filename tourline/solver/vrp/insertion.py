"""First plans: the local sequence method over all vehicles, and nearest neighbour."""

from collections.abc import Callable
from typing import cast

import numpy as np

from tourline.solver.jit.kernel import bare_kernel, bare_step
from tourline.solver.vrp.gaps import (
    NOTHING,
    Gaps,
    Places,
    find_places,
    first_gap,
    gaps_of,
    no_places,
    node_before,
    refresh,
    routes_of,
    try_gap,
)
from tourline.solver.vrp.instance import (
    NONE,
    Flags,
    Fleet,
    Indices,
    Routes,
    first_fault,
    task_worth,
    tasks_of,
    unserved,
)

# Not a literal, for which Numba would compile the callee a second time.
_FEASIBLE_ONLY = cast(bool, np.False_)

Builder = Callable[[Fleet, Routes, Indices], Routes]


def insert(fleet: Fleet, routes: Routes, tasks: Indices) -> Routes:
    """Put each of these tasks that is unserved, in this order, at its cheapest feasible place."""
    tasks = tasks[unserved(fleet, routes)[tasks]]
    if not len(tasks):
        return routes
    gaps = gaps_of(fleet, routes)
    _insert(fleet, gaps, tasks, no_places())
    return routes_of(fleet, gaps)


def fill(fleet: Fleet, routes: Routes) -> Routes:
    """Insert whatever else fits, the worthiest first."""
    return insert(fleet, routes, by_worth(fleet, tasks_of(fleet)))


def by_worth(fleet: Fleet, tasks: Indices) -> Indices:
    return tasks[np.argsort(-task_worth(fleet, tasks), kind="stable")]


def by_tiers(builder: Builder, fleet: Fleet, routes: Routes, tasks: Indices) -> Routes:
    """Build with the worthiest tasks alone, then with the next worthiest, and so on."""
    worth = task_worth(fleet, tasks)
    for tier in np.unique(worth)[::-1]:
        routes = builder(fleet, routes, tasks[worth == tier])
    return routes


def nearest_neighbour(fleet: Fleet, routes: Routes, tasks: Indices) -> Routes:
    """Let each vehicle in turn drive to the nearest task that it can still finish with."""
    gaps, waiting = gaps_of(fleet, routes), np.zeros(len(fleet.worth), dtype=np.bool_)
    waiting[tasks] = unserved(fleet, routes)[tasks]
    _append_nearest(fleet, gaps, waiting, no_places())
    return routes_of(fleet, gaps)


def insertion_order(fleet: Fleet, name: str, seed: int) -> Indices:
    """Order the tasks as given, at random, or each nearest to or farthest from all that came before."""
    tasks = tasks_of(fleet)
    if name == "random":
        return np.random.default_rng(seed).permutation(tasks)
    if name == "given":
        return tasks
    sign = 1.0 if name == "nearest" else -1.0
    distance = np.minimum(fleet.costs[np.unique(fleet.origin)].min(axis=0)[tasks], np.finfo(float).max)
    order, taken = np.empty_like(tasks), np.zeros(len(tasks))
    for step in range(len(tasks)):
        chosen = np.argmin(sign * distance + taken)
        order[step], taken[chosen] = tasks[chosen], np.inf
        np.minimum(distance, fleet.costs[tasks[chosen], tasks], out=distance)
    return order


def whole_pairs(fleet: Fleet, route: Indices) -> Indices:
    """Drop the stops whose partner is absent or on the wrong side."""
    position = np.full(len(fleet.worth), NONE)
    position[route] = np.arange(len(route))
    pickup, delivery, at = fleet.pickup[route], fleet.delivery[route], position[route]
    fetched = (pickup == NONE) | ((position[pickup] != NONE) & (position[pickup] < at))
    return route[fetched & ((delivery == NONE) | (position[delivery] > at))]


def trimmed(fleet: Fleet, vehicle: int, route: Indices) -> Indices | None:
    """Drop optional stops, each the last before a fault, until a route is valid; None if it never is."""
    route = whole_pairs(fleet, route)
    while (fault := first_fault(fleet, vehicle, route)) != NONE:
        optional = np.flatnonzero(fleet.owner[route[: fault + 1]] == NONE)
        if not len(optional):
            return None
        stop = route[optional[-1]]
        route = route[(route != stop) & (route != max(fleet.pickup[stop], fleet.delivery[stop]))]
    return route


def adopt(fleet: Fleet, base: Routes, wanted: Routes) -> Routes:
    """Return as much of the wanted routes as is valid. `base` is valid and holds every owned stop."""
    routes, holder = list(base), np.full(len(fleet.worth), NONE)
    for vehicle, route in enumerate(base):
        holder[route] = vehicle
    for vehicle, route in enumerate(wanted):
        route = route[(holder[route] == NONE) | (holder[route] == vehicle)]
        kept = trimmed(fleet, vehicle, route)
        if kept is not None and (fleet.owner[kept] == vehicle).sum() == (fleet.owner == vehicle).sum():
            routes[vehicle], holder[kept] = kept, vehicle
    return routes


def insert_across_missing_arcs(fleet: Fleet, routes: Routes, tasks: Indices) -> Routes:
    """Insert so as to use the fewest missing arcs, then cut out those that remain.

    Where roads are one-way, no stop may fit until its neighbours are in too.
    """
    exists = np.isfinite(fleet.costs)
    penalty = len(exists) * (fleet.costs.max(where=exists, initial=1.0) + fleet.fixed_cost.max())
    lenient = fleet._replace(
        costs=np.where(exists, fleet.costs, penalty), durations=np.where(exists, fleet.durations, 0.0)
    )
    return adopt(fleet, routes, insert(lenient, routes, tasks))


@bare_step
def _link(gaps: Gaps, gap: int, stop: int) -> None:
    gaps.following[stop], gaps.following[gap] = gaps.following[gap], stop


@bare_kernel
def _place(fleet: Fleet, gaps: Gaps, task: int, best: Places) -> bool:
    """Put a task in its best place, and take it out again if rounding has made the route late."""
    vehicle, gap, end_gap = best.vehicle[NOTHING], best.gap[NOTHING], best.delivery_gap[NOTHING]
    after, after_end = gaps.following[gap], gaps.following[end_gap]
    if fleet.delivery[task] != NONE:
        _link(gaps, end_gap, fleet.delivery[task])
    _link(gaps, gap, task)
    if refresh(fleet, gaps, vehicle):
        return True
    gaps.following[gap], gaps.following[end_gap] = after, after_end
    refresh(fleet, gaps, vehicle)
    return False


@bare_kernel
def _insert(fleet: Fleet, gaps: Gaps, tasks: Indices, best: Places) -> None:
    """Steps S1 and S2 of the local sequence method, with only feasible places to choose from. O(n²).

    A task that found no place is tried again, since a later one may have opened a way. `tasks` is used up.
    """
    count, before = len(tasks), len(tasks) + 1
    while 0 < count < before:
        before, count = count, 0
        for at in range(before):
            task = tasks[at]
            find_places(fleet, gaps, task, fleet.allowed[task], _FEASIBLE_ONLY, best)
            if best.amount[NOTHING] == np.inf or not _place(fleet, gaps, task, best):
                tasks[count] = task
                count += 1


@bare_kernel
def _append_nearest(fleet: Fleet, gaps: Gaps, waiting: Flags, best: Places) -> None:
    for vehicle in range(len(fleet.origin)):
        gap = first_gap(fleet, vehicle)
        while True:
            while gaps.following[gap] != NONE:
                gap = gaps.following[gap]
            here, nearest, least = node_before(fleet, vehicle, gap), NONE, np.inf
            for task in range(len(waiting)):
                if waiting[task] and fleet.allowed[task, vehicle] and fleet.costs[here, task] < least:
                    best.amount[NOTHING] = np.inf
                    try_gap(fleet, gaps, task, vehicle, gap, _FEASIBLE_ONLY, best)
                    if best.amount[NOTHING] < np.inf:
                        nearest, least = task, fleet.costs[here, task]
            if nearest == NONE:
                break
            waiting[nearest] = False
            _place(fleet, gaps, nearest, best)
