"""Applies what happened on the road to a problem, giving its next revision."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from tourline.model import rules
from tourline.model.addresses import check_reports, correct, without_failures
from tourline.model.dispatch import AddedStop, Change
from tourline.model.errors import Fault, InvalidRequest, quoted
from tourline.model.faults import Faults
from tourline.model.intake import time_zero
from tourline.model.job import VehiclePosition
from tourline.model.limits import Limits
from tourline.model.matrices import with_rows, without_rows
from tourline.model.normalising import normalise_stop
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.model.request import Stop
from tourline.model.times import read_time
from tourline.model.vehicle_states import advance, check_arcs, keep_start, keep_timetables, load_up, unload


def apply_change(
    problem: Problem,
    change: Change,
    plan: Plan | None,
    limits: Limits,
    solved: bool = True,
    positions: Sequence[VehiclePosition] = (),
) -> Problem:
    """Return the next revision, or raise `InvalidRequest`.

    `plan` is the one that drivers follow, and `solved` says that the search of `problem` came to its end.
    """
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
    problem = keep_timetables(load_up(problem, plan, added), plan)
    if change.remove:
        problem = _remove(problem, [str(name) for name in change.remove])
    return problem


def _add(problem: Problem, added: Sequence[AddedStop], limits: Limits) -> Problem:
    if all(vehicle.ended for vehicle in problem.fleet):
        raise InvalidRequest("every route has reached its end; submit a new job for new stops", "/add")
    known, zero = len(problem.stops), time_zero(problem.request)
    taken = {*problem.ids, *(str(stop.id) for stop in added if stop.id is not None)}
    stops, spare_id, faults = [], known, Faults()
    for at, given in enumerate(added):
        while str(spare_id) in taken:
            spare_id += 1
        stops.append(Stop(**{name: getattr(given, name) for name in Stop.__struct_fields__}))
        normalise_stop(stops[-1], str(spare_id), zero, f"/add/{at}", faults)
        taken.add(str(stops[-1].id))
    faults.refuse()
    grown = replace(problem, request=with_rows(problem.request, stops, added, limits))
    try:
        rules.check(grown, limits)
        if (problem := keep_start(problem, grown)) is not grown:
            rules.check(problem, limits)
    except InvalidRequest as error:
        raise InvalidRequest.of(
            [Fault(_in_change(f.pointer, known), f.detail) for f in error.errors]
        ) from None
    return problem


def _in_change(pointer: str, known: int) -> str:
    """Turn a pointer into the grown request into one into the change."""
    steps = pointer.split("/")
    if steps[1:2] == ["stops"] and len(steps) > 2 and int(steps[2]) >= known:
        return "/".join(["/add", str(int(steps[2]) - known), *steps[3:]])
    return "/add"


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
            raise InvalidRequest(
                f"stop {quoted(name)} is a vehicle's start or end, or its depot, so it must stay", pointer
            )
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
    request = without_rows(problem.request, kept)
    if any(vehicle.stops for vehicle in problem.vehicles):
        request.vehicles = [
            msgspec.structs.replace(
                each, stops=each.stops and [name for name in each.stops if name not in removed]
            )
            for each in problem.vehicles
        ]
    roads = {profile: road.kept(kept) for profile, road in problem.roads.items()}
    places = {name: place for name, place in problem.places.items() if name not in removed}
    states = unload(problem, removed)
    return keep_start(
        problem, replace(problem, request=request, roads=roads, places=places, vehicle_states=states)
    )
