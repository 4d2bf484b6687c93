"""Other solvers on a VRPLIB file, each on one thread. They return routes, which `checked_cost` judges."""

import math
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyvrp

from tourline.formats import read_file
from tourline.model.errors import BrokenPlan
from tourline.model.evaluation.evaluator import evaluate

Routes = list[list[int]]


def checked_cost(path: Path, routes: Routes) -> float:
    """Return what the evaluator says routes cost; inf if they break a rule or leave a stop out."""
    problem = read_file(path)
    used = [route for route in routes if route]
    orders = {resolved.id: [0, *route, 0] for resolved, route in zip(problem.fleet, used, strict=False)}
    try:
        return evaluate(problem, orders)[1]
    except BrokenPlan:
        return math.inf


def by_pyvrp(path: Path, seconds: float, seed: int) -> Routes:
    data = pyvrp.read(path, round_func="round")
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False).best
    return [
        [data.client(visit.idx).location for visit in route if visit.is_client()] for route in best.routes()
    ]


def by_vroom(path: Path, seconds: float, seed: int) -> Routes:
    import vroom

    data = pyvrp.read(path, round_func="round")
    fleet, problem = data.vehicle_type(0), vroom.Input()
    problem.set_durations_matrix("car", data.distance_matrix(0).astype(np.uint32))

    def window(place: pyvrp.Client | pyvrp.Depot) -> list[vroom.TimeWindow]:
        return [vroom.TimeWindow(place.tw_early, place.tw_late)] if data.has_time_windows() else []

    for at in range(_vehicles(data)):
        shift = next(iter(window(data.depot(0))), None)
        problem.add_vehicle(vroom.Vehicle(at, start=0, end=0, capacity=fleet.capacity, time_window=shift))
    for client in data.clients():
        terms = {"default_service": client.service_duration, "time_windows": window(client)}
        problem.add_job(vroom.Job(client.location, client.location, delivery=client.delivery, **terms))
    steps = problem.solve(exploration_level=5, nb_threads=1, timeout=timedelta(seconds=seconds)).routes
    jobs = steps[steps["type"] == "job"]
    return [route["location_index"].tolist() for _, route in jobs.groupby("vehicle_id")]


def by_or_tools(path: Path, seconds: float, seed: int) -> Routes:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    data = pyvrp.read(path, round_func="round")
    matrix, clients, vehicles = data.distance_matrix(0), data.clients(), _vehicles(data)
    manager = pywrapcp.RoutingIndexManager(len(matrix), vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix.tolist()))
    demands = model.RegisterUnaryTransitVector([0, *(client.delivery[0] for client in clients)])
    model.AddDimension(demands, 0, data.vehicle_type(0).capacity[0], True, "load")
    if data.has_time_windows():
        service, horizon = np.array([0, *(c.service_duration for c in clients)]), data.depot(0).tw_late
        spent = model.RegisterTransitMatrix((matrix + service[:, None]).tolist())
        model.AddDimension(spent, horizon, horizon, False, "time")
        for client in clients:
            begins = model.GetDimensionOrDie("time").CumulVar(manager.NodeToIndex(client.location))
            begins.SetRange(client.tw_early, client.tw_late)
    # Without leave to drop stops on the way, it finds no first plan where vehicles are scarce.
    for client in clients:
        model.AddDisjunction([manager.NodeToIndex(client.location)], 100 * int(matrix.max()))

    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    options.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = model.SolveWithParameters(options)
    routes: Routes = [[] for _ in range(vehicles if solution else 0)]
    for vehicle, route in enumerate(routes):
        index = model.Start(vehicle)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(manager.IndexToNode(index))
    return routes


def _vehicles(data: pyvrp.ProblemData) -> int:
    """Return the file's vehicles, or twice what the load needs if fewer: idle ones slow these solvers."""
    load = sum(client.delivery[0] for client in data.clients())
    enough = 2 * math.ceil(load / data.vehicle_type(0).capacity[0])
    return data.num_vehicles if data.has_time_windows() else min(data.num_vehicles, enough)
