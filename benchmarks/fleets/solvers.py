"""Tourline and its peers, each on one thread. Every one returns routes, for `Instance.gap` to judge.

Tourline's time runs from the request, so reading it and setting up count. A peer's runs from its search.
"""

from datetime import timedelta
from typing import Any

import numpy as np

import tourline
from benchmarks.fleets.instances import Instance, Routes


def routes_in(plan: tourline.Plan) -> Routes:
    return [[int(visit.stop) for visit in route.visits[1:-1]] for route in plan.routes]


def by_tourline(instance: Instance, seconds: float, seed: int) -> Routes:
    return routes_in(
        tourline.solve(instance.request() | {"options": {"time_limit_s": seconds, "seed": seed}})
    )


def _windows(instance: Instance) -> list[list[int]]:
    if instance.windows is None:
        return [[0, 2**31]] * len(instance.demands)
    return instance.windows.tolist()


def _singles(instance: Instance) -> list[int]:
    return [] if instance.pairs else list(range(1, len(instance.demands)))


def by_pyvrp(instance: Instance, seconds: float, seed: int) -> Routes:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    windows, service, loads = _windows(instance), instance.service.tolist(), instance.demands.tolist()
    matrix, pairs, timed = instance.full_matrix, list(instance.pairs.items()), instance.windows is not None

    def times(stop: int) -> list[int]:
        return windows[stop] if timed else []

    # PyVRP's penalties are made for loads of the same size as its costs, so its own reader scales both.
    scale = 1 if instance.matrix is None else instance.scale
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(x, y) for x, y in instance.places.tolist()],
        clients=[
            pyvrp.Client(at, [scale * loads[at]], [0], service[at], *times(at)) for at in _singles(instance)
        ],
        depots=[pyvrp.Depot(0, *times(0))],
        vehicle_types=[pyvrp.VehicleType(instance.vehicles, [scale * instance.capacity], 0, 0, 0, *times(0))],
        distance_matrices=[matrix],
        duration_matrices=[matrix if timed else np.zeros_like(matrix)],
        shipments=[
            pyvrp.Shipment(a, b, *windows[a], service[a], *windows[b], service[b], [scale * loads[a]])
            for a, b in pairs
        ],
    )
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [
        [
            each.idx + 1 if each.is_client() else pairs[each.idx][each.is_delivery()]
            for each in route
            if not each.is_depot()
        ]
        for route in best.routes()
    ]


def by_vroom(instance: Instance, seconds: float, seed: int) -> Routes:
    import vroom

    windows, service, loads = _windows(instance), instance.service.tolist(), instance.demands.tolist()
    problem = vroom.Input()
    problem.set_durations_matrix("car", instance.full_matrix.astype(np.uint32))

    def terms(stop: int) -> dict[str, Any]:
        times = [] if instance.windows is None else [vroom.TimeWindow(*windows[stop])]
        return {"default_service": service[stop], "time_windows": times}

    for at in range(instance.vehicles):
        shift = next(iter(terms(0)["time_windows"]), None)
        problem.add_vehicle(
            vroom.Vehicle(at, start=0, end=0, capacity=[instance.capacity], time_window=shift)
        )
    for stop in _singles(instance):
        problem.add_job(vroom.Job(stop, stop, delivery=[loads[stop]], **terms(stop)))
    for pair in instance.pairs.items():
        steps = (vroom.ShipmentStep(stop, stop, **terms(stop)) for stop in pair)
        problem.add_shipment(*steps, amount=vroom.Amount([loads[pair[0]]]))
    steps = problem.solve(exploration_level=5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    served = steps[steps["location_index"] != 0]
    return [route["location_index"].tolist() for _, route in served.groupby("vehicle_id")]


def by_or_tools(instance: Instance, seconds: float, seed: int) -> Routes:
    from ortools.constraint_solver import pywrapcp

    matrix, windows = instance.full_matrix, _windows(instance)
    manager = pywrapcp.RoutingIndexManager(len(matrix), instance.vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix.tolist()))
    demands = model.RegisterUnaryTransitVector(instance.demands.tolist())
    model.AddDimension(demands, 0, instance.capacity, True, "load")
    if instance.windows is not None:
        spent = model.RegisterTransitMatrix((matrix + instance.service[:, None]).tolist())
        model.AddDimension(spent, windows[0][1], windows[0][1], False, "time")
        for stop in range(1, len(matrix)):
            model.GetDimensionOrDie("time").CumulVar(manager.NodeToIndex(stop)).SetRange(*windows[stop])
    for pair in instance.pairs.items():
        model.AddPickupAndDelivery(*map(manager.NodeToIndex, pair))
    # Without leave to drop stops on the way, it finds no first plan where vehicles are scarce.
    for stop in _singles(instance):
        model.AddDisjunction([manager.NodeToIndex(stop)], 100 * int(matrix.max()))
    return or_tools_routes(manager, model, seconds)


def or_tools_routes(manager: Any, model: Any, seconds: float) -> Routes:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    options.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = model.SolveWithParameters(options)
    routes: Routes = [[] for _ in range(model.vehicles() if solution else 0)]
    for vehicle, route in enumerate(routes):
        index = model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(manager.IndexToNode(index))
    return routes


SOLVERS = {"Tourline": by_tourline, "PyVRP": by_pyvrp, "VROOM": by_vroom, "OR-Tools": by_or_tools}
