"""The one place that speaks to PyVRP: a fleet as its data, and its search from a given plan."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvrp
from pyvrp import Activity, ActivityType, CostEvaluator, Solution
from pyvrp.search import OPERATORS, LocalSearch, compute_neighbours

from tourline.solver.vrp.instance import (
    NO_STOPS,
    NONE,
    Fleet,
    Indices,
    Routes,
    task_worth,
    vehicle_classes,
    widened,
)
from tourline.solver.vrp.penalties import Penalties
from tourline.solver.vrp.scaling import whole_numbers

_UNLIMITED = np.iinfo(np.int64).max
_MAX_PRIZE_UNIT = 2**42  # times 101, for thousands of stops, is still a 64-bit number
_PRIZE_ARCS = 4  # a stop is worth this many of the longest arc, beside the fixed costs
_ITERATIONS_PER_HISTORY = 60


class Engine:
    """Some tasks in PyVRP's terms. With `optional` each earns a prize; otherwise all are required."""

    def __init__(self, fleet: Fleet, tasks: Indices, start: Routes, optional: bool) -> None:
        # Rounding must not make the plan to start from a late one.
        self._fleet = fleet = widened(whole_numbers(fleet), start)
        self._start, self._watcher = start, _Watcher()
        self._classes = vehicle_classes(fleet)
        singles, pickups = tasks[fleet.delivery[tasks] == NONE], tasks[fleet.delivery[tasks] != NONE]
        self._stops = {
            ActivityType.CLIENT: singles.tolist(),
            ActivityType.PICKUP: pickups.tolist(),
            ActivityType.DELIVERY: fleet.delivery[pickups].tolist(),
        }
        exists = np.isfinite(fleet.costs)
        longest = max(1.0, fleet.costs.max(where=exists, initial=0))
        # A missing arc is longer than any route may be.
        self._max_distance = _UNLIMITED if exists.all() else int(len(exists) * longest)
        self._missing_cost = 0.0 if exists.all() else 2.0 * self._max_distance
        durations: Any = fleet.durations.astype(np.int64)
        distances: Any = np.where(exists, fleet.costs, self._missing_cost).astype(np.int64)
        prize_unit = min(_PRIZE_ARCS * longest + 2 * fleet.fixed_cost.max(), _MAX_PRIZE_UNIT)
        self._prize_unit = int(prize_unit) if optional else 0
        depots = np.union1d(fleet.origin, fleet.target).tolist()
        self._data = pyvrp.ProblemData(
            [pyvrp.Location(0, 0)] * len(distances),
            [self._client(stop) for stop in singles],
            [pyvrp.Depot(node) for node in depots],
            [self._vehicle_type(vehicles, depots, distances) for vehicles in self._classes],
            [distances],
            [durations],
            shipments=[self._shipment(stop) for stop in pickups],
        )

    def search(self, seed: int, iterations: float, stop: Callable[[], bool]) -> None:
        """Iterate until `stop`. The fewer `iterations` are expected, the sooner the search settles."""
        data = self._data
        search = LocalSearch(data, pyvrp.RandomNumberGenerator(seed=seed), compute_neighbours(data))
        for operator in OPERATORS:
            if operator.supports(data):
                search.add_operator(operator(data))
        manager: Any = _Manager(Penalties(self._fleet, self._prize_unit, self._missing_cost, iterations))
        history = int(min(max(iterations / _ITERATIONS_PER_HISTORY, 1), 1000))
        params = pyvrp.IteratedLocalSearchParams(history_length=history, callbacks=self._watcher)
        algorithm = pyvrp.IteratedLocalSearch(data, manager, search, self._solution(self._start), params)
        algorithm.run(lambda _: stop(), collect_stats=False)

    def take_better(self) -> Routes | None:
        """Return the best feasible plan so far, unless it has been returned before."""
        solution, self._watcher.unseen = self._watcher.unseen, None
        if solution is None:
            return None
        routes, spare = [NO_STOPS] * len(self._start), [iter(vehicles) for vehicles in self._classes]
        for route in solution.routes():
            stops = [self._stops[visit.type][visit.idx] for visit in route if not visit.is_depot()]
            routes[next(spare[route.vehicle_type()])] = np.array(stops, dtype=np.int64)
        return routes

    def _solution(self, routes: Routes) -> Solution:
        activities = {
            stop: Activity(kind, at) for kind, stops in self._stops.items() for at, stop in enumerate(stops)
        }
        used = [
            pyvrp.Route(self._data, [activities[stop] for stop in routes[vehicle].tolist()], kind)
            for kind, vehicles in enumerate(self._classes)
            for vehicle in vehicles
            if len(routes[vehicle])
        ]
        return Solution(self._data, used)

    def _terms(self, task: np.int64) -> dict[str, Any]:
        required = not self._prize_unit or self._fleet.owner[task] != NONE
        prize = 0 if required else self._prize_unit * int(task_worth(self._fleet, np.array(task)))
        return {"prize": prize, "required": bool(required)}

    def _times(self, stop: np.int64) -> tuple[int, int, int]:
        fleet = self._fleet
        return int(fleet.opens[stop]), _limit(fleet.closes[stop]), int(fleet.service[stop])

    def _client(self, stop: np.int64) -> pyvrp.Client:
        opens, closes, service = self._times(stop)
        load = _integers(self._fleet.demand[stop])
        return pyvrp.Client(int(stop), load, [], service, opens, closes, **self._terms(stop))

    def _shipment(self, pickup: np.int64) -> pyvrp.Shipment:
        delivery, load = self._fleet.delivery[pickup], _integers(self._fleet.demand[pickup])
        first, (opens, closes, service) = self._times(pickup), self._times(delivery)
        second = (opens, max(closes, first[0]), service)
        return pyvrp.Shipment(int(pickup), int(delivery), *first, *second, load, **self._terms(pickup))

    def _vehicle_type(self, vehicles: list[int], depots: list[int], distances: Indices) -> pyvrp.VehicleType:
        fleet, vehicle = self._fleet, vehicles[0]
        origin, target = fleet.origin[vehicle], fleet.target[vehicle]
        # PyVRP charges an empty route nothing, but a vehicle under way drives home anyway.
        saved = distances[origin, target] if fleet.underway[vehicle] else 0
        return pyvrp.VehicleType(
            len(vehicles),
            _integers(fleet.capacity[vehicle]),
            depots.index(origin),
            depots.index(target),
            fixed_cost=int(fleet.fixed_cost[vehicle] - saved),
            tw_early=int(fleet.departs[vehicle]),
            tw_late=_limit(max(fleet.due[vehicle] + fleet.overtime[vehicle], fleet.departs[vehicle])),
            max_distance=self._max_distance,
        )


