"""From a problem to a checked plan: the library, the command line and the workers all come through here."""

from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType

from tourline.model.plan import Plan, Progress
from tourline.model.problem import Problem
from tourline.planner.run import Hooks, Run
from tourline.planner.snapping import require_ends_on_roads
from tourline.solver.clock import search_clock


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    progress: list[Progress]  # since the last call of `on_plan`
    finished: bool  # False where `should_stop` ended the search
    iterations: int = 0  # of a fleet's search


def plan_problem(problem: Problem, hooks: Hooks | None = None) -> Outcome:
    """Search until done, out of time or stopped. A road problem must come with its tables."""
    hooks = hooks or Hooks()
    require_ends_on_roads(problem)
    began = search_clock()
    planner = _planner(problem.is_tour)
    planner.warm_up(problem)
    if problem.request.options.closure:
        _warm_closure()
    # Loading and compiling kernels happens once, and is not charged to the time limit.
    run = Run(problem, replace(hooks, started=hooks.started + search_clock() - began))
    plan = run.finish(planner.plan_tour(run) if problem.is_tour else planner.plan_fleet(run))
    return Outcome(
        plan, run.progress, finished=plan.optimal or not run.interrupted, iterations=run.iterations
    )


def warm_up() -> None:
    """Compile or load every kernel, as a worker does before it takes work."""
    _planner(is_tour=True).warm_up(None)
    _planner(is_tour=False).warm_up(None)
    _warm_closure()


def _planner(is_tour: bool) -> ModuleType:
    """Import a planner on first use.

    Its `warm_up(problem)` readies the kernels that a problem needs, or all of them for None, and costs
    next to nothing when repeated.
    """
    return import_module("tourline.planner.tour" if is_tour else "tourline.planner.fleet")


def _warm_closure() -> None:
    import numpy as np

    from tourline.solver.closure import between, closure

    between(closure(np.ones((2, 2)))[1], 0, 1)
