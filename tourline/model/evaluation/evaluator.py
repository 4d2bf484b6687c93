"""The one judge of plans. It shares no code with any search, and every plan's routes are made here."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from tourline.model.errors import BrokenPlan
from tourline.model.evaluation.schedule import add_loads, add_times
from tourline.model.plan import Number, Plan, Route, Visit, tidy
from tourline.model.problem import Problem, ResolvedVehicle

Orders = Mapping[str, Sequence[int] | np.ndarray]
Between = Callable[[int, int], list[int]]
Measure = Callable[[np.ndarray, np.ndarray, int], np.ndarray]


def evaluate(
    problem: Problem, orders: Orders, left_out: Collection[int] = (), betweens: Sequence[Between | None] = ()
) -> tuple[list[Route], Number]:
    """Return the routes and their cost, or raise `BrokenPlan`.

    `orders` holds, by vehicle id, every stop from start to end; a round trip lists its start twice, and an
    unused vehicle is absent. With `closure`, `betweens` gives for each profile the stops passed on a leg.
    """
    routes, calls = [], np.zeros(len(problem.stops), dtype=np.int64)
    _require(set(orders) <= {vehicle.id for vehicle in problem.fleet}, "a route belongs to no vehicle")
    for vehicle in problem.fleet:
        order = np.asarray(orders.get(vehicle.id, ()), dtype=np.int64)
        if not len(order):
            _require(not (vehicle.visited or vehicle.pinned), f"vehicle {vehicle.id!r} has lost its history")
            continue
        _require(order.min() >= 0 and order.max() < len(calls), "a route visits a stop that does not exist")
        served = _served(vehicle, order)
        np.add.at(calls, served, 1)
        if not problem.is_tour:
            _check_vehicle(problem, vehicle, served.tolist())
        between = betweens[vehicle.profile] if betweens else None
        routes.append(_route(problem, vehicle, order, between, used=len(served) > 0))
    calls += np.bincount(np.array([*left_out, *problem.depots], dtype=np.int64), minlength=len(calls))
    for stop in np.flatnonzero(calls != 1):
        raise BrokenPlan(f"stop {problem.ids[stop]!r} is accounted for {calls[stop]} times")
    return routes, tidy(math.fsum(route.cost for route in routes))


def check(problem: Problem, plan: Plan) -> None:
    """Raise `BrokenPlan` unless a finished plan is valid and says what the request's numbers say."""
    index = problem.index
    named = [visit.stop for route in plan.routes for visit in route.visits] + [
        u.stop for u in plan.unassigned
    ]
    _require(set(named) <= index.keys(), "the plan names a stop that does not exist")
    orders = {route.vehicle: [index[visit.stop] for visit in route.visits] for route in plan.routes}
    passed = {
        (index[before.stop], index[visit.stop]): [index[stop] for stop in visit.via or ()]
        for route in plan.routes
        for before, visit in pairwise(route.visits)
    }
    betweens = [lambda a, b: passed[a, b]] * len(problem.profiles) if problem.request.options.closure else []
    routes, cost = evaluate(problem, orders, [index[out.stop] for out in plan.unassigned], betweens)
    _require(cost == plan.cost, f"the plan says {plan.cost} but costs {cost}")
    _require([r.visits for r in routes] == [r.visits for r in plan.routes], "a visit's figures are wrong")
    _require(plan.lower_bound is None or plan.lower_bound <= cost, "the lower bound is above the cost")


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise BrokenPlan(otherwise)


def _served(vehicle: ResolvedVehicle, order: np.ndarray) -> np.ndarray:
    """Check a route's ends and history, and return the stops between its ends."""
    head, returns = vehicle.head, vehicle.closed or vehicle.end is not None
    _require(tuple(order[: len(head)]) == head, f"vehicle {vehicle.id!r} does not keep its start and history")
    if returns:
        end = order[0] if vehicle.closed else vehicle.end
        long_enough = len(order) > max(len(head), vehicle.closed)
        _require(order[-1] == end and long_enough, f"vehicle {vehicle.id!r} does not reach its end")
    return order[int(vehicle.start is not None) : len(order) - int(returns)]


def _check_vehicle(problem: Problem, vehicle: ResolvedVehicle, served: list[int]) -> None:
    position = {stop: at for at, stop in enumerate(served)}
    bound = {*vehicle.visited, *vehicle.pinned, *vehicle.on_board}
    _require(
        vehicle.on_board <= position.keys(), f"vehicle {vehicle.id!r} does not deliver its goods on board"
    )
    for stop in position.keys() - bound:
        skills = problem.stops[stop].skills
        if vehicle.ended:
            fault = "it has ended its route"
        elif skills and not vehicle.skills.issuperset(skills):
            fault = "a skill is missing"
        elif problem.left_behind(vehicle, stop):
            fault = "the goods are not on board"
        else:
            continue
        raise BrokenPlan(f"vehicle {vehicle.id!r} cannot take stop {problem.ids[stop]!r}: {fault}")
    for stop in served if problem.pairs else ():
        if (pickup := problem.pickups.get(stop, stop)) in problem.pairs:
            in_order = position.get(pickup, math.inf) < position.get(problem.pairs[pickup], -1)
            _require(in_order, f"the pair picked up at {problem.ids[pickup]!r} is split or reversed")


def _route(
    problem: Problem, vehicle: ResolvedVehicle, order: np.ndarray, between: Between | None, used: bool
) -> Route:
    stops = order.tolist()
    passed = [between(a, b) for a, b in pairwise(stops)] if between else []

    def legs(measure: Measure) -> list[float]:
        values = measure(order[:-1], order[1:], vehicle.profile).tolist()
        for at, via in enumerate(passed):
            if via:
                path = np.array([stops[at], *via, stops[at + 1]])
                values[at] = math.fsum(measure(path[:-1], path[1:], vehicle.profile))
        return [0.0, *values]

    costs = legs(problem.leg_costs)
    travel = math.fsum(costs)
    _require(math.isfinite(travel), f"vehicle {vehicle.id!r} uses an arc that does not exist")
    visits = [
        Visit(
            name,
            int(cost) if cost.is_integer() else cost,
            stop.name,
            stop.lat,
            stop.lon,
            stop.x,
            stop.y,
            stop.data,
            address=stop.address,
        )
        for name, stop, cost in zip(
            map(problem.ids.__getitem__, stops), map(problem.stops.__getitem__, stops), costs, strict=True
        )
    ]
    for visit, via in zip(visits[1:], passed, strict=False):
        visit.via = [problem.ids[stop] for stop in via] or None
    history = len(vehicle.head) - len(vehicle.pinned)
    for visit in visits if vehicle.ended else visits[: history if vehicle.visited else 0]:
        visit.visited = True
    for visit in visits[history : len(vehicle.head)]:
        visit.pinned = True

    route = Route(vehicle.id, tidy(travel + (vehicle.fixed_cost if used else 0.0)), visits)
    if problem.by_road or problem.metric == "great_circle":
        route.distance_m = tidy(round(math.fsum(legs(problem.leg_distances)), 3))
    if problem.knows_durations and (problem.has_times or problem.matrix is None):
        driving_s = legs(problem.leg_durations)
        route.duration_s = tidy(round(math.fsum(driving_s), 3))
        if problem.has_times:
            add_times(problem, vehicle, stops, driving_s, visits)
    if problem.load_kinds:
        add_loads(problem, vehicle, stops, visits)
        if np.isfinite(vehicle.capacity).all():
            capacity = [tidy(amount) for amount in vehicle.capacity]
            route.capacity = capacity if isinstance(visits[0].load, list) else capacity[0]
    return route
