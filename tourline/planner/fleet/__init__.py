"""Planning with windows, loads or several vehicles: a first plan at once, then a proof or a search."""

import functools
from dataclasses import replace

import numpy as np

from tourline.model.errors import PlanFailed, quoted
from tourline.model.intake import read_request
from tourline.model.problem import Problem, VehicleState
from tourline.model.request import ANY
from tourline.planner.draft import Draft
from tourline.planner.fleet.instance import build_fleet, can_work
from tourline.planner.fleet.obstacles import Obstacles
from tourline.planner.fleet.reasons import LeftOut
from tourline.planner.run import Hooks, Run
from tourline.solver.budget import Budget
from tourline.solver.vrp import insertion
from tourline.solver.vrp.improvement import Best, improve
from tourline.solver.vrp.instance import (
    NO_STOPS,
    NONE,
    Indices,
    Routes,
    fits,
    merit,
    tasks_of,
    unserved,
)
from tourline.solver.vrp.proof import best_plan
from tourline.solver.vrp.reach import Reach
from tourline.solver.vrp.underway import Stranded, settle

# The most stops for which a proof is tried; its time and memory more than double with each.
PROOF_STOPS = {"auto": 10, "exact": 15}
_PROOF_STEPS = 2e9  # of the partition among vehicles, each about a nanosecond
# Time kept back for making the last plan: for each stop, and for each that is left out.
_CHECKING_S, _EXPLAINING_S = 8e-5, 5e-4


def plan_fleet(run: Run) -> Draft:
    return _Planner(run).plan()


def warm_up(problem: Problem | None = None) -> None:
    """Compile or load the kernels. Those for vehicles on the road wait until a problem has one."""
    _rehearse(on_the_road=False)
    if problem is None or problem.vehicle_states:
        _rehearse(on_the_road=True)


@functools.cache
def _rehearse(on_the_road: bool) -> None:
    stops = [{}, {"window": [0, 0], "demand": 1}, {"demand": 1}, {"demand": 1}]
    for method in ("nearest_neighbour", "auto"):
        request = {"matrix": np.ones((4, 4)), "stops": stops, "vehicles": [{"capacity": 1}]}
        problem = read_request(request | {"options": {"method": method, "time_limit_s": 600}})
        if on_the_road:
            problem = replace(problem, vehicle_states={"0": VehicleState(on_board=("1",))}, now_s=0.0)
        planner = _Planner(Run(problem, Hooks()))
        dict(planner.plan().left_out)
    improve(planner.best, np.concatenate(planner.best.routes), Budget.of(600, max_iterations=1), seed=0)


