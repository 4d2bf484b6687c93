"""Applies what happened on the road to a problem, giving its next revision."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from tourline.model import rules
from tourline.model.addresses import check_reports, correct, without_failures
from tourline.model.errors import InvalidRequest, quoted
from tourline.model.intake import normalise_stop, time_zero
from tourline.model.limits import Limits
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.model.request import AddedStop, Change, Stop
from tourline.model.times import read_time
from tourline.model.vehicle_states import advance, check_arcs, keep_start, load_up, unload


def apply_change(problem: Problem, change: Change, plan: Plan | None, limits: Limits) -> Problem:
    """Return the next revision, or raise `InvalidRequest`. `plan` is the one that drivers follow."""
    now_s, reported_s = problem.now_s, None
    if change.now_s is not None:
        reported_s = read_time(change.now_s, time_zero(problem.request), "/now_s")
        # Reports may arrive out of order, and the clock never runs backwards.
        now_s = max(now_s or 0.0, reported_s)
    problem = replace(problem, revision=problem.revision + 1, now_s=now_s)
    known = len(problem.stops)
    if change.add:
        problem = _add(problem, change.add, limits)
    if change.correct:
        problem = correct(problem, change.correct)
    problem = without_failures(problem)
    check_reports(problem, change)
    added = range(known, len(problem.stops))
    # Before the report, for the vehicles that had left already; after it, for one that leaves with it.
    problem = advance(load_up(problem, None, added), change, plan, reported_s)
    problem = load_up(problem, plan, added)
    if change.remove:
        problem = _remove(problem, [str(name) for name in change.remove])
    return problem


def _add(problem: Problem, added: Sequence[AddedStop], limits: Limits) -> Problem:
    if all(vehicle.ended for vehicle in problem.fleet):
        raise InvalidRequest("every route has reached its end; submit a new job for new stops", "/add")
    known, zero = len(problem.stops), time_zero(problem.request)
    taken = {*problem.ids, *(str(stop.id) for stop in added if stop.id is not None)}
    stops, spare_id = list(problem.stops), known
    for at, given in enumerate(added):
        while str(spare_id) in taken:
            spare_id += 1
        stop = Stop(**{name: getattr(given, name) for name in Stop.__struct_fields__})
        normalise_stop(stop, str(spare_id), zero, f"/add/{at}")
        if problem.matrix is None and (given.inbound is not None or given.outbound is not None):
            raise InvalidRequest("inbound and outbound are for matrix jobs; give coordinates", f"/add/{at}")
        taken.add(str(stop.id))
        stops.append(stop)
    matrix = None
    if problem.matrix is not None:
        limits.check("matrix_stops", len(stops), "stops in a matrix", "/add")
        matrix = _grown(problem.matrix, [str(stop.id) for stop in stops], added)
    grown = replace(problem, request=msgspec.structs.replace(problem.request, stops=stops, matrix=matrix))
    try:
        rules.check(grown, limits)
        if (problem := keep_start(problem, grown)) is not grown:
            rules.check(problem, limits)
    except InvalidRequest as error:
        raise InvalidRequest(error.errors[0].detail, _in_change(error.errors[0].pointer, known)) from None
    return problem


def _in_change(pointer: str, known: int) -> str:
    """Turn a pointer into the grown request into one into the change."""
    steps = pointer.split("/")
    if steps[1:2] == ["stops"] and len(steps) > 2 and int(steps[2]) >= known:
        return "/".join(["/add", str(int(steps[2]) - known), *steps[3:]])
    return "/add"


def _grown(matrix: np.ndarray, ids: list[str], added: Sequence[AddedStop]) -> np.ndarray:
    """Return the matrix with a row and a column for each new stop. An arc not given does not exist."""
    index = {name: at for at, name in enumerate(ids)}
    grown = np.pad(matrix, (0, len(added)), constant_values=np.inf)
    for at, stop in enumerate(added):
        new = len(matrix) + at
        for side, cells, costs in (
            ("inbound", grown[:, new], stop.inbound),
            ("outbound", grown[new], stop.outbound),
        ):
            pointer = f"/add/{at}/{side}"
            if costs is None:
                raise InvalidRequest(f"a stop added to a matrix job needs {side}: costs by stop id", pointer)
            for name, cost in costs.items():
                if name not in index:
                    raise InvalidRequest(f"no stop has the id {quoted(name)}", pointer)
                if cost is not None:
                    cells[index[name]] = cost
    np.fill_diagonal(grown, 0.0)
    return grown


def _remove(problem: Problem, names: list[str]) -> Problem:
    visited = {name for state in problem.vehicle_states.values() for name in state.visited}
    partners = problem.pairs | {delivery: pickup for pickup, delivery in problem.pairs.items()}
    removed = set(names)
    for at, name in enumerate(names):
        stop, pointer = problem.index.get(name), f"/remove/{at}"
        if stop is None:
            raise InvalidRequest(f"no stop has the id {quoted(name)}", pointer)
        if name in visited:
            raise InvalidRequest(f"stop {quoted(name)} has been visited, so it cannot be removed", pointer)
        if stop in problem.depots:
            raise InvalidRequest(f"stop {quoted(name)} is a vehicle's start or end, so it must stay", pointer)
        if stop in partners and (other := problem.ids[partners[stop]]) not in removed:
            advice = "its goods are on board" if other in visited else "remove both"
            raise InvalidRequest(f"stop {quoted(name)} is paired with {quoted(other)}; {advice}", pointer)
    if len(removed) == len(problem.stops):
        raise InvalidRequest("a job needs at least one stop; delete the job instead", "/remove")
    rest = without_stops(problem, removed)
    for vehicle in rest.fleet:
        check_arcs(rest, vehicle, "/remove")
    return rest


def without_stops(problem: Problem, removed: set[str]) -> Problem:
    kept = np.array([at for at, name in enumerate(problem.ids) if name not in removed], dtype=np.int64)
    request = msgspec.structs.replace(
        problem.request,
        stops=[problem.stops[at] for at in kept],
        matrix=None if problem.matrix is None else problem.matrix[np.ix_(kept, kept)],
    )
    roads = {profile: road.kept(kept) for profile, road in problem.roads.items()}
    places = {name: place for name, place in problem.places.items() if name not in removed}
    states = unload(problem, removed)
    return keep_start(
        problem, replace(problem, request=request, roads=roads, places=places, vehicle_states=states)
    )
