"""The evaluator's clock and scales: times and loads along one route, from the request's own numbers."""

import numpy as np

from tourline.model.errors import BrokenPlan
from tourline.model.plan import Number, Visit, tidy
from tourline.model.problem import Problem, ResolvedVehicle

# Sums of decimals miss by rounding alone (0.1 + 0.2 > 0.3), so a limit may be passed by this much.
ROUNDING = 1e-9


def _shown(value: float) -> Number:
    return int(value) if value % 1 == 0 else tidy(round(float(value), 9))


def add_times(
    problem: Problem, vehicle: ResolvedVehicle, order: list[int], driving_s: list[float], visits: list[Visit]
) -> None:
    """Set each visit's times, leaving as early as may be. `driving_s[k]` leads to visit k.

    The closing visit of a round trip has no service and no waiting. The shift's end bounds the last
    departure.
    """
    decided = len(vehicle.head)
    in_progress = problem.now_s is not None or bool(
        vehicle.visited or vehicle.pinned or vehicle.on_board or vehicle.ended
    )
    clock = max(vehicle.shift[0], vehicle.held_until_s.get(-1, 0.0))
    spans, service_s = problem.windows[order].tolist(), problem.service_s[order].tolist()
    for at, (stop, visit) in enumerate(zip(order, visits, strict=True)):
        last = at == len(order) - 1
        closing = last and vehicle.closed
        arrival = clock + driving_s[at]
        opens, closes = spans[at]
        if len(several := problem.stops[stop].windows or ()) > 1:
            windows = [(float(first), float(final)) for first, final in several]
            opens, closes = next((each for each in windows if arrival - each[1] <= ROUNDING), windows[-1])
            visit.windows = [[tidy(first), tidy(final)] for first, final in windows]
        if closing and vehicle.start is None:  # the first stop was served then, and its window is past
            opens, closes, visit.windows = 0.0, np.inf, None
        begins = arrival if closing else max(arrival, opens)
        clock = begins if closing else begins + service_s[at]
        late = max(begins - closes, clock - vehicle.shift[1] if last else 0.0)
        clock = max(clock, vehicle.held_until_s.get(at, 0.0))
        if late > ROUNDING:
            excused = (
                at < decided or stop in vehicle.on_board or (last and (vehicle.end is not None or closing))
            )
            if not (in_progress and excused):
                raise BrokenPlan(f"vehicle {vehicle.id!r} is {late:g} s late at stop {visit.stop!r}")
            visit.late_s = _shown(late)
        visit.arrival_s, visit.wait_s, visit.departure_s = (
            _shown(arrival),
            _shown(begins - arrival),
            _shown(clock),
        )
        if closes < np.inf:
            visit.window = [tidy(opens), tidy(closes)]


def loads_along(problem: Problem, vehicle: ResolvedVehicle, order: list[int]) -> np.ndarray:
    """Return the load before the first visit, then on leaving each one."""
    calls = order[:-1] if len(order) > 1 and order[-1] == order[0] else order  # a round trip's end is no call
    changes = np.zeros((len(order) + 1, problem.load_kinds))
    changes[1 : len(calls) + 1] = -problem.demands[calls]
    from_start = np.ones(len(changes), dtype=bool)
    pickup_of = {problem.pairs[stop]: stop for stop in calls if stop in problem.pairs}
    for at, stop in enumerate(calls if pickup_of else (), start=1):
        if stop in problem.pairs:
            changes[at], from_start[at] = problem.demands[stop], False
        elif stop in pickup_of:
            changes[at], from_start[at] = -problem.demands[pickup_of[stop]], False
    changes[0] = vehicle.spare_load - changes[from_start].sum(axis=0)
    return np.cumsum(changes, axis=0)


def overloaded(vehicle: ResolvedVehicle, loads: np.ndarray) -> bool:
    return bool((loads > vehicle.capacity * (1 + 1e-13) + ROUNDING).any())


def add_loads(problem: Problem, vehicle: ResolvedVehicle, order: list[int], visits: list[Visit]) -> None:
    loads = loads_along(problem, vehicle, order)
    if overloaded(vehicle, loads):
        raise BrokenPlan(f"vehicle {vehicle.id!r} carries {loads.max(axis=0)}, above its {vehicle.capacity}")
    for visit, load in zip(visits, np.maximum(loads[1:], 0.0).tolist(), strict=True):
        visit.load = [_shown(amount) for amount in load] if problem.loads_are_lists else _shown(load[0])
