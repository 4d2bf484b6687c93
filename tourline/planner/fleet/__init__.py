"""Planning with windows, loads or several vehicles: a first plan at once, then a proof or a search."""

import functools
import math
import time
from dataclasses import replace

import numpy as np

from tourline.model.errors import PlanFailed, quoted
from tourline.model.intake import read_request
from tourline.model.problem import Problem, VehicleState
from tourline.planner.draft import Draft
from tourline.planner.fleet.instance import build_fleet, can_work
from tourline.planner.fleet.obstacles import Obstacles
from tourline.planner.fleet.reasons import LeftOut
from tourline.planner.run import Hooks, Run
from tourline.solver.budget import Budget
from tourline.solver.vrp import construction
from tourline.solver.vrp.assignment import sent_home
from tourline.solver.vrp.best import Best
from tourline.solver.vrp.instance import NO_STOPS, NONE, Indices, Routes, changed, tasks_of, unserved
from tourline.solver.vrp.packing import Packer
from tourline.solver.vrp.proof import best_plan
from tourline.solver.vrp.reach import Reach
from tourline.solver.vrp.rules import fits, objective, service_begins_at
from tourline.solver.vrp.search import Search
from tourline.solver.vrp.travel import legs
from tourline.solver.vrp.underway import Stranded, settle

# The most stops for which a proof is tried; its time and memory more than double with each.
PROOF_STOPS = {"auto": 10, "exact": 15}
_PROOF_STEPS = 2e9  # of the partition among vehicles, each about a nanosecond
_ORDERED_STOPS = 5000  # with more, a second first plan would hold up the search
# Time kept back for making the last plan: for each stop, and for each that is left out.
_CHECKING_S, _EXPLAINING_S = 4e-6, 3e-4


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
    fleet = planner.fleet._replace(timed=False)
    best = Best(fleet, planner.base, lambda *_: None)
    best.consider(planner.base, "local_sequence")
    Search(best, tasks_of(fleet), Budget.of(600, max_iterations=1), seed=0).improve()
    Packer(fleet, tasks_of(fleet), np.random.default_rng(0)).attempt()
    legs(fleet._replace(metric=0), 0, 0, 1)
    service_begins_at(fleet, 0, 0.0)


