"""Fills in a vehicle's defaults, and turns what it has done into indices of stops."""

from typing import TYPE_CHECKING

import numpy as np

from tourline.model.request import Span, Vehicle
from tourline.model.vehicles import ResolvedVehicle, VehicleState

if TYPE_CHECKING:
    from tourline.model.problem import Problem


def bounds_of(span: Span | None) -> tuple[float, float]:
    return (0.0, np.inf) if span is None else (float(span[0]), float(span[1]))


def resolved_vehicle(problem: "Problem", vehicle: Vehicle) -> ResolvedVehicle:
    state = problem.vehicle_states.get(str(vehicle.id), VehicleState())
    visited = tuple(problem.index[stop] for stop in state.visited)
    pinned = tuple(problem.index[stop] for stop in state.pinned)
    promised = {problem.pairs[stop] for stop in visited + pinned if stop in problem.pairs}
    on_board = (promised | {problem.index[stop] for stop in state.on_board or ()}) - {*visited, *pinned}
    start, end, closed = problem.ends_of(vehicle)
    history = visited if start is None else (start, *visited)
    reports = (state.reported_s.get(problem.ids[stop]) for stop in history)
    held_until_s = {at: time for at, time in enumerate(reports) if time is not None} | state.reloaded_s
    missed = {problem.index[stop] for stop in state.missed}
    if visited and state.on_board is None:  # nothing says that it waited for these
        missed.update(np.flatnonzero(problem.figures("ready_s")).tolist())
    if problem.now_s is not None and not state.ended:
        held_until_s[len(history) - 1] = problem.now_s
    return ResolvedVehicle(
        id=str(vehicle.id),
        start=start,
        end=end,
        closed=closed,
        capacity=np.full(problem.load_kinds, np.inf if vehicle.capacity is None else vehicle.capacity, float),
        shift=bounds_of(vehicle.shift),
        skills=frozenset(vehicle.skills or ()),
        fixed_cost=vehicle.fixed_cost,
        visited=visited,
        pinned=pinned,
        on_board=frozenset(on_board),
        takes_new_goods=state.on_board is None,
        missed=frozenset(missed),
        spare_load=np.full(problem.load_kinds, state.spare_load or 0.0, float),
        held_until_s=held_until_s,
        ended=state.ended,
        profile=problem.profiles.index(problem.profile_of(vehicle)),
        terms=vehicle,
        reloads=problem.reloads_of(vehicle),
        left_s=state.left_s,
        paused=state.paused,
    )
