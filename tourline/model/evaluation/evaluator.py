"""The one judge of plans. It shares no code with any search, and every plan's routes are made here."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from tourline.model.errors import BrokenPlan
from tourline.model.evaluation.schedule import add_loads, add_times
from tourline.model.plan import Number, Plan, Route, Visit, tidy
from tourline.model.problem import Duty, Problem

Orders = Mapping[str, Sequence[int] | np.ndarray]
Between = Callable[[int, int], list[int]]
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]


def evaluate(
    problem: Problem, orders: Orders, left_out: Collection[int] = (), between: Between | None = None
) -> tuple[list[Route], Number]:
    """Return the routes and their cost, or raise `BrokenPlan`.

    `orders` holds, by vehicle id, every stop from start to end; a round trip lists its start twice, and an
    unused vehicle is absent. With `closure`, `between` gives the stops passed on a leg.
    """
    routes, calls = [], np.zeros(len(problem.stops), dtype=np.int64)
    _require(set(orders) <= {duty.id for duty in problem.duties}, "a route belongs to no vehicle")
    for duty in problem.duties:
        order = np.asarray(orders.get(duty.id, ()), dtype=np.int64)
        if not len(order):
            _require(not (duty.visited or duty.pinned), f"vehicle {duty.id!r} has lost its history")
            continue
        _require(order.min() >= 0 and order.max() < len(calls), "a route visits a stop that does not exist")
        served = _served(duty, order)
        calls += np.bincount(served, minlength=len(calls))
        if not problem.is_tour:
            _check_duty(problem, duty, served.tolist())
        routes.append(_route(problem, duty, order, between, used=len(served) > 0))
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
    between = (lambda a, b: passed[a, b]) if problem.request.options.closure else None
    routes, cost = evaluate(problem, orders, [index[out.stop] for out in plan.unassigned], between)
    _require(cost == plan.cost, f"the plan says {plan.cost} but costs {cost}")
    _require([r.visits for r in routes] == [r.visits for r in plan.routes], "a visit's figures are wrong")
    _require(plan.lower_bound is None or plan.lower_bound <= cost, "the lower bound is above the cost")


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise BrokenPlan(otherwise)


def _served(duty: Duty, order: np.ndarray) -> np.ndarray:
    """Check a route's ends and history, and return the stops between its ends."""
    head, returns = duty.head, duty.closed or duty.end is not None
    _require(tuple(order[: len(head)]) == head, f"vehicle {duty.id!r} does not keep its start and history")
    if returns:
        end = order[0] if duty.closed else duty.end
        long_enough = len(order) > max(len(head), duty.closed)
        _require(order[-1] == end and long_enough, f"vehicle {duty.id!r} does not reach its end")
    return order[int(duty.start is not None) : len(order) - int(returns)]


def _check_duty(problem: Problem, duty: Duty, served: list[int]) -> None:
    position = {stop: at for at, stop in enumerate(served)}
    bound = {*duty.visited, *duty.pinned, *duty.on_board}
    _require(duty.on_board <= position.keys(), f"vehicle {duty.id!r} does not deliver its goods on board")
    for stop in position.keys() - bound:
        what = f"vehicle {duty.id!r} cannot take stop {problem.ids[stop]!r}"
        _require(not duty.ended, f"{what}: it has ended its route")
        _require(duty.skills.issuperset(problem.stops[stop].skills or ()), f"{what}: a skill is missing")
        _require(not problem.left_behind(duty, stop), f"{what}: the goods are not on board")
    for pickup, delivery in problem.pairs.items():
        if pickup in position or delivery in position:
            in_order = position.get(pickup, math.inf) < position.get(delivery, -1)
            _require(in_order, f"the pair picked up at {problem.ids[pickup]!r} is split or reversed")


def _route(problem: Problem, duty: Duty, order: np.ndarray, between: Between | None, used: bool) -> Route:
    stops = order.tolist()
    passed = [between(a, b) for a, b in pairwise(stops)] if between else []

    def legs(measure: Measure) -> list[float]:
        values = measure(order[:-1], order[1:]).tolist()
        for at, via in enumerate(passed):
            if via:
                path = np.array([stops[at], *via, stops[at + 1]])
                values[at] = math.fsum(measure(path[:-1], path[1:]))
        return [0.0, *values]

    costs = legs(problem.leg_costs)
    travel = math.fsum(costs)
    _require(math.isfinite(travel), f"vehicle {duty.id!r} uses an arc that does not exist")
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
        )
        for name, stop, cost in zip(
            map(problem.ids.__getitem__, stops), map(problem.stops.__getitem__, stops), costs, strict=True
        )
    ]
    for visit, via in zip(visits[1:], passed, strict=False):
        visit.via = [problem.ids[stop] for stop in via] or None
    history = len(duty.head) - len(duty.pinned)
    for visit in visits if duty.ended else visits[: history if duty.visited else 0]:
        visit.visited = True
    for visit in visits[history : len(duty.head)]:
        visit.pinned = True

    route = Route(duty.id, tidy(travel + (duty.fixed_cost if used else 0.0)), visits)
    if problem.by_road or problem.metric == "great_circle":
        route.distance_m = tidy(round(math.fsum(legs(problem.leg_distances)), 3))
    if problem.knows_durations and (problem.has_times or problem.matrix is None):
        driving_s = legs(problem.leg_durations)
        route.duration_s = tidy(round(math.fsum(driving_s), 3))
        if problem.has_times:
            add_times(problem, duty, stops, driving_s, visits)
    if problem.load_kinds:
        add_loads(problem, duty, stops, visits)
        if np.isfinite(duty.capacity).all():
            capacity = [tidy(amount) for amount in duty.capacity]
            route.capacity = capacity if isinstance(visits[0].load, list) else capacity[0]
    return route
