"""Planning with windows, loads, several vehicles or the rules of a working day."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from tourline.model.intake import read_request
from tourline.model.problem import Problem
from tourline.model.vehicles import VehicleState
from tourline.planner.draft import Draft
from tourline.planner.fleet.planning import Planner
from tourline.planner.run import Hooks, Run
from tourline.solver.budget import Budget
from tourline.solver.vrp.best import Best
from tourline.solver.vrp.instance import tasks_of
from tourline.solver.vrp.packing import Packer
from tourline.solver.vrp.rules import service_begins_at
from tourline.solver.vrp.search import Search
from tourline.solver.vrp.travel import legs


def plan_fleet(run: Run) -> Draft:
    return Planner(run).plan()


def warm_up(problem: Problem | None = None) -> None:
    """Compile or load the kernels. Those that few jobs need wait until a problem needs them."""
    _rehearse_search()
    if problem is None or problem.vehicle_states:
        _rehearse("on the road")
    if problem is None or problem.optional:
        _rehearse("optional")
    if problem is None or problem.is_working_day:
        _rehearse("working day")


@functools.cache
def _rehearse(case: str, method: str = "auto") -> Planner:
    last: dict[str, Any] = {"optional": {"skip_cost": 1}, "working day": {"ready_s": 1}}.get(case, {})
    stops = [{}, {"window": [0, 0], "demand": 1}, {"demand": 1}, {"demand": 1} | last]
    request = {"matrix": np.ones((4, 4)), "stops": stops, "vehicles": [{"capacity": 1}]}
    problem = read_request(request | {"options": {"method": method, "time_limit_s": 600}})
    if case == "on the road":
        problem = replace(problem, vehicle_states={"0": VehicleState(on_board=("1",))}, now_s=0.0)
    planner = Planner(Run(problem, Hooks()))
    dict(planner.plan().left_out)
    return planner


@functools.cache
def _rehearse_search() -> None:
    _rehearse("plain", "nearest_neighbour")
    planner = _rehearse("plain")
    fleet = planner.fleet._replace(timed=False)
    best = Best(fleet, planner.base, lambda *_: None)
    best.consider(planner.base, "local_sequence")
    Search(best, tasks_of(fleet), Budget.of(600, max_iterations=1), seed=0).improve()
    Packer(fleet, tasks_of(fleet), np.random.default_rng(0)).attempt()
    legs(fleet._replace(metric=0), 0, 0, 1)
    service_begins_at(fleet, 0, 0.0)
