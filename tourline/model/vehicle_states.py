"""Keeps each vehicle's history, pinned stops and goods on board."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from msgspec.structs import replace as revised

from tourline.model.dispatch import Change
from tourline.model.errors import InvalidRequest, quoted
from tourline.model.evaluation.loads import loads_so_far, overloaded
from tourline.model.plan import Plan, Visit
from tourline.model.problem import Problem
from tourline.model.vehicles import ResolvedVehicle, VehicleState, timing_of


def advance(problem: Problem, change: Change, plan: Plan | None, reported_s: float | None) -> Problem:
    """Record a change's `visited` and `next`. `reported_s` is its own `now_s`."""
    if not change.visited and change.next is None:
        if change.vehicle is not None:
            _resolved(problem, change)
        return problem
    resolved = _resolved(problem, change)
    state = problem.vehicle_states.get(resolved.id, VehicleState())
    owners = _owners(problem, resolved)
    visited, ended, reloaded = list(state.visited), state.ended, False
    pickups = {delivery: problem.ids[pickup] for pickup, delivery in problem.pairs.items()}

    reload_advice = "; if it has reloaded, report that depot too" if resolved.reloads else ""

    def admit(name: str, pointer: str, earlier: set[str]) -> None:
        stop = problem.index.get(name)
        if stop is None:
            raise InvalidRequest(f"no stop has the id {quoted(name)}", pointer)
        pickup = pickups.get(stop)
        if ended:
            fault = f"cannot follow: vehicle {quoted(resolved.id)} has reached its end"
        elif name in earlier:
            fault = "is already visited or pinned"
        elif stop in problem.depots:
            fault = "is a vehicle's start or end, or a depot, which keeps its place"
        elif (only := problem.stops[stop].vehicle) not in (None, resolved.id):
            fault = f"may be served only by vehicle {quoted(str(only))}"
        elif name in owners:
            fault = f"belongs to vehicle {quoted(owners[name])}, which has visited, pinned or loaded it"
        elif not resolved.skills.issuperset(problem.stops[stop].skills or ()):
            fault = f"needs a skill that vehicle {quoted(resolved.id)} lacks"
        elif pickup is not None and pickup not in earlier:
            fault = f"cannot come before its pickup {quoted(pickup)}"
        elif problem.left_behind(resolved, stop) and not reloaded:
            fault = f"has goods that are not on board vehicle {quoted(resolved.id)}{reload_advice}"
        else:
            earlier.add(name)
            return
        raise InvalidRequest(f"stop {quoted(name)} {fault}", pointer)

    roaming = resolved.closed and resolved.start is None and not problem.is_tour
    if roaming and not visited and _skips_its_start(problem, change, plan):
        visited = [problem.ids[0]]
    earlier = set(visited)
    for at, name in enumerate(map(str, change.visited)):
        stop = problem.index.get(name, -1)
        if stop == resolved.start and not visited:
            continue
        end = (
            problem.index[visited[0]]
            if resolved.closed and resolved.start is None and visited
            else resolved.end
        )
        trips_made = 1 + sum(problem.index[each] in resolved.reloads for each in visited)
        goes_on = stop != end or at + 1 < len(change.visited) or trips_made < len(_trips(plan, resolved))
        if stop in resolved.reloads and goes_on and not ended:
            visited.append(name)
            state, reloaded = revised(state, on_board=None, missed=(), spare_load=()), True
            continue
        if stop == end and not ended:
            _check_nothing_left(
                problem, resolved, plan, {*earlier, *map(str, change.remove)}, f"/visited/{at}"
            )
            ended = True
            continue
        admit(name, f"/visited/{at}", earlier)
        visited.append(name)

    pinned = [name for name in state.pinned if name not in earlier and not ended]
    if change.next is not None:
        pinned = [str(name) for name in change.next]
        for at, name in enumerate(pinned):
            admit(name, f"/next/{at}", earlier)
    state = revised(state, visited=tuple(visited), pinned=tuple(pinned), ended=ended)
    if roaming:
        state = revised(state, own_start=True)
    if state.on_board:
        done = set(visited)
        state = revised(state, on_board=tuple(name for name in state.on_board if name not in done))
    if change.visited and reported_s is not None and not ended:
        if reloaded and problem.index[visited[-1]] in resolved.reloads:
            position = len(visited) - (resolved.start is None)
            state = revised(state, reloaded_s=state.reloaded_s | {position: reported_s})
        else:
            state = revised(state, reported_s=state.reported_s | {str(change.visited[-1]): reported_s})
    problem = _with(problem, resolved.id, state)
    resolved, pointer = _resolved_by_id(problem, resolved.id), "/visited" if change.visited else "/next"
    check_arcs(problem, resolved, pointer)
    if problem.load_kinds and _is_too_much(problem, resolved, _bound_loads(problem, resolved)):
        raise InvalidRequest(
            f"these stops would overload vehicle {quoted(resolved.id)}{reload_advice}", pointer
        )
    return problem


