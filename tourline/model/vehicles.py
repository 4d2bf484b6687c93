"""A vehicle as a problem knows it: what it has done, and its terms with their defaults filled in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from tourline.model.plan import Notice, Route
from tourline.model.request import Break, Vehicle


class Halt(Struct, frozen=True, array_like=True):
    """When a break or a rest begins."""

    after: int  # the position of the visit before it; -1 if there is none
    id: str
    start_s: float


class Timing(Struct, frozen=True):
    """The choices that turn an order of stops into a timetable. All else is done as early as it may be."""

    leaves_s: float = 0.0
    halts: tuple[Halt, ...] = ()


class VehicleState(Struct, frozen=True, omit_defaults=True):
    """What one vehicle has done and is bound to do, by stop id. A fixed start is not listed."""

    visited: tuple[str, ...] = ()
    pinned: tuple[str, ...] = ()
    # Unvisited stops whose goods it took from its start. None: it has not left, or left with no plan.
    on_board: tuple[str, ...] | None = None
    missed: tuple[str, ...] = ()  # stops added after it left, while `on_board` is None
    spare_load: tuple[float, ...] = ()  # goods of removed stops, carried to the end
    reported_s: dict[str, float] = {}  # the `now_s` of each report, by the last stop that it named
    ended: bool = False
    own_start: bool = False  # its round trip began wherever its first visit is; see `Problem.ends_of`
    # From the plan that it followed, so that a later plan cannot rewrite the past.
    left_s: float | None = None
    paused: tuple[Halt, ...] = ()
    reloaded_s: dict[int, float] = {}  # like `reported_s`, but by position, as a depot may come up again


class DayState(Struct, frozen=True, omit_defaults=True):
    """What changes have left behind that concerns no single vehicle."""

    remarks: tuple[Notice, ...] = ()  # where this revision's reports differed from the plan


@dataclass(frozen=True)
class ResolvedVehicle:
    """A vehicle with its defaults filled in and its stops as indices.

    Its route is `start` (unless None), `visited`, `pinned`, free stops, `end` (unless None). With `closed`
    and no start, the route returns to whichever stop it begins at.
    """

    id: str
    start: int | None
    end: int | None
    closed: bool
    capacity: np.ndarray  # per kind of load; inf for no limit
    shift: tuple[float, float]
    skills: frozenset[str]
    fixed_cost: float
    visited: tuple[int, ...]
    pinned: tuple[int, ...]
    on_board: frozenset[int]  # unvisited stops that it must serve and may serve late
    takes_new_goods: bool  # whether stops with plain demand beyond `on_board` may be given to it
    missed: frozenset[int]  # but not these, whose goods came to its start after it had left
    spare_load: np.ndarray
    held_until_s: dict[int, float]  # by position in `head`: it leaves there no sooner. -1: before it sets out
    ended: bool  # it has reached its end and takes nothing more
    profile: int  # its place in `Problem.profiles`
    terms: Vehicle  # as the request gives it
    reloads: tuple[int, ...]  # the depots where it may reload
    left_s: float | None
    paused: tuple[Halt, ...]

    @property
    def head(self) -> tuple[int, ...]:
        """The part of the route that is already decided."""
        return (() if self.start is None else (self.start,)) + self.visited + self.pinned

    @property
    def history(self) -> tuple[int, ...]:
        """The part of the route that lies behind it, or the start where it stands."""
        return self.head[: len(self.head) - len(self.pinned)]

    @property
    def bound(self) -> frozenset[int]:
        """The stops that no plan can take from it."""
        return self.on_board.union(self.visited, self.pinned)

    @property
    def returns(self) -> bool:
        """Whether its route has an end to drive to."""
        return self.closed or self.end is not None

    @property
    def last_reload(self) -> int:
        """The position in `head` where its present trip began; -1 for its first trip."""
        return max(self.reloads_in(self.history), default=-1)

    def reloads_in(self, order: Sequence[int]) -> list[int]:
        """Return the positions of the reloads in a route that is given from its start, without its end."""
        first = int(self.start is not None)
        return [at for at in range(first, len(order) if self.reloads else 0) if order[at] in self.reloads]

    def limit(self, rule: str) -> float:
        """Return a limit such as `max_stops`; inf where there is none."""
        value = getattr(self.terms.reload if rule == "max_trips" else self.terms, rule, None)
        return math.inf if value is None else value

    def whole_order(self, free: Sequence[int]) -> list[int]:
        """Return the route from start to end that has these stops after its decided part."""
        order = [*self.head, *free]
        end = order[0] if self.closed and order else self.end
        return order if end is None else [*order, end]


def timing_of(route: Route, vehicle: ResolvedVehicle) -> Timing:
    first = route.visits[0]
    halts = (Halt(-1 if p.after_visit is None else p.after_visit, p.id, p.start_s) for p in route.breaks)
    return Timing((first.arrival_s if vehicle.start is None else first.departure_s) or 0.0, tuple(halts))


def windows_of(pause: Break) -> list[tuple[float, float]]:
    return [(float(opens), float(closes)) for opens, closes in pause.windows or [pause.window or [0, np.inf]]]


def first_start(pause: Break, time: float) -> float | None:
    """Return when a break can first start, from a time on; None if it is too late."""
    return next((max(time, opens) for opens, closes in windows_of(pause) if closes >= time), None)


def breaks_in_order(breaks: Sequence[Break], free_s: float) -> list[Break]:
    """Return breaks by their latest starts, or by their earliest if they all fit only so."""
    by_urgency = sorted(breaks, key=lambda each: (windows_of(each)[-1][1], windows_of(each)[0][0]))
    for order in (by_urgency, sorted(by_urgency, key=lambda each: windows_of(each)[0][0])):
        clock = free_s
        for pause in order:
            start = first_start(pause, clock)
            clock = math.inf if start is None else start + pause.duration_s
        if clock < math.inf:
            return order
    return by_urgency
