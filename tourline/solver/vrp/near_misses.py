"""How little one limit would have to give for a task to fit into a plan as it stands.

The limit is lifted, and the route state is asked for a position. The limit is then drawn in to just short of
what that position needs, and so on until none is left. So no rule is written again here.
"""

from typing import NamedTuple

import numpy as np

from tourline.solver.jit.integers import int64, uint32
from tourline.solver.jit.kernel import bare_kernel, bare_step
from tourline.solver.vrp.instance import NONE, SLACK, Fleet, Floats, Indices, Routes
from tourline.solver.vrp.positions import Position, cheapest_position, could_take
from tourline.solver.vrp.rules import judge, may_serve, peak_load, serve
from tourline.solver.vrp.state import RouteState, forget, is_stop, new_state, rewrite, start_of, write_route
from tourline.solver.vrp.travel import leg

WINDOW, DELIVERY_WINDOW, FINISH, LOAD = range(4)  # the limits; each further kind of load follows LOAD


class Miss(NamedTuple):
    limit: int | str  # one of those above, or the name of a limit of the working day
    amount: float
    vehicle: int


class NearMisses:
    def __init__(self, fleet: Fleet, routes: Routes) -> None:
        self._fleet = fleet._replace(
            nodes=fleet.nodes.copy(), vehicles=fleet.vehicles.copy(), capacity=fleet.capacity.copy()
        )
        self._state = new_state(self._fleet, routes)

    def of(self, task: int) -> list[Miss]:
        """Return the least miss of each limit that alone keeps a task from some position."""
        amounts = np.full(LOAD + self._fleet.capacity.shape[1], np.inf)
        vehicles = np.zeros(len(amounts), dtype=np.int64)
        _find(self._fleet, self._state, task, amounts, vehicles)
        return [Miss(at, amounts[at], int(vehicles[at])) for at in np.flatnonzero(amounts < np.inf).tolist()]

    def room(self) -> Floats:
        """Return vehicles × 2 × kinds: the most that is free anywhere on each route, and at its start."""
        fleet, state = self._fleet, self._state
        at_start, holders = state.room[: len(fleet.vehicles)], state.visits["vehicle"][: len(fleet.nodes)]
        least, stops = np.zeros_like(at_start), np.flatnonzero(holders != NONE)
        if fleet.paired:  # otherwise no task asks for more than the room at the start
            np.minimum.at(least, holders[stops], state.loads[stops, :, 0])
        return np.stack([at_start - least, at_start], axis=1)

    def vehicle_for(self, task: int, candidates: list[bool]) -> int | None:
        """Return the one among these vehicles that would take a task for least, were it allowed to."""
        fleet = self._fleet._replace(allowed=np.tile(candidates, (len(self._fleet.allowed), 1)))
        return self._cheapest(fleet, task)[1]

    def price(self, task: int) -> float:
        """Return what a task would add at its cheapest position."""
        return self._cheapest(self._fleet, task)[0]

    def _cheapest(self, fleet: Fleet, task: int) -> tuple[float, int | None]:
        price, at, _ = cheapest_position(fleet, self._state, task, 0, len(fleet.vehicles))
        visits = self._state.visits
        return price, int(visits["vehicle"][at % (len(visits) // 2)]) if price < np.inf else None


@bare_kernel
def _find(fleet: Fleet, state: RouteState, task: int, amounts: Floats, vehicles: Indices) -> None:
    for vehicle in range(len(fleet.vehicles)):
        for limit in range(len(amounts)):
            if not may_serve(fleet, vehicle, task) or (
                limit < LOAD and not could_take(fleet, state, uint32(task), uint32(vehicle))
            ):
                continue
            stop = int64(fleet.nodes[task].delivery) if limit == DELIVERY_WINDOW else task
            if limit >= LOAD:
                given = fleet.capacity[vehicle, limit - LOAD]
            else:
                given = fleet.vehicles[vehicle].due if limit == FINISH else fleet.nodes[stop].closes
            if given == np.inf:  # as it is for "anywhere", where a single stop has its delivery
                continue
            while True:
                # Enough is taken off that neither the slack nor rounding lets the same position in again.
                value = (given + amounts[limit]) * (1 - 1e-12) - 3 * SLACK
                _set(
                    fleet,
                    state,
                    vehicle,
                    stop,
                    limit,
                    min(value, given + fleet.demand[task, limit - LOAD]) if limit >= LOAD else value,
                )
                position = cheapest_position(fleet, state, task, vehicle, vehicle + 1)
                if position[0] == np.inf:
                    break
                route = state.stops[: _with_task(fleet, state, task, position)]
                miss = _needed(fleet, route, vehicle, stop, limit) - given
                if not 0 < miss < amounts[limit]:
                    break
                amounts[limit], vehicles[limit] = miss, vehicle
            _set(fleet, state, vehicle, stop, limit, given)


@bare_kernel
def _set(fleet: Fleet, state: RouteState, vehicle: int, stop: int, limit: int, value: float) -> None:
    if limit < FINISH:
        fleet.nodes[stop].closes = value
        return
    if limit == FINISH:
        fleet.vehicles[vehicle].due = value
    else:
        fleet.capacity[vehicle, limit - LOAD] = value
    rewrite(fleet, state, vehicle, state.stops[: write_route(fleet, state, vehicle, int64(0))])
    forget(state)


@bare_step
def _with_task(fleet: Fleet, state: RouteState, task: int, position: Position) -> int:
    """Write out the route that would have the task at this position, and return its length."""
    at, count = start_of(fleet, state.visits[position[1]].vehicle), 0
    while True:
        for stop, after in ((task, position[1]), (int64(fleet.nodes[task].delivery), position[2])):
            if at == after:
                state.stops[count], count = stop, count + 1
        at = state.visits[at].next
        if not is_stop(fleet, at):
            return count
        state.stops[count], count = at, count + 1


@bare_step
def _needed(fleet: Fleet, route: Indices, vehicle: int, stop: int, limit: int) -> float:
    """Return the value that a limit must have for this route."""
    if limit >= LOAD:
        return peak_load(fleet, route, limit - LOAD)
    if limit == FINISH:
        return judge(fleet, vehicle, route)[2]
    here, clock = int64(fleet.vehicles[vehicle].origin), fleet.vehicles[vehicle].departs
    for visited in route:
        clock += leg(fleet, fleet.vehicles[vehicle].profile, here, visited)[1]
        if visited == stop:
            break
        here, clock = visited, serve(fleet, visited, clock)[0]
    return clock