def load_up(problem: Problem, plan: Plan | None, added: Sequence[int]) -> Problem:
    """Settle what each vehicle that has left took from its start.

    Until there is a plan to say so, all that is known is that it lacks the goods of the stops just added.
    """
    has_goods = problem.load_kinds or "ready_s" in problem.rules
    for vehicle, state in problem.vehicle_states.items() if has_goods else ():
        if not state.visited or state.ended or state.on_board is not None:
            continue
        resolved = _resolved_by_id(problem, vehicle)
        if plan is not None:
            state = revised(state, on_board=_goods_taken(problem, resolved, plan), missed=())
        else:
            new = sorted({*added} - {*resolved.head, *resolved.missed})
            missed = (problem.ids[stop] for stop in new if problem.loaded_at_start(stop))
            state = revised(state, missed=(*state.missed, *missed))
        problem = _with(problem, vehicle, state)
    return problem


def keep_timetables(problem: Problem, plan: Plan | None) -> Problem:
    """Take it that vehicles left and paused as planned, as far as they have come.

    One whose first report is early has left that much sooner.
    """
    states, fleet, now_s = dict(problem.vehicle_states), {v.id: v for v in problem.fleet}, problem.now_s
    for route in plan.routes if plan is not None and problem.is_working_day else ():
        if not (resolved := fleet[route.vehicle]).visited and not resolved.ended:
            continue
        timing, last = timing_of(route, resolved), len(resolved.history) - 1
        state, until_s = states[resolved.id], np.inf if resolved.ended else now_s or 0.0
        paused = [halt for halt in timing.halts if (halt.after, halt.start_s) < (last, until_s)]
        left_s, reported_s = state.left_s, state.reported_s.get(state.visited[-1] if state.visited else "")
        if left_s is None:
            planned_s = route.visits[min(last, len(route.visits) - 1)].departure_s or 0.0
            early_s = 0.0 if reported_s is None else max(0.0, planned_s - reported_s)
            left_s = max(0.0, timing.leaves_s - early_s)
            paused = [halt for halt in paused if not early_s or halt.start_s < planned_s - early_s]
        states[resolved.id] = revised(state, left_s=left_s, paused=tuple(paused))
    return replace(problem, vehicle_states=states) if states != problem.vehicle_states else problem


def keep_start(before: Problem, after: Problem) -> Problem:
    """Fix the start of a round trip under way, where a change of stops would move it.

    That is where a plain tour gains windows or loads, or a trip that began at the first stop loses them.
    """
    vehicle, resolved = before.vehicles[0], before.fleet[0]
    if not resolved.closed or (after.ends_of(vehicle)[0] is None) == (resolved.start is None):
        return after
    state = after.vehicle_states.get(resolved.id, VehicleState())
    decided = state.visited + state.pinned
    if not decided:
        return after
    start = decided[0] if resolved.start is None else before.ids[resolved.start]
    visited, pinned = (tuple(n for n in names if n != start) for names in (state.visited, state.pinned))
    request = revised(after.request, start=start)
    if vehicle.start is not None:
        request = revised(after.request, vehicles=[revised(vehicle, start=start)])
    return _with(replace(after, request=request), resolved.id, revised(state, visited=visited, pinned=pinned))


def check_arcs(problem: Problem, resolved: ResolvedVehicle, pointer: str) -> None:
    """Refuse a decided route that cannot be driven."""
    road = problem.roads.get(problem.profiles[resolved.profile])
    if not resolved.head[1:] and not resolved.ended:
        return
    costs = problem.costs_of(resolved.profile) if road is None else road.durations_s
    if costs is None:
        return
    route = resolved.head
    if resolved.ended and route:
        route += (route[0] if resolved.end is None else resolved.end,)
    for origin, target in pairwise(route):
        # A road table lacks the stops added since it was fetched.
        if max(origin, target) >= len(costs) or origin == target or np.isfinite(costs[origin, target]):
            continue
        if not (problem.request.options.closure and _connected(costs, origin, target)):
            leg = f"{quoted(problem.ids[origin])} to {quoted(problem.ids[target])}"
            raise InvalidRequest(f"there is no way from {leg}", pointer)


def unload(problem: Problem, removed: set[str]) -> dict[str, VehicleState]:
    """Return the vehicle states without removed stops. Their goods, once on board, ride along to the end."""
    vehicle_states = {}
    for vehicle, state in problem.vehicle_states.items():
        pinned, missed = (
            tuple(n for n in names if n not in removed) for names in (state.pinned, state.missed)
        )
        state = revised(state, pinned=pinned, missed=missed)
        if stranded := [problem.index[name] for name in state.on_board or () if name in removed]:
            spare = problem.demands[stranded].sum(axis=0) + (state.spare_load or 0.0)
            on_board = tuple(name for name in state.on_board or () if name not in removed)
            state = revised(state, on_board=on_board, spare_load=tuple(spare.tolist()))
        vehicle_states[vehicle] = state
    return vehicle_states


