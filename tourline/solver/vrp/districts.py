"""Cuts a few hundred neighbouring stops out of a large plan, to be improved alone and put back.

One step of PyVRP's search cannot be interrupted, and on thousands of stops it takes seconds.
"""

import numpy as np

from tourline.solver.vrp.gaps import gaps_of
from tourline.solver.vrp.instance import NONE, Fleet, Indices, Routes, unserved

DISTRICT_STOPS = 160
_PIECE_STOPS = 80  # of one route
_WAITING_TASKS = 20
_IDLE_VEHICLES = 3


class District:
    """The pieces of route nearest to a random task, as a fleet of their own.

    Where a piece is not a whole route, its vehicle is under way from the stop before it to the stop after it.
    """

    def __init__(self, fleet: Fleet, routes: Routes, tasks: Indices, rng: np.random.Generator) -> None:
        centre = rng.choice(tasks)
        distance = np.minimum(fleet.costs[centre], fleet.costs[:, centre])
        self._whole = routes
        self._pieces = _nearest_pieces(routes, distance, rng)
        served = [routes[vehicle][piece] for vehicle, piece in self._pieces.items()]
        waiting = tasks[unserved(fleet, routes)[tasks]]
        waiting = waiting[np.argsort(distance[waiting], kind="stable")[: 3 * _WAITING_TASKS]]
        waiting = rng.permutation(waiting)[:_WAITING_TASKS]
        deliveries = fleet.delivery[waiting]
        stops = np.concatenate([*served, waiting, deliveries[deliveries != NONE]])

        fleet = self._cut(_only(fleet, stops, served, list(self._pieces)), fleet)
        vehicles = np.array(list(self._pieces))
        ends = [fleet.origin[vehicles], fleet.target[vehicles], [len(distance) - 1]]
        self._nodes = np.unique(np.concatenate([stops, *ends]))
        self.fleet = _renumbered(fleet, self._nodes, vehicles)
        self.routes = [np.searchsorted(self._nodes, route) for route in served]

    def put_back(self, routes: Routes) -> Routes:
        whole = list(self._whole)
        for (vehicle, piece), route in zip(self._pieces.items(), routes, strict=True):
            before, after = whole[vehicle][: piece.start], whole[vehicle][piece.stop :]
            whole[vehicle] = np.concatenate([before, self._nodes[route], after])
        return whole

    def _cut(self, fleet: Fleet, whole: Fleet) -> Fleet:
        """Give each cut route's vehicle the ends, the time and the room that its piece has."""
        cut = {v: piece for v, piece in self._pieces.items() if len(self._whole[v]) > _PIECE_STOPS}
        if not cut:
            return fleet
        gaps = gaps_of(whole, self._whole)
        names = ("origin", "departs", "target", "due", "overtime", "capacity", "fixed_cost", "underway")
        fleet = fleet._replace(**{name: getattr(fleet, name).copy() for name in names})
        for vehicle, piece in cut.items():
            route = self._whole[vehicle]
            stops, last = route[piece], route[piece.stop - 1]
            fleet.underway[vehicle], fleet.fixed_cost[vehicle] = True, 0.0
            if piece.start:
                fleet.origin[vehicle] = route[piece.start - 1]
                fleet.departs[vehicle] = gaps.leaves[route[piece.start - 1]]
            if piece.stop < len(route):
                fleet.target[vehicle], fleet.overtime[vehicle] = route[piece.stop], 0.0
                fleet.due[vehicle] = min(gaps.latest[last], gaps.due[last] - gaps.rest[last])
            spare = whole.capacity[vehicle] - gaps.peak[route[-1]]
            fleet.capacity[vehicle] = _peak(fleet, stops) + spare
        return fleet


def _nearest_pieces(routes: Routes, distance: np.ndarray, rng: np.random.Generator) -> dict[int, slice]:
    used = [vehicle for vehicle, route in enumerate(routes) if len(route)]
    idle = [vehicle for vehicle, route in enumerate(routes) if not len(route)]
    pieces = dict.fromkeys(rng.permutation(idle)[:_IDLE_VEHICLES].tolist(), slice(0, 0))
    # The noise lets other routes meet when the same centre comes up again.
    nearness = [distance[routes[vehicle]].min() * rng.uniform(1, 2) for vehicle in used]
    count = 0
    for at in np.argsort(nearness, kind="stable"):
        route = routes[used[at]]
        first = max(0, min(int(distance[route].argmin()) - _PIECE_STOPS // 2, len(route) - _PIECE_STOPS))
        pieces[used[at]] = slice(first, min(len(route), first + _PIECE_STOPS))
        count += min(len(route), _PIECE_STOPS)
        if count >= DISTRICT_STOPS:
            break
    return pieces


def _only(fleet: Fleet, stops: Indices, served: Routes, vehicles: list[int]) -> Fleet:
    """Leave only these stops to decide. One whose partner is elsewhere keeps its vehicle, without load."""
    inside = np.zeros(len(fleet.worth), dtype=bool)
    inside[stops] = True
    partner = np.maximum(fleet.delivery, fleet.pickup)
    parted = inside & (partner != NONE) & ~inside[partner]
    owner, allowed = np.where(inside, fleet.owner, NONE), fleet.allowed & (inside & ~parted)[:, None]
    for vehicle, route in zip(vehicles, served, strict=True):
        kept = route[parted[route]]
        owner[kept], allowed[kept, vehicle] = vehicle, True
    intact = inside & ~parted
    return fleet._replace(
        worth=fleet.worth * inside,
        demand=fleet.demand * intact[:, None],
        delivery=np.where(intact, fleet.delivery, NONE),
        pickup=np.where(intact, fleet.pickup, NONE),
        owner=owner,
        allowed=allowed,
    )


def _peak(fleet: Fleet, route: Indices) -> np.ndarray:
    demand, picked_up = fleet.demand[route], fleet.delivery[route] != NONE
    at_start = demand[~picked_up & (fleet.pickup[route] == NONE)].sum(axis=0)
    return at_start + np.where(picked_up[:, None], demand, -demand).cumsum(axis=0).max(axis=0, initial=0)


def _renumbered(fleet: Fleet, nodes: Indices, vehicles: Indices) -> Fleet:
    # One entry more than needed, so that NONE maps to NONE.
    node_at, vehicle_at = np.full(len(fleet.worth) + 1, NONE), np.full(len(fleet.origin) + 1, NONE)
    node_at[nodes], vehicle_at[vehicles] = np.arange(len(nodes)), np.arange(len(vehicles))
    by_node = ("opens", "closes", "service", "demand", "worth")
    by_vehicle = ("departs", "due", "overtime", "capacity", "fixed_cost", "underway")
    return Fleet(
        costs=fleet.costs[np.ix_(nodes, nodes)],
        durations=fleet.durations[np.ix_(nodes, nodes)],
        delivery=node_at[fleet.delivery[nodes]],
        pickup=node_at[fleet.pickup[nodes]],
        owner=vehicle_at[fleet.owner[nodes]],
        allowed=fleet.allowed[np.ix_(nodes, vehicles)],
        origin=node_at[fleet.origin[vehicles]],
        target=node_at[fleet.target[vehicles]],
        **{name: getattr(fleet, name)[nodes] for name in by_node},
        **{name: getattr(fleet, name)[vehicles] for name in by_vehicle},
    )
