"""From a problem to a fleet's arrays: history is folded into where and when each vehicle sets out."""

import numpy as np

from tourline.model.errors import PlanFailed, quoted
from tourline.model.evaluation.schedule import loads_along
from tourline.model.problem import Duty, Problem
from tourline.planner.network import Network
from tourline.solver.vrp.instance import NONE, SLACK, Flags, Fleet, Floats, Indices

_RELATIVE_SLACK = 2e-14


def is_underway(duty: Duty) -> bool:
    return bool(duty.visited or duty.pinned or duty.on_board or duty.ended)


def can_work(problem: Problem, duty: Duty) -> bool:
    """Return whether a vehicle may be given stops: it has not ended, and its ends are open in its shift."""
    if is_underway(duty):
        return not duty.ended
    if duty.start is not None and duty.shift[0] > problem.windows[duty.start, 1]:
        return False
    if duty.end is None or duty.closed:
        return True
    return problem.windows[duty.end, 0] + problem.service_s[duty.end] - duty.shift[1] <= SLACK


def build_fleet(problem: Problem, network: Network) -> Fleet:
    duties, anywhere = problem.duties, len(problem.stops)
    costs = np.pad(network.costs, (0, 1))
    timed = problem.has_windows and network.durations is not network.costs
    durations = np.pad(network.durations, (0, 1)) if timed else costs

    worth = np.array([*(stop.priority + 1 for stop in problem.stops), 0])
    worth[[*problem.depots, *(stop for duty in duties for stop in duty.head)]] = 0
    owner, delivery, pickup = np.full((3, anywhere + 1), NONE)
    for vehicle, duty in enumerate(duties):
        owner[list(duty.on_board)] = vehicle
    demand = np.pad(problem.demands, ((0, 1), (0, 0)))
    for first, second in problem.pairs.items():
        demand[second] = demand[first]
        if worth[first]:  # otherwise it is on board, and is delivered like any other load
            delivery[first], pickup[second] = second, first
    demand[worth == 0] = 0
    from_start = demand.any(axis=1) & (owner == NONE) & (delivery == NONE) & (pickup == NONE)
    demand, capacity = _loads(problem, demand, from_start)

    working = np.array([can_work(problem, duty) for duty in duties])
    allowed = _skilled(problem, delivery, pickup) & working & (worth > 0)[:, None]
    allowed[from_start] &= [duty.takes_new_goods for duty in duties]
    for vehicle, duty in enumerate(duties):
        allowed[list(duty.missed), vehicle] = False
    allowed[owner != NONE] = owner[owner != NONE, None] == np.arange(len(duties))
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
        origin=np.array([duty.head[-1] if duty.head else anywhere for duty in duties]),
        departs=np.array([_departure(problem, duty, durations) for duty in duties], dtype=np.float64),
        target=np.array([anywhere if duty.end is None else duty.end for duty in duties]),
        due=np.array([_due(problem, duty) for duty in duties], dtype=np.float64),
        overtime=np.zeros(len(duties)),
        capacity=capacity,
        # A vehicle that has served a stop, or must, pays its fixed cost whatever is decided now.
        fixed_cost=np.array(
            [0.0 if is_underway(duty) else duty.fixed_cost for duty in duties], dtype=np.float64
        ),
        underway=np.array([is_underway(duty) for duty in duties]),
    )


def _skilled(problem: Problem, delivery: Indices, pickup: Indices) -> Flags:
    """Return nodes × vehicles: who has the skills for a stop and for its partner."""
    skilled = np.ones((len(delivery), len(problem.duties)), dtype=bool)
    holders: dict[str, Flags] = {}
    for at, stop in enumerate(problem.stops):
        for skill in stop.skills or ():
            if skill not in holders:
                holders[skill] = np.array([skill in duty.skills for duty in problem.duties])
            skilled[at] &= holders[skill]
    return skilled & skilled[np.maximum(delivery, pickup)]


def _loads(problem: Problem, demand: Floats, from_start: Flags) -> tuple[Floats, Floats]:
    """Return the demands, and each vehicle's room for them.

    Goods loaded at the start also ride along the decided part of a route. Where a vehicle is fuller there
    than at that part's end, each kind of load gets a second column that counts those goods alone.
    """
    room, room_at_start, fuller = [], [], False
    for duty in problem.duties:
        capacity = duty.capacity * (1 + _RELATIVE_SLACK) + SLACK
        loads = loads_along(problem, duty, [*duty.head, *duty.on_board])[: len(duty.head) + 1]
        room.append(np.maximum(capacity - duty.spare_load, loads[-1] - duty.spare_load + SLACK / 2))
        room_at_start.append(np.maximum(capacity - loads.max(axis=0), 0.0))
        fuller |= duty.takes_new_goods and bool((loads > loads[-1]).any())
    if not fuller:
        return demand, np.array(room)
    return np.hstack([demand, demand * from_start[:, None]]), np.hstack([room, room_at_start])


def _departure(problem: Problem, duty: Duty, durations: Floats) -> float:
    """Return when a vehicle leaves the decided part of its route."""
    head, clock = duty.head, max(duty.shift[0], duty.held_until_s.get(-1, 0.0))
    for at, stop in enumerate(head):
        leg = durations[head[at - 1], stop] if at else 0.0
        if leg == np.inf:
            legs = f"from {quoted(problem.ids[head[at - 1]])} to {quoted(problem.ids[stop])}"
            raise PlanFailed(f"vehicle {quoted(duty.id)} is to drive {legs}, and there is no such arc")
        begins = max(clock + leg, problem.windows[stop, 0])
        clock = max(begins + problem.service_s[stop], duty.held_until_s.get(at, 0.0))
    return clock


def _due(problem: Problem, duty: Duty) -> float:
    """Return the latest arrival at a vehicle's end. Being there before it opens cannot help."""
    if duty.end is None:
        return duty.shift[1]
    opens, closes = problem.windows[duty.end]
    if duty.closed:
        return min(closes, duty.shift[1])
    return max(opens, min(closes, duty.shift[1] - problem.service_s[duty.end]))
