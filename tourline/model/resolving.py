"""Fills in a vehicle's defaults, and turns what it has done into indices of stops."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tourline.model.request import Span, Vehicle
from tourline.model.vehicles import ResolvedVehicle, VehicleState

if TYPE_CHECKING:
    from tourline.model.problem import Problem

AT_REST = VehicleState()


def bounds_of(span: Span | None) -> tuple[float, float]:
    return (0.0, math.inf) if span is None else (float(span[0]), float(span[1]))


def resolved_vehicle(problem: "Problem", vehicle: Vehicle) -> ResolvedVehicle:
    name, index = str(vehicle.id), problem.index.__getitem__
    state, kinds = problem.state_of(name), problem.load_kinds
    visited, pinned = tuple(map(index, state.visited)), tuple(map(index, state.pinned))
    start, end, closed = problem.ends_of(vehicle)
    history = visited if start is None else (start, *visited)
    void = frozenset(at for at, call in state.calls.items() if call.void)
    missed = frozenset(map(index, state.missed))
    if state.is_loaded and state.on_board is None:  # nothing says that it waited for these
        missed = missed.union(np.flatnonzero(problem.figures("ready_s")).tolist())
    begins, ends = bounds_of(vehicle.shift)
    return ResolvedVehicle(
        id=name,
        start=start,
        end=None if state.retired else end,
        closed=closed and not state.retired,
        capacity=np.zeros(kinds) + (np.inf if vehicle.capacity is None else vehicle.capacity),
        shift=(max(begins, state.joined_s or 0.0), ends),
        skills=frozenset(vehicle.skills or ()),
        fixed_cost=vehicle.fixed_cost,
        visited=visited,
        pinned=pinned,
        on_board=frozenset() if state is AT_REST else _on_board(problem, state, history, pinned, void),
        takes_new_goods=state.on_board is None,
        missed=missed,
        spare_load=np.zeros(kinds) + state.spare_load if state.spare_load else np.zeros(kinds),
        held_until_s=_holds(problem, state, history, void),
        ended=state.ended,
        profile=problem.profiles.index(problem.profile_of(vehicle)),
        terms=vehicle,
        reloads=problem.reloads_of(vehicle) if vehicle.reload else (),
        left_s=state.left_s,
        paused=state.paused,
        calls=state.calls,
        void=void,
        dispatched=state.dispatched,
        retired=state.retired,
        standing_s=problem.latest_s or 0.0 if name in problem.day.standing else 0.0,
    )


def _on_board(
    problem: "Problem",
    state: VehicleState,
    history: tuple[int, ...],
    pinned: tuple[int, ...],
    void: frozenset[int],
) -> frozenset[int]:
    stops = {problem.index[stop] for stop in state.on_board or ()}
    if pairs := problem.pairs:
        calls = state.calls
        done = (stop for at, stop in enumerate(history) if not (at in calls and calls[at].in_vain))
        promised = (pairs[stop] for stop in (*done, *pinned) if stop in pairs)
        stops.update(stop for stop in promised if problem.ids[stop] not in problem.served_by)
    return frozenset(stops.difference(pinned, (stop for at, stop in enumerate(history) if at not in void)))


def _holds(
    problem: "Problem", state: VehicleState, history: tuple[int, ...], void: frozenset[int]
) -> dict[int, float]:
    holds, last = {}, len(history) - 1
    for at, stop in enumerate(history if state.reported_s else ()):
        if problem.ids[stop] in state.reported_s and at not in void:
            holds[at] = state.reported_s[problem.ids[stop]]
    holds |= state.held_s
    now_s = None if problem.now_s == state.overrides_now_s else problem.now_s
    for time in (now_s, state.delayed_s) if not state.ended else ():
        if time is not None:
            holds[last] = max(time, holds.get(last, 0.0))
    return holds