class _Watcher(pyvrp.IteratedLocalSearchCallbacks):
    """Ranks solutions by what they serve before what they cost, where PyVRP adds the two up."""

    def __init__(self) -> None:
        self.unseen: Solution | None = None
        self._least = (_UNLIMITED, _UNLIMITED)

    def on_iteration(self, current: Solution, candidate: Solution, best: Solution, _: CostEvaluator) -> None:
        self.on_best(candidate)

    def on_best(self, best: Solution) -> None:
        if best.is_feasible():
            merit = (best.uncollected_prizes(), best.distance() + best.fixed_vehicle_cost())
            if merit < self._least:
                self._least, self.unseen = merit, best


class _Manager:
    """Stands in for PyVRP's `PenaltyManager`, of which the search uses these two methods."""

    def __init__(self, penalties: Penalties) -> None:
        self._penalties = penalties
        self._update()

    def cost_evaluator(self) -> CostEvaluator:
        return self._evaluator

    def register(self, solution: Solution) -> None:
        if self._penalties.note([*solution.excess_load(), solution.time_warp(), solution.excess_distance()]):
            self._update()

    def _update(self) -> None:
        *loads, lateness, distance = self._penalties.prices.tolist()
        self._evaluator = CostEvaluator(loads, lateness, distance)


def _limit(time: float) -> int:
    return int(time) if np.isfinite(time) else _UNLIMITED


def _integers(amounts: np.ndarray) -> list[int]:
    return amounts.astype(np.int64).tolist()
