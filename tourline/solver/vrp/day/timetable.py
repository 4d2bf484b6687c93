"""The timetable of a finished route: when it leaves, and when its driver pauses.

The search settles for a good departure. Here more are tried, so a route costs no more than the search said.
"""

import math
from typing import NamedTuple

import numpy as np

from tourline.solver.vrp.day.assess import assess, improves
from tourline.solver.vrp.day.pauses import BEGINS
from tourline.solver.vrp.day.terms import EARLY, FROM, LEFT, PLAIN, SHORTEST, Run
from tourline.solver.vrp.day.walk import walk
from tourline.solver.vrp.instance import NONE, Fleet, Floats, Indices, changed
from tourline.solver.vrp.travel import legs

_TICK = 1e-3  # departures are chosen to the millisecond
_MOST_STARTS = 24  # of each kind


class Timetable(NamedTuple):
    """Positions count from the route's first stop, with pinned stops below 0."""

    leaves: float
    ends: float
    pauses: list[tuple[int, int, float]]  # the position that it comes before, a break's number or REST, when
    begins: dict[int, float]


def timetable(fleet: Fleet, vehicle: int, route: Indices) -> Timetable:
    """A route that breaks rules gets the least late timetable found."""
    if not fleet.day.clocked:
        return Timetable(0.0, 0.0, [], {})
    walks = _Walks(fleet, vehicle, route)
    leaves = fleet.day.drivers["leaves"][vehicle]
    best = (
        walks.first
        if leaves in (LEFT, EARLY)
        else walks.latest(walks.shortest() if leaves == SHORTEST else walks.first)
    )
    return walks.written_out(best.leaves)


def earliest_timetable(fleet: Fleet, vehicle: int, route: Indices) -> Timetable:
    return timetable(_leaving_early(fleet), vehicle, route)


def _leaving_early(fleet: Fleet) -> Fleet:
    drivers = changed(fleet.day.drivers, leaves=np.minimum(fleet.day.drivers["leaves"], EARLY))
    return fleet._replace(day=fleet.day._replace(drivers=drivers))


class _Walks:
    def __init__(self, fleet: Fleet, vehicle: int, route: Indices) -> None:
        self._fleet, self._vehicle, self._route = fleet, vehicle, route
        self._driver = driver = fleet.day.drivers[vehicle]
        self._terms = fleet.day.drivers.view(np.recarray)[vehicle]
        self._nothing: Floats = fleet.day.traffic[:0]
        van, pinned = fleet.vehicles[vehicle], fleet.day.lists[driver["pinned_from"] : driver["pinned_to"]]
        target = route[0] if van["loops"] and len(route) else van["target"]
        path = np.concatenate([[driver["origin"]], pinned, route, [target]])
        durations = legs(fleet, van["profile"], path[:-1], path[1:])[1]
        self._usual = float(durations[np.isfinite(durations)].sum() * driver["pace"])
        first_trip = path[1 : 1 + len(pinned) + np.argmin(np.append(fleet.nodes["prize"][route], 0))]
        ready = fleet.day.stops["ready"][first_trip].max(initial=driver["free"])
        self._earliest = float(driver["left"] if driver["leaves"] == LEFT else ready)
        self._lenient = False
        self.first = self._at(self._earliest)
        if self.first.fault != NONE:
            self._lenient = True
            self.first = self._at(self._earliest)

    def _at(self, leaves: float, log: Floats | None = None) -> Run:
        times = self._earliest, float(leaves), self._usual
        log = self._nothing if log is None else log
        return walk(self._fleet, self._vehicle, self._route, *times, self._lenient, self._nothing, log)

    def _pushed(self, leaves: float) -> Run:
        """Return the walk that the search would choose, if it could leave no sooner."""
        run = assess(self._fleet, self._vehicle, self._route, float(leaves), self._lenient, self._nothing)
        return self._at(max(leaves, run.leaves))

    def shortest(self) -> Run:
        """Try to reach each later window, to miss each break and to keep out of each spell of traffic."""
        runs = [self.first, run := self._pushed(self._earliest)]
        while (
            run.fault == NONE
            and run.waited > _TICK
            and len(runs) < _MOST_STARTS
            and self._driver["timing"] != PLAIN
        ):
            runs.append(run := self._pushed(math.floor(run.leaves + min(run.slack, run.waited)) + 1))
        changes = self._fleet.day.traffic[:, FROM]
        changes = changes[changes > self._earliest][:_MOST_STARTS]
        breaks = self._fleet.day.breaks[self._driver["breaks_from"] : self._driver["breaks_to"]]
        busy = runs[0].ends - runs[0].leaves - runs[0].waited
        starts = np.concatenate([changes, changes - busy, breaks["closes"][breaks["required"] == 0] + 1])
        runs += map(self._pushed, np.sort(starts[starts > self._earliest]).tolist())
        best = runs[0]
        for run in runs[1:]:
            best = run if improves(self._terms, run, best) else best
        return best

    def latest(self, run: Run) -> Run:
        """Return the walk that leaves last, and is no worse and ends no later than this one."""

        def holds(leaves: float) -> Run | None:
            later = self._at(leaves)
            return later if later.ends <= run.ends + 1e-9 and improves(self._terms, later, run) else None

        best = (holds(run.leaves + min(run.slack, run.waited)) if run.waited else None) or run
        low, high = math.floor(best.leaves / _TICK) + 2, math.ceil(run.ends / _TICK)
        if run.fault != NONE or not (later := holds(round(low * _TICK, 3))):
            return best
        best = later
        while low + 1 < high:
            middle = (low + high) // 2
            later = holds(round(middle * _TICK, 3))
            best, low, high = (later, middle, high) if later else (best, low, middle)
        return best

    def written_out(self, leaves: float) -> Timetable:
        log = np.zeros((16 * (len(self._route) + 4), 4))
        while True:
            run = self._at(leaves, log)
            if log[0, 0] < len(log):
                break
            log = np.zeros((int(log[0, 0]) + 1, 4))
        entries, row = [], run.logged
        while row:
            row, position, what = map(int, (entry := log[row].tolist())[:3])
            entries.append((position, what, entry[3]))
        begins = {position: time for position, what, time in entries if what == BEGINS}
        return Timetable(leaves, run.ends, [each for each in entries[::-1] if each[1] != BEGINS], begins)
