"""Improving a plan with PyVRP, while every plan that it reports is checked in the request's own numbers."""

import math
import time
from collections.abc import Callable

import numpy as np

from tourline.solver.budget import Budget
from tourline.solver.vrp.districts import DISTRICT_STOPS, District
from tourline.solver.vrp.handover import handed_over
from tourline.solver.vrp.insertion import adopt, fill
from tourline.solver.vrp.instance import Fleet, Indices, Routes, fits, merit, tasks_of, unserved
from tourline.solver.vrp.pyvrp_search import Engine

_WHOLE_STOPS = 400  # larger plans are improved a district at a time
_SWEEPS = 10  # how often each stop should be in a district
_ITERATIONS_PER_REPORT = 50
_ITERATIONS_PER_S = 2000  # a first guess, soon outweighed by the count; it sets how soon a search settles


class Best:
    """The best valid plan so far. No stop that it leaves out can be inserted into it."""

    def __init__(self, fleet: Fleet, routes: Routes, on_better: Callable[[Routes, str], object]) -> None:
        self.fleet, self.routes = fleet, routes
        self._on_better = on_better
        self._merit = (math.inf, math.inf)

    def consider(self, routes: Routes, method: str) -> None:
        changed = ((v, route) for v, route in enumerate(routes) if route is not self.routes[v])
        if not all(fits(self.fleet, vehicle, route) for vehicle, route in changed):
            routes = adopt(self.fleet, self.routes, routes)
        routes = fill(self.fleet, routes)
        if (found := merit(self.fleet, routes)) < self._merit:
            self.routes, self._merit = routes, found
            self._on_better(routes, method)

    def serves(self, tasks: Indices) -> bool:
        return not unserved(self.fleet, self.routes)[tasks].any()


class _Pace:
    """Counts iterations, and stops before a step that might run past the deadline."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self.iterations = budget, 0
        self._longest_s = 0.0
        self._began = self._last = time.perf_counter()

    @property
    def iterations_left(self) -> float:
        if self._budget.max_iterations is not None:
            return self._budget.max_iterations - self.iterations
        rate = (self.iterations + 0.1 * _ITERATIONS_PER_S) / (self._last - self._began + 0.1)
        return rate * self._budget.remaining_s

    def over(self) -> bool:
        now = time.perf_counter()
        self._longest_s, self._last = max(0.999 * self._longest_s, now - self._last), now
        return self.iterations_left <= 0 or self._budget.over() or self._budget.remaining_s < self._longest_s


def improve(best: Best, tasks: Indices, budget: Budget, seed: int) -> None:
    """Search over these tasks until the budget ends."""
    pace, fleet = _Pace(budget), best.fleet
    if (stops := np.count_nonzero(fleet.worth)) <= _WHOLE_STOPS:
        _search(best, tasks, pace, seed, math.inf)
        return
    rng = np.random.default_rng(seed)
    visits = _SWEEPS * stops / DISTRICT_STOPS
    while not pace.over():
        iterations = min(max((pace.iterations + pace.iterations_left) / visits, 10), 5000)
        district = District(fleet, best.routes, tasks, rng)
        local = Best(district.fleet, district.routes, lambda *_: None)
        _search(local, tasks_of(district.fleet), pace, int(rng.integers(2**32)), pace.iterations + iterations)
        if local.routes is not district.routes:
            best.consider(district.put_back(local.routes), "local_search")


def _search(best: Best, tasks: Indices, pace: _Pace, seed: int, until: float) -> None:
    """Search to serve the most; once every task is served, start afresh to search for cost alone."""
    best.consider(handed_over(best.fleet, best.routes), "local_search")
    if not best.serves(tasks):
        _run(best, tasks, pace, seed, until, optional=True)
    if best.serves(tasks):
        _run(best, tasks, pace, seed, until, optional=False)
    best.consider(handed_over(best.fleet, best.routes), "local_search")


def _run(best: Best, tasks: Indices, pace: _Pace, seed: int, until: float, optional: bool) -> None:
    if not len(tasks) or pace.iterations >= until or pace.over():
        return
    engine = Engine(best.fleet, tasks, best.routes, optional)

    def report() -> None:
        if (routes := engine.take_better()) is not None:
            best.consider(routes, "local_search")

    def stop() -> bool:
        # By iterations and not by the clock, so that load cannot change which plans are considered.
        if pace.iterations % _ITERATIONS_PER_REPORT == 1:
            report()
            if optional and best.serves(tasks):
                return True
        if pace.iterations >= until or pace.over():
            return True
        pace.iterations += 1
        return False

    engine.search(seed, min(until - pace.iterations, pace.iterations_left), stop)
    report()
