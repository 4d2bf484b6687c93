"""From a problem to a fleet's arrays: history is folded into where and when each vehicle sets out."""

import numpy as np

from tourline.model.errors import PlanFailed, quoted
from tourline.model.evaluation.schedule import loads_along
from tourline.model.problem import Problem, ResolvedVehicle
from tourline.planner.network import Network
from tourline.solver.vrp.instance import NONE, SLACK, Flags, Fleet, Floats, Indices

_RELATIVE_SLACK = 2e-14


def is_underway(resolved: ResolvedVehicle) -> bool:
    return bool(resolved.visited or resolved.pinned or resolved.on_board or resolved.ended)


def can_work(problem: Problem, resolved: ResolvedVehicle) -> bool:
    """Return whether a vehicle may be given stops: it has not ended, and its ends are open in its shift."""
    if is_underway(resolved):
        return not resolved.ended
    if resolved.start is not None and resolved.shift[0] > problem.windows[resolved.start, 1]:
        return False
    if resolved.end is None or resolved.closed:
        return True
    return problem.windows[resolved.end, 0] + problem.service_s[resolved.end] - resolved.shift[1] <= SLACK


def build_fleet(problem: Problem, network: Network) -> Fleet:
    fleet, anywhere = problem.fleet, len(problem.stops)
    costs = np.pad(network.costs, (0, 1))
    timed = problem.has_windows and network.durations is not network.costs
    durations = np.pad(network.durations, (0, 1)) if timed else costs

    worth = np.array([*(stop.priority + 1 for stop in problem.stops), 0])
    worth[[*problem.depots, *(stop for resolved in fleet for stop in resolved.head)]] = 0
    owner, delivery, pickup = np.full((3, anywhere + 1), NONE)
    for vehicle, resolved in enumerate(fleet):
        owner[list(resolved.on_board)] = vehicle
    demand = np.pad(problem.demands, ((0, 1), (0, 0)))
    for first, second in problem.pairs.items():
        demand[second] = demand[first]
        if worth[first]:  # otherwise it is on board, and is delivered like any other load
            delivery[first], pickup[second] = second, first
    demand[worth == 0] = 0
    from_start = demand.any(axis=1) & (owner == NONE) & (delivery == NONE) & (pickup == NONE)
    demand, capacity = _loads(problem, demand, from_start)

    working = np.array([can_work(problem, resolved) for resolved in fleet])
    allowed = _skilled(problem, delivery, pickup) & working & (worth > 0)[:, None]
    allowed[from_start] &= [resolved.takes_new_goods for resolved in fleet]
    for vehicle, resolved in enumerate(fleet):
        allowed[list(resolved.missed), vehicle] = False
    allowed[owner != NONE] = owner[owner != NONE, None] == np.arange(len(fleet))
    return Fleet(
        costs=costs,
        durations=durations,
        opens=np.append(problem.windows[:, 0], 0.0),
        closes=np.append(problem.windows[:, 1], np.inf),
        service=np.append(problem.service_s, 0.0),
        demand=demand,
        delivery=delivery,
        pickup=pickup,
        worth=worth,
        owner=owner,
        allowed=allowed,
        origin=np.array([resolved.head[-1] if resolved.head else anywhere for resolved in fleet]),
        departs=np.array([_departure(problem, resolved, durations) for resolved in fleet], dtype=np.float64),
        target=np.array([anywhere if resolved.end is None else resolved.end for resolved in fleet]),
        due=np.array([_due(problem, resolved) for resolved in fleet], dtype=np.float64),
        overtime=np.zeros(len(fleet)),
        capacity=capacity,
        # A vehicle that has served a stop, or must, pays its fixed cost whatever is decided now.
        fixed_cost=np.array(
            [0.0 if is_underway(resolved) else resolved.fixed_cost for resolved in fleet], dtype=np.float64
        ),
        underway=np.array([is_underway(resolved) for resolved in fleet]),
    )


def _skilled(problem: Problem, delivery: Indices, pickup: Indices) -> Flags:
    """Return nodes × vehicles: who has the skills for a stop and for its partner."""
    skilled = np.ones((len(delivery), len(problem.fleet)), dtype=bool)
    holders: dict[str, Flags] = {}
    for at, stop in enumerate(problem.stops):
        for skill in stop.skills or ():
            if skill not in holders:
                holders[skill] = np.array([skill in resolved.skills for resolved in problem.fleet])
            skilled[at] &= holders[skill]
    return skilled & skilled[np.maximum(delivery, pickup)]


def _loads(problem: Problem, demand: Floats, from_start: Flags) -> tuple[Floats, Floats]:
    """Return the demands, and each vehicle's room for them.

    Goods loaded at the start also ride along the decided part of a route. Where a vehicle is fuller there
    than at that part's end, each kind of load gets a second column that counts those goods alone.
    """
    room, room_at_start, fuller = [], [], False
    for resolved in problem.fleet:
        capacity = resolved.capacity * (1 + _RELATIVE_SLACK) + SLACK
        loads = loads_along(problem, resolved, [*resolved.head, *resolved.on_board])[: len(resolved.head) + 1]
        room.append(np.maximum(capacity - resolved.spare_load, loads[-1] - resolved.spare_load + SLACK / 2))
        room_at_start.append(np.maximum(capacity - loads.max(axis=0), 0.0))
        fuller |= resolved.takes_new_goods and bool((loads > loads[-1]).any())
    if not fuller:
        return demand, np.array(room)
    return np.hstack([demand, demand * from_start[:, None]]), np.hstack([room, room_at_start])


def _departure(problem: Problem, resolved: ResolvedVehicle, durations: Floats) -> float:
    """Return when a vehicle leaves the decided part of its route."""
    head, clock = resolved.head, max(resolved.shift[0], resolved.held_until_s.get(-1, 0.0))
    for at, stop in enumerate(head):
        leg = durations[head[at - 1], stop] if at else 0.0
        if leg == np.inf:
            legs = f"from {quoted(problem.ids[head[at - 1]])} to {quoted(problem.ids[stop])}"
            raise PlanFailed(f"vehicle {quoted(resolved.id)} is to drive {legs}, and there is no such arc")
        begins = max(clock + leg, problem.windows[stop, 0])
        clock = max(begins + problem.service_s[stop], resolved.held_until_s.get(at, 0.0))
    return clock


def _due(problem: Problem, resolved: ResolvedVehicle) -> float:
    """Return the latest arrival at a vehicle's end. Being there before it opens cannot help."""
    if resolved.end is None:
        return resolved.shift[1]
    opens, closes = problem.windows[resolved.end]
    if resolved.closed:
        return min(closes, resolved.shift[1])
    return max(opens, min(closes, resolved.shift[1] - problem.service_s[resolved.end]))