class _Planner:
    def __init__(self, run: Run) -> None:
        self.run, self.problem, self.options = run, run.problem, run.problem.request.options
        self.given = build_fleet(run.problem, run.network)
        self.previous = self._previous_routes()
        try:
            self.fleet, self.base = settle(self.given, self.previous)
        except Stranded as error:
            raise self._stranded(error.vehicle) from None
        self._check_lone_vehicle()
        self.obstacles = Obstacles(self.problem, self.fleet)
        self.best = Best(self.fleet, self.base, self._offer)
        self.draft: Draft

    def plan(self) -> Draft:
        method = self.options.method
        if method == "nearest_neighbour":
            self._build(insertion.nearest_neighbour, tasks_of(self.fleet), method)
            return self.draft
        order = insertion.insertion_order(self.fleet, self.options.order, self.run.seed)
        self._build(insertion.insert, order, "local_sequence")
        if method == "local_sequence" or self.options.max_iterations == 0:
            return self.draft

        waiting = unserved(self.fleet, self.best.routes)
        budget = self.run.budget.part(
            self.run.budget.remaining_s - _CHECKING_S * len(waiting) - _EXPLAINING_S * waiting.sum()
        )
        if budget.over():
            return self.draft
        tasks = np.array(
            [t for t in tasks_of(self.fleet) if not waiting[t] or not self.obstacles.rules_out(t)],
            dtype=np.int64,
        )
        if not self._prove(tasks, budget) and len(tasks) and not budget.over():
            # Where vehicles fill up, this is often the better plan to start from.
            self.best.consider(insertion.nearest_neighbour(self.fleet, self.base, tasks), "nearest_neighbour")
            improve(self.best, tasks, budget, self.run.seed)
        return self.draft

    def _build(self, builder: insertion.Builder, order: Indices, method: str) -> None:
        """Make the first plan. If it leaves stops out, try the other ways that may serve more."""
        fleet = self.fleet
        start = insertion.adopt(fleet, self.base, self.previous) if self.run.previous else self.base
        plans = [builder(fleet, start, order)]
        if self.options.method in ("auto", "exact"):
            # In the order given, scattered stops fill a vehicle before their neighbours come up.
            plans.append(builder(fleet, start, insertion.insertion_order(fleet, "nearest", 0)))
        if all(unserved(fleet, routes).any() for routes in plans):
            if not np.array_equal(worthiest := insertion.by_worth(fleet, order), order):
                plans.append(insertion.by_tiers(builder, fleet, self.base, worthiest))
            if self.obstacles.has_missing_arcs:
                plans.append(insertion.insert_across_missing_arcs(fleet, self.base, worthiest))
        self.best.consider(min(plans, key=functools.partial(merit, fleet)), method)

    def _prove(self, tasks: Indices, budget: Budget) -> bool:
        deliveries = self.fleet.delivery[tasks]
        stops = np.union1d(tasks, deliveries[deliveries != NONE])
        if len(stops) > PROOF_STOPS[self.options.method] or len(self.base) * 3 ** len(stops) > _PROOF_STEPS:
            return False
        # A proof that does not finish gives no plan, so some time is left for the search.
        routes = best_plan(self.fleet, stops, budget.part(0.8 * budget.remaining_s))
        if routes is None:
            return False
        self.best.consider(routes, "exact")
        # Where limits were widened for a late vehicle, other lateness might allow a better plan.
        on_time = np.array_equal(self.fleet.closes, self.given.closes) and np.array_equal(
            self.fleet.due + self.fleet.overtime, self.given.due
        )
        if on_time and not self._assumes_a_start():
            self.draft = replace(self.draft, method="exact", optimal=True)
        return True

    def _assumes_a_start(self) -> bool:
        """Whether a round trip that may begin anywhere was only tried from the first stop."""
        problem = self.problem
        return any(
            resolved.closed and not resolved.visited and (vehicle.start or problem.request.start) == ANY
            for vehicle, resolved in zip(problem.vehicles, problem.fleet, strict=True)
        )

    def _offer(self, routes: Routes, method: str) -> None:
        orders = {}
        for vehicle, (resolved, route) in enumerate(zip(self.problem.fleet, routes, strict=True)):
            if len(route) or self.fleet.underway[vehicle] or self._drives_alone():
                orders[resolved.id] = [
                    *resolved.head,
                    *route.tolist(),
                    *([] if resolved.end is None else [resolved.end]),
                ]
        self.draft = Draft(
            {key: order for key, order in orders.items() if order}, method, LeftOut(self.obstacles, routes)
        )
        self.run.offer(self.draft)

    def _drives_alone(self) -> bool:
        """Whether a lone vehicle goes from its start to its end with nothing to serve, as on a plain tour."""
        if len(self.base) > 1 or not can_work(self.problem, self.problem.fleet[0]):
            return False
        return fits(self.fleet._replace(underway=np.ones(1, dtype=bool)), 0, NO_STOPS)

    def _previous_routes(self) -> Routes:
        routes, free = [], self.given.worth > 0
        for resolved in self.problem.fleet:
            route = np.array([*dict.fromkeys(self.run.previous.get(resolved.id, ()))], dtype=np.int64)
            routes.append(route[free[route]])
            free[route] = False
        return routes

    def _check_lone_vehicle(self) -> None:
        fleet = self.fleet
        if len(self.base) == 1 and fleet.costs[fleet.origin[0], fleet.target[0]] == np.inf:
            reached, _ = Reach(fleet, straight=False).connected
            if not reached[fleet.target[0]]:
                raise self._stranded(0)

    def _stranded(self, vehicle: int) -> PlanFailed:
        resolved = self.problem.fleet[vehicle]
        goals = ["deliver its goods on board"] if resolved.on_board else []
        goals += [] if resolved.end is None else [f"reach its end {quoted(self.problem.ids[resolved.end])}"]
        return PlanFailed(f"no way was found for vehicle {quoted(resolved.id)} to {' and '.join(goals)}")