class _Planner:
    def __init__(self, run: Run) -> None:
        self.run, self.problem, self.options = run, run.problem, run.problem.request.options
        self.given = build_fleet(run.problem, run.networks, run.objective)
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
        method, run = self.options.method, self.run
        if method == "nearest_neighbour":
            self._build(construction.nearest_neighbour, tasks_of(self.fleet), method)
            return self.draft
        order = construction.insertion_order(self.fleet, self.options.order, run.seed)
        self._build(construction.insert, order, "local_sequence")
        if method == "local_sequence" or self.options.max_iterations == 0:
            return self.draft

        waiting, tasks = unserved(self.fleet, self.best.routes), tasks_of(self.fleet)
        spare_s = run.budget.remaining_s
        budget = run.budget.part(
            spare_s - _CHECKING_S * len(waiting) - min(_EXPLAINING_S * waiting.sum(), spare_s / 10)
        )
        if budget.over():
            return self.draft
        hopeless = [task for task in tasks[waiting[tasks]].tolist() if self.obstacles.rules_out(task)]
        tasks = np.setdiff1d(tasks, hopeless, assume_unique=True)
        if self._prove(tasks, budget) or not len(tasks) or self._as_planned() or budget.over():
            return self.draft
        search = Search(self.best, tasks, budget, run.seed, run.threads)
        if run.objective.homes:
            search.settle()
        else:
            search.improve()
        run.iterations = search.iterations
        return self.draft

    def _build(self, builder: construction.Builder, order: Indices, method: str) -> None:
        """Make the first plan. If it leaves stops out, try the other ways that may serve more."""
        fleet = self.fleet
        start = construction.adopt(fleet, self.base, self.previous) if self.run.previous else self.base
        began, budget = time.perf_counter(), self.run.budget
        plans = [builder(fleet, start, order)]
        hurried = budget.max_iterations is None and 0 < budget.remaining_s < 30 * (
            time.perf_counter() - began
        )
        if (
            self.options.method in ("auto", "exact")
            and 1 < unserved(fleet, start).sum() <= _ORDERED_STOPS
            and not hurried
        ):
            # In the order given, scattered stops fill a vehicle before their neighbours come up.
            plans.append(builder(fleet, start, construction.insertion_order(fleet, "nearest", 0)))
        if all(unserved(fleet, routes).any() for routes in plans):
            if not np.array_equal(dearest := construction.by_prize(fleet, order), order):
                plans.append(construction.by_tiers(builder, fleet, self.base, dearest))
            if fleet.missing_cost:
                plans.append(construction.insert_across_missing_arcs(fleet, self.base, dearest))
        self.best.consider(min(plans, key=functools.partial(objective, fleet)), method)

    def _on_time(self) -> bool:
        """Whether no limit had to be widened for a vehicle that is late."""
        return np.array_equal(self.fleet.nodes, self.given.nodes) and np.array_equal(
            self.fleet.vehicles, self.given.vehicles
        )

    def _as_planned(self) -> bool:
        """Whether all that has happened is that drivers followed the last plan, and are still on time."""
        before, problem = self.run.before, self.problem
        if before is None or not (problem.vehicle_states or problem.now_s is not None) or not self._on_time():
            return False
        planned = {route.vehicle: [visit.stop for visit in route.visits] for route in before.routes}
        now = {vehicle: [problem.ids[stop] for stop in order] for vehicle, order in self.draft.orders.items()}
        out = {problem.ids[stop] for stop in self.draft.left_out}
        return planned == now and out == {
            each.stop for each in before.unassigned if each.stop in problem.index
        }

    def _prove(self, tasks: Indices, budget: Budget) -> bool:
        fleet, deliveries = self.fleet, self.fleet.nodes["delivery"][tasks]
        count = len(tasks) + np.count_nonzero(deliveries != NONE)
        if count > PROOF_STOPS[self.options.method] or len(self.base) * 3 ** int(count) > _PROOF_STEPS:
            return False
        stops, free = np.union1d(tasks, deliveries[deliveries != NONE]), fleet._replace(move_cost=0.0)
        # A proof that does not finish gives no plan, so some time is left for the search.
        budget = budget.part(0.8 * budget.remaining_s)
        if (cheapest := best_plan(free, stops, budget)) is None:
            return False
        if not self._as_planned():
            self.best.consider(cheapest, "exact")
            if objective(fleet, sent_home(fleet, cheapest, self.best.classes)) > objective(free, cheapest):
                self.best.consider(best_plan(fleet, stops, budget) or cheapest, "exact")
        # A plan that spares drivers a move may cost more. So may one whose lateness has been chosen.
        least, found = (objective(free._replace(haste=0.0), each) for each in (cheapest, self.best.routes))
        if self._on_time() and found[0] == least[0] and math.isclose(found[1], least[1], rel_tol=1e-9):
            self.draft = replace(self.draft, method="exact", optimal=True)
        return True

    def _offer(self, routes: Routes, method: str) -> None:
        orders, underway = {}, self.fleet.vehicles["underway"].tolist()
        for resolved, route, busy in zip(self.problem.fleet, routes, underway, strict=True):
            if (len(route) or busy or self._drives_alone()) and (order := [*resolved.head, *route.tolist()]):
                end = order[0] if resolved.closed else resolved.end
                orders[resolved.id] = order if end is None else [*order, end]
            elif (busy or self._drives_alone()) and resolved.end is not None:
                orders[resolved.id] = [resolved.end]
        self.draft = Draft(orders, method, LeftOut(self.obstacles, routes))
        self.run.offer(self.draft)

    def _drives_alone(self) -> bool:
        """Whether a lone vehicle goes from its start to its end with nothing to serve, as on a plain tour."""
        if len(self.base) > 1 or not can_work(self.problem, self.problem.fleet[0]):
            return False
        return fits(self.fleet._replace(vehicles=changed(self.fleet.vehicles, underway=True)), 0, NO_STOPS)

    def _previous_routes(self) -> Routes:
        routes, free = [], self.given.nodes["prize"] > 0
        for resolved in self.problem.fleet:
            route = NO_STOPS
            if resolved.id in self.run.previous:
                route = np.array([*dict.fromkeys(self.run.previous[resolved.id])], dtype=np.int64)
                route, free[route] = route[free[route]], False
            routes.append(route)
        return routes

    def _check_lone_vehicle(self) -> None:
        fleet, driver = self.fleet, self.fleet.vehicles[0]
        if len(self.base) == 1 and fleet.missing_cost:
            reached, _ = Reach(fleet, straight=False).connected
            if not reached[driver["target"]]:
                raise self._stranded(0)

    def _stranded(self, vehicle: int) -> PlanFailed:
        resolved = self.problem.fleet[vehicle]
        end = resolved.head[0] if resolved.closed and resolved.head else resolved.end
        goals = ["deliver its goods on board"] if resolved.on_board else []
        goals += [] if end is None else [f"reach its end {quoted(self.problem.ids[end])}"]
        return PlanFailed(f"no way was found for vehicle {quoted(resolved.id)} to {' and '.join(goals)}")
