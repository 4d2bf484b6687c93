"""What keeps a stop out of every plan. Each test is a relaxation, so what it rules out is truly out."""

from typing import NamedTuple

import numpy as np

from tourline.model.errors import quoted
from tourline.model.problem import Problem
from tourline.planner.fleet.instance import can_work
from tourline.planner.fleet.wording import Wording, rounded_up
from tourline.solver.vrp.instance import NONE, SLACK, Flags, Fleet, allowed_vehicles
from tourline.solver.vrp.reach import Reach
from tourline.solver.vrp.rules import serves_alone, service_begins_at


class Reason(NamedTuple):
    code: str
    sentence: str


class Obstacles:
    def __init__(self, problem: Problem, fleet: Fleet) -> None:
        self.problem, self.fleet, self.words = problem, fleet, Wording(problem, fleet)
        self._reach = Reach(fleet, straight=problem.metric in ("euclidean", "great_circle"))
        self._found: dict[int, Reason | None] = {}

    def rules_out(self, task: int) -> Reason | None:
        if task not in self._found:
            self._found[task] = (
                self._no_way(task) or self._no_vehicle(task) or self._too_heavy(task) or self._too_late(task)
            )
        return self._found[task]

    def stops_of(self, task: int) -> list[int]:
        return (
            [task]
            if self.fleet.nodes["delivery"][task] == NONE
            else [task, int(self.fleet.nodes["delivery"][task])]
        )

    def skills_of(self, task: int) -> set[str]:
        return {skill for stop in self.stops_of(task) for skill in self.problem.stops[stop].skills or ()}

    def able(self, task: int) -> Flags:
        return allowed_vehicles(self.fleet, task) & (self.fleet.demand[task] <= self.fleet.capacity).all(
            axis=1
        )

    def serves_alone(self, task: int) -> Flags:
        """Return which vehicles could take this task, and be on time, if they had no other."""
        able = np.empty(len(self.fleet.vehicles), dtype=bool)
        serves_alone(self.fleet, np.array(self.stops_of(task)), able)
        return able

    def _called(self, task: int, stop: int) -> str:
        return "it" if self.fleet.nodes["delivery"][task] == NONE else self.words.stop(stop)

    def _no_way(self, task: int) -> Reason | None:
        for stop in self.stops_of(task) if self.fleet.missing_cost else ():
            reached, left = self._reach.connected
            it = self._called(task, stop)
            if not reached[stop]:
                return Reason("unreachable", f"no way leads to {it} from a vehicle's start")
            if not left[stop]:
                return Reason("unreachable", f"no way leads from {it} to a vehicle's end")
        return None

    def _no_vehicle(self, task: int) -> Reason | None:
        if allowed_vehicles(self.fleet, task).any():
            return None
        skills = self.skills_of(task)
        skilled = [resolved for resolved in self.problem.fleet if skills <= resolved.skills]
        if not skilled:
            names = " and ".join(quoted(skill) for skill in sorted(skills))
            if len(skills) == 1:
                return Reason("skills", f"needs the skill {names}; no vehicle has it")
            return Reason("skills", f"needs the skills {names}; no vehicle has them all")
        every = "every vehicle with its skills" if skills else "every vehicle"
        if all(resolved.ended for resolved in skilled):
            return Reason("no_room", f"{every} has ended its route")
        if any(can_work(self.problem, resolved) for resolved in skilled):
            return Reason("no_room", f"its goods are at the start, and {every} that could take them has left")
        return Reason("window", f"{every} that is free has a shift outside the window of its start or end")

    def _too_heavy(self, task: int) -> Reason | None:
        if self.able(task).any():
            return None
        fleet, load = self.fleet, self.words.load
        allowed, demand = allowed_vehicles(fleet, task), fleet.demand[task]
        which = "vehicle" if allowed.all() else "vehicle that may serve it"
        for kind in np.flatnonzero(demand > fleet.capacity[allowed].max(axis=0)).tolist():
            largest = np.flatnonzero(allowed)[fleet.capacity[allowed, kind].argmax()]
            needs, room = load(demand[kind], kind), load(fleet.capacity[largest, kind] - SLACK, kind)
            has = "has room for" if fleet.vehicles["underway"][largest] else "carries"
            return Reason("capacity", f"needs {needs}; the largest {which} {has} {room}")
        kinds = np.flatnonzero(demand[: self.problem.load_kinds]).tolist()
        needs = " and ".join(load(demand[kind], kind) for kind in kinds)
        return Reason("capacity", f"needs {needs}; no {which} carries all of that")

    def _too_late(self, task: int) -> Reason | None:
        if not self.problem.has_windows or self.serves_alone(task).any():
            return None
        fleet, time, able = self.fleet, self.words.time, self.able(task)
        leaves = 0.0
        for stop in self.stops_of(task):
            it = self._called(task, stop)
            at = "" if fleet.nodes["delivery"][task] == NONE else f" at {it}"
            arrives, overrun = self._reach.bounds(able, stop)
            if stop != task:
                arrives = max(arrives, self._reach.arrival_from(task, leaves, stop))
            if arrives == np.inf:
                return Reason("window", f"no vehicle that may serve {it} has a way there that is on time")
            if overrun == np.inf:
                return Reason(
                    "unreachable", f"no way leads from {it} to the end of a vehicle that may serve it"
                )
            if arrives - fleet.nodes["closes"][stop] > 2 * SLACK:
                earliest = f"the earliest arrival{at} is {time(rounded_up(arrives))}"
                return Reason(
                    "window", f"{earliest} and its window closes at {time(fleet.nodes['closes'][stop])}"
                )
            leaves = service_begins_at(fleet, stop, float(arrives)) + fleet.nodes["service"][stop]
            if leaves + overrun > 2 * SLACK:
                ends = f"service{at} ends at {time(rounded_up(leaves))} at the earliest"
                must = f"a vehicle must leave by {time(-overrun)}" if overrun <= 0 else "no vehicle has time"
                return Reason("window", f"{ends}, and {must} to finish its route on time")
        if self._reach.straight:
            return Reason("window", "the vehicles that can be there in time cannot then finish on time")
        return None