def _skips_its_start(problem: Problem, change: Change, plan: Plan | None) -> bool:
    """Whether a lone vehicle was planned from the first stop, which like any start it need not report."""
    if len(problem.fleet) > 1 or plan is None or not plan.routes or not change.visited:
        return False
    return plan.routes[0].visits[0].stop == problem.ids[0] != str(change.visited[0])


def _resolved(problem: Problem, change: Change) -> ResolvedVehicle:
    if change.vehicle is not None:
        return _resolved_by_id(problem, str(change.vehicle))
    if len(problem.fleet) > 1:
        raise InvalidRequest("this job has several vehicles; say whose stops these are", "/vehicle")
    return problem.fleet[0]


def _resolved_by_id(problem: Problem, vehicle: str) -> ResolvedVehicle:
    for resolved in problem.fleet:
        if resolved.id == vehicle:
            return resolved
    raise InvalidRequest(f"no vehicle has the id {quoted(vehicle)}", "/vehicle")


def _with(problem: Problem, vehicle: str, state: VehicleState) -> Problem:
    return replace(problem, vehicle_states=problem.vehicle_states | {vehicle: state})


def _owners(problem: Problem, but: ResolvedVehicle) -> dict[str, str]:
    """Return, by stop, the other vehicle that is bound to it."""
    others = (resolved for resolved in problem.fleet if resolved is not but)
    return {problem.ids[stop]: d.id for d in others for stop in (*d.visited, *d.pinned, *d.on_board)}


def _check_nothing_left(
    problem: Problem, resolved: ResolvedVehicle, plan: Plan | None, settled: set[str], pointer: str
) -> None:
    owed = {*resolved.on_board, *(to for at, to in problem.pairs.items() if problem.ids[at] in settled)}
    if problem.is_tour:  # where missing arcs may leave out even goods on board
        owed = set()
    if len(problem.fleet) == 1:
        excused = {out.stop for out in plan.unassigned} if plan else set()
        owed |= {at for at, name in enumerate(problem.ids) if name not in excused} - problem.depots
    for stop in sorted(owed):
        if problem.ids[stop] not in settled:
            name = quoted(problem.ids[stop])
            raise InvalidRequest(
                f"the route cannot end while stop {name} is left; visit or remove it", pointer
            )


def _connected(costs: np.ndarray, origin: int, target: int) -> bool:
    reached = frontier = np.arange(len(costs)) == origin
    while frontier.any() and not reached[target]:
        frontier = np.isfinite(costs[frontier]).any(axis=0) & ~reached
        reached = reached | frontier
    return bool(reached[target])


def _bound_loads(problem: Problem, resolved: ResolvedVehicle) -> np.ndarray:
    """Return the most of each kind that a vehicle carries for the stops that it is bound to."""
    return loads_so_far(problem, resolved).max(axis=0)


def _is_too_much(problem: Problem, resolved: ResolvedVehicle, load: np.ndarray) -> bool:
    """Routes that are given are driven as they stand, and their plans list the overload."""
    return overloaded(resolved, load) and "given" not in problem.rules


def _trips(plan: Plan | None, resolved: ResolvedVehicle) -> list[list[Visit]]:
    trips: list[list[Visit]] = [[]]
    routes = (route for route in (plan.routes if plan else ()) if route.vehicle == resolved.id)
    for visit in (visit for route in routes for visit in route.visits):
        if visit.reload:
            trips.append([])
        trips[-1].append(visit)
    return trips


def _goods_taken(problem: Problem, resolved: ResolvedVehicle, plan: Plan) -> tuple[str, ...]:
    """Return the stops whose goods a vehicle took from its depot: its planned trip's, as far as they fit."""
    missed = map(problem.index.get, problem.vehicle_states[resolved.id].missed)
    elsewhere = {*resolved.head, *missed, *map(problem.index.get, _owners(problem, resolved))}
    load, taken = _bound_loads(problem, resolved), []
    trips, made = _trips(plan, resolved), len(resolved.reloads_in(resolved.history))
    for name in (visit.stop for trip in trips[made : made + 1] for visit in trip):
        stop = problem.index.get(name)
        if stop is None or stop in elsewhere or not problem.loaded_at_start(stop):
            continue
        if not _is_too_much(problem, resolved, load + problem.demands[stop]):
            load = load + problem.demands[stop]
            taken.append(name)
            elsewhere.add(stop)
    return (*taken, *(problem.ids[stop] for stop in resolved.pinned if problem.loaded_at_start(stop)))
