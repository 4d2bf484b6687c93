"""Why each stop is left out, and the one change that would let it in.

A reason that `Obstacles` gives holds for every plan. A change is named only when the plan, as it stands, has
a place for the stop with that one obstacle.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from tourline.model.errors import quoted
from tourline.planner.fleet.instance import can_work
from tourline.planner.fleet.obstacles import Obstacles, Reason
from tourline.solver.vrp.gaps import LOAD, NOTHING, WINDOW, Gaps, find_places, gaps_of, no_places
from tourline.solver.vrp.instance import NONE, SLACK, Floats, Routes, unserved


class LeftOut(Mapping[int, tuple[str, str]]):
    """The stops that a plan leaves out. Sentences are written on demand: most plans are never shown."""

    def __init__(self, obstacles: Obstacles, routes: Routes) -> None:
        self._obstacles, self._routes = obstacles, routes
        self._fleet, self._words = obstacles.fleet, obstacles.words
        self._reasons: dict[int, Reason | None] = dict.fromkeys(
            np.flatnonzero(unserved(self._fleet, routes)).tolist()
        )
        self._places = no_places()

    def __iter__(self) -> Iterator[int]:
        return iter(self._reasons)

    def __len__(self) -> int:
        return len(self._reasons)

    def __getitem__(self, stop: int) -> Reason:
        reason = self._reasons[stop]
        if reason is None:
            pickup = int(self._fleet.pickup[stop])
            if pickup == NONE:
                reason = self._explain(stop)
            else:
                code, sentence = self[pickup]
                reason = Reason(code, f"left out with its pickup {self._words.stop(pickup)}: {sentence}")
            self._reasons[stop] = reason
        return reason

    @cached_property
    def _gaps(self) -> Gaps:
        return gaps_of(self._fleet, self._routes)

    def _explain(self, task: int) -> Reason:
        obstacles = self._obstacles
        reason = obstacles.rules_out(task)
        change = self._looser_limit(task) or self._new_skill(task)
        if reason is None:
            alone = obstacles.serves_alone(task) & ~self._fleet.underway
            reason = self._crowded_out(task)
            if change is None and alone.any():
                change = f"one more vehicle like {quoted(obstacles.problem.fleet[alone.argmax()].id)}"
        return Reason(reason.code, reason.sentence + (f"; {change} would let it in" if change else ""))

    def _looser_limit(self, task: int) -> str | None:
        find_places(self._fleet, self._gaps, task, self._fleet.allowed[task], True, self._places)
        changes = (self._words.change(task, self._places, obstacle) for obstacle in range(WINDOW, LOAD + 1))
        return min(filter(None, changes), default=(0.0, None))[1]

    def _new_skill(self, task: int) -> str | None:
        problem, skills = self._obstacles.problem, self._obstacles.skills_of(task)
        if not skills:
            return None
        one_short = [
            len(skills - resolved.skills) == 1
            and can_work(problem, resolved)
            and not problem.left_behind(resolved, task)
            for resolved in problem.fleet
        ]
        find_places(self._fleet, self._gaps, task, np.array(one_short), False, self._places)
        if self._places.amount[NOTHING] == np.inf:
            return None
        vehicle = int(self._places.vehicle[NOTHING])
        [skill] = skills - problem.fleet[vehicle].skills
        return f"giving {self._words.vehicle(vehicle)} the skill {quoted(skill)}"

    @cached_property
    def _room(self) -> Floats:
        """By vehicle and kind, the most that is free anywhere on its route, and what is free at its start."""
        loads = [
            self._gaps.load[np.append(route, len(self._fleet.worth) + vehicle)]
            for vehicle, route in enumerate(self._routes)
        ]
        return (
            self._fleet.capacity[:, None] - SLACK - np.array([(load.min(axis=0), load[-1]) for load in loads])
        )

    def _crowded_out(self, task: int) -> Reason:
        fleet, words, able = self._fleet, self._words, self._obstacles.able(task)
        room = self._room[able, int(fleet.delivery[task] == NONE)].max(axis=0)
        for kind in np.flatnonzero(fleet.demand[task] > room + SLACK).tolist():
            needs, free = words.load(fleet.demand[task, kind], kind), words.load(room[kind], kind)
            return Reason(
                "no_room", f"needs {needs}; beside the stops served, no vehicle has room for more than {free}"
            )
        limited = np.isfinite(fleet.capacity[able][:, fleet.demand[task] > 0]).any()
        lacks = ["the time"] * self._obstacles.problem.has_windows + ["the room"] * bool(limited)
        if not lacks:
            return Reason("unreachable", "no route was found that takes it in without a missing arc")
        lacks += ["the arcs"] * self._obstacles.has_missing_arcs
        sentence = f"beside the stops served, no vehicle has {' and '.join(lacks)} to serve it"
        if fleet.closes[task] < np.inf:
            sentence += f" between {words.time(fleet.opens[task])} and {words.time(fleet.closes[task])}"
        return Reason("no_room", sentence)
