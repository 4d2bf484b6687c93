"""How soon a stop can be reached, and how late it can be left, by any way through other stops."""

from functools import cached_property

import numpy as np

from tourline.solver.jit.kernel import bare_kernel
from tourline.solver.vrp.instance import NONE, SLACK, Flags, Fleet, Floats, Indices

_ARCS_TO_READ = 1e8  # over all the searches of one `Reach`; a tenth of a second or two


class Reach:
    """Lower bounds on times. On `straight` lines no detour is quicker, so one leg gives them exactly.

    Otherwise each takes a search; once too many have been made, a looser bound answers.
    """

    def __init__(self, fleet: Fleet, straight: bool) -> None:
        self._fleet, self.straight = fleet, straight
        self._searches_left = _ARCS_TO_READ / fleet.costs.size
        self._by_vehicles: dict[bytes, tuple[Floats, Floats]] = {}

    @cached_property
    def connected(self) -> tuple[Flags, Flags]:
        """Whether each node can be reached from a start at any time, and an end from it."""
        untimed = self._fleet._replace(closes=np.full_like(self._fleet.closes, np.inf))
        arrivals, overruns = self._search(untimed, np.ones_like(untimed.underway))
        return arrivals < np.inf, overruns < np.inf

    def bounds(self, vehicles: Flags, stop: int) -> tuple[float, float]:
        """Return these vehicles' earliest arrival, and how late the best would finish, leaving at time 0."""
        fleet = self._fleet
        if self.straight:
            arrivals = fleet.departs + fleet.durations[fleet.origin, stop]
            overruns = fleet.durations[stop, fleet.target] - _due(fleet)
            return arrivals[vehicles].min(), overruns[vehicles].min()
        if vehicles.tobytes() not in self._by_vehicles and self._searches_left <= 0:
            vehicles = np.ones_like(vehicles)
        if (key := vehicles.tobytes()) not in self._by_vehicles:
            self._by_vehicles[key] = self._search(fleet, vehicles)
        arrivals, overruns = self._by_vehicles[key]
        return arrivals[stop], overruns[stop]

    def arrival_from(self, origin: int, leaves: float, stop: int) -> float:
        fleet = self._fleet
        if self.straight:
            return leaves + fleet.durations[origin, stop]
        if self._searches_left <= 0:
            return leaves
        self._searches_left -= 1
        return earliest_arrivals(fleet, np.array([origin]), np.array([leaves]), fleet.worth > 0)[0][stop]

    @cached_property
    def _backwards(self) -> Floats:
        return np.ascontiguousarray(self._fleet.durations.T)

    def _search(self, fleet: Fleet, vehicles: Flags) -> tuple[Floats, Floats]:
        self._searches_left -= 2
        arrivals, before = earliest_arrivals(
            fleet, fleet.origin[vehicles], fleet.departs[vehicles], fleet.worth > 0
        )
        overruns = (self._backwards[fleet.target[vehicles]] - _due(fleet)[vehicles, None]).min(axis=0)
        always = np.full(len(overruns), np.inf)
        _spread(self._backwards, -always, always, fleet.service, fleet.worth > 0, overruns, before)
        return arrivals, overruns


def _due(fleet: Fleet) -> Floats:
    return np.minimum(fleet.due + fleet.overtime, np.finfo(float).max)


def earliest_arrivals(
    fleet: Fleet, origins: Indices, departs: Floats, through: Flags
) -> tuple[Floats, Indices]:
    """Return the earliest arrival at each node from any of these origins, and the stop before it."""
    arrivals = (departs[:, None] + fleet.durations[origins]).min(axis=0)
    before = np.full(len(arrivals), NONE)
    _spread(fleet.durations, fleet.opens, fleet.closes, fleet.service, through.copy(), arrivals, before)
    return arrivals, before


@bare_kernel
def _spread(
    durations: Floats,
    opens: Floats,
    closes: Floats,
    service: Floats,
    unseen: Flags,
    times: Floats,
    before: Indices,
) -> None:
    """Dijkstra's algorithm on a full matrix, passing only the `unseen` stops, within their windows. O(n²)."""
    while True:
        here, soonest = NONE, np.inf
        for stop in range(len(times)):
            if unseen[stop] and times[stop] < soonest:
                here, soonest = stop, times[stop]
        if here == NONE:
            return
        unseen[here] = False
        if soonest - closes[here] <= SLACK:
            leaves = max(soonest, opens[here]) + service[here]
            for stop in range(len(times)):
                if leaves + durations[here, stop] < times[stop]:
                    times[stop], before[stop] = leaves + durations[here, stop], here
