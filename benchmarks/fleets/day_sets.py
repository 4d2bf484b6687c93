"""The public instances with depots, skills, reloads, prizes and mixed fleets, for Tourline and for PyVRP."""

import functools
from typing import Any

import numpy as np
import vrplib

import tourline
from benchmarks.fleets.instances import FAILED, SCALES, row_of

DAY_FOLDERS = ("depots", "skills", "reloads", "prizes", "mixed-fleet")
_BARRED = 10**7
_PYVRP_ROUNDING = {10: "dimacs", 1000: "exact"}


def _gap(name: str, cost: float) -> float:
    row = row_of(name)[1]
    return min(FAILED, 100 * (cost / SCALES[row["rounding"]] / float(row["best"]) - 1))


@functools.cache
def request_of(name: str) -> dict[str, Any]:
    """Costs and times are whole numbers, scaled as the best known cost was rounded."""
    path, row = row_of(name)
    data, scale = vrplib.read_instance(path), SCALES[row["rounding"]]
    legs = (np.floor if row["rounding"].startswith("down") else np.rint)(scale * data["edge_weight"])
    count, depots, size = len(legs), len(data.get("depot", [0])), data["vehicles"]
    stops: list[dict[str, Any]] = [{} for _ in legs]
    vehicles: list[dict[str, Any]] = [{} for _ in range(size)]

    def give(records: list[dict[str, Any]], field: str, section: str, factor: int, first: int = 0) -> None:
        if section in data:
            shape = (len(records), 2) if field == "window" else len(records)
            for record, value in list(zip(records, np.broadcast_to(data[section], shape), strict=True))[
                first:
            ]:
                record[field] = (factor * value).tolist()

    give(stops, "window", "time_window", scale)
    give(stops, "demand", "demand", 1, depots)
    for field, section in (
        ("service_s", "service_time"),
        ("ready_s", "release_time"),
        ("skip_cost", "prize"),
    ):
        give(stops, field, section, scale, depots)
    give(vehicles, "capacity", "capacity", 1)
    give(vehicles, "max_duration_s", "vehicles_max_duration", scale)
    give(vehicles, "fixed_cost", "vehicles_fixed_cost", scale)
    for vehicle, depot in zip(vehicles, data.get("vehicles_depot", ()), strict=False):
        vehicle["start"] = int(depot) - 1
    for vehicle, rate in zip(vehicles, data.get("vehicles_unit_distance_cost", ()), strict=False):
        vehicle["rates"] = {"per_km": 1000 * float(rate)}
    for vehicle in vehicles if "vehicles_reload_depot" in data else ():
        vehicle["reload"] = {"at": [0]}
    if "vehicles_allowed_clients" in data:
        allowed = [frozenset(int(client) - 1 for client in each) for each in data["vehicles_allowed_clients"]]
        kinds = list(dict.fromkeys(allowed))
        for at in range(depots, count):
            stops[at]["skills"] = ["".join("01"[at in kind] for kind in kinds)]
        for vehicle, clients in zip(vehicles, allowed, strict=True):
            vehicle["skills"] = sorted({stops[at]["skills"][0] for at in clients if at >= depots})
    travel = {"matrices": {"default": {"distances": legs}}} if "rates" in vehicles[0] else {"matrix": legs}
    return {"stops": stops, "vehicles": vehicles} | travel


def tourline_gap(name: str, seconds: float, seed: int) -> float:
    plan = tourline.solve(request_of(name) | {"options": {"time_limit_s": seconds, "seed": seed}})
    return FAILED if any(out.reason != "skipped" for out in plan.unassigned) else _gap(name, plan.cost)


def pyvrp_gap(name: str, seconds: float, seed: int) -> float:
    """PyVRP reads the file itself, as these are in its own dialect."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    path, row = row_of(name)
    data = pyvrp.read(path, _PYVRP_ROUNDING[SCALES[row["rounding"]]])
    # Its reader bars a client by a length so great that the search never ends. A day's length bars it too.
    tables = [np.minimum(table, _BARRED) for table in data.distance_matrices()]
    data = data.replace(distance_matrices=tables, duration_matrices=tables)
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=seed, collect_stats=False)
    return _gap(name, result.cost()) if result.is_feasible() else FAILED
