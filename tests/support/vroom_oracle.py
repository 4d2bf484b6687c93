"""VROOM itself, through pyvroom."""

import copy
import json
import tempfile
from datetime import timedelta

import vroom

VroomRefusal = vroom._vroom.VroomInputException


def _answer(request, run):
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        json.dump(request, file)
        file.flush()
        solution = run(vroom.Input.from_json(file.name))
    # pyvroom leaves distances out of a request that it has read from a file.
    solution._distances = any("distances" in own for own in request.get("matrices", {}).values())
    return solution.to_dict()


def solved(request, effort=5, threads=1, time_limit_s=None):
    limit = None if time_limit_s is None else timedelta(seconds=time_limit_s)
    return _answer(request, lambda problem: problem.solve(effort, threads, limit))


def checked(request):
    """Return the answer of plan mode."""
    return _answer(request, lambda problem: problem.check())


def with_steps(request, answer):
    """Return the request with an answer's routes as its vehicles' steps."""
    request, routes = copy.deepcopy(request), {route["vehicle"]: route["steps"] for route in answer["routes"]}
    for vehicle in request["vehicles"]:
        if steps := routes.get(vehicle["id"]):
            vehicle["steps"] = [{key: step[key] for key in ("type", "id") if key in step} for step in steps]
            if "time_window" not in vehicle:  # or plan mode tries no departure long before the first window
                vehicle["steps"][0]["service_after"] = steps[0]["arrival"]
    return request


def rank(answer):
    """Return VROOM's order of objectives; less is better."""
    total = answer["summary"]
    costs = total["cost"], total["routes"], total["duration"], total.get("distance", 0)
    return -total["priority"], total["unassigned"], *costs
