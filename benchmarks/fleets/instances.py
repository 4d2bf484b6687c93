"""The public instances in one form, from which every solver's input is made, and one judge for them all."""

import csv
import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import vrplib

from benchmarks.common import data_folder

FOLDERS = ("fleet", "capacity", "windows", "pairs")
FAILED = 50.0  # the gap, in percent, of a plan that leaves a stop out or breaks a rule
SCALES = {"nearest 1": 1, "down to 0.1": 10, "nearest 0.001": 1000}
_MOST_VEHICLES = 2000

Routes = list[list[int]]


@dataclass(frozen=True, eq=False)
class Instance:
    """Costs and times are whole numbers, scaled as the best known cost was rounded. Stop 0 is the depot."""

    name: str
    best: float
    scale: int
    places: np.ndarray
    matrix: np.ndarray | None  # None where legs are straight lines, rounded to the nearest unit
    demands: np.ndarray
    capacity: int
    vehicles: int
    windows: np.ndarray | None
    service: np.ndarray
    pairs: dict[int, int]

    def legs(self, origins: Any, targets: Any) -> np.ndarray:
        if self.matrix is not None:
            return self.matrix[origins, targets]
        return np.rint(np.linalg.norm(self.places[origins] - self.places[targets], axis=-1)).astype(np.int64)

    @functools.cached_property
    def full_matrix(self) -> np.ndarray:
        stops = np.arange(len(self.demands))
        return self.legs(stops[:, None], stops)

    def request(self) -> dict[str, Any]:
        stops: list[dict[str, Any]] = [{"demand": load} if load > 0 else {} for load in self.demands.tolist()]
        for at, stop in enumerate(stops):
            if self.matrix is None:
                stop["x"], stop["y"] = self.places[at].tolist()
            if self.windows is not None:
                stop["window"], stop["service_s"] = self.windows[at].tolist(), int(self.service[at])
            if at in self.pairs:
                stop["pickup_for"] = self.pairs[at]
        travel = {"travel": {"metric": "euc_2d"}} if self.matrix is None else {"matrix": self.matrix}
        return {"stops": stops, "vehicles": [{"capacity": self.capacity}] * self.vehicles} | travel

    def gap(self, routes: Routes) -> float:
        """Return how far routes are over the best known cost, in percent."""
        routes = [route for route in routes if route]
        if not self.is_valid(routes):
            return FAILED
        return min(FAILED, 100 * (sum(map(self._cost, routes)) / self.best - 1))

    def is_valid(self, routes: Routes) -> bool:
        served = sorted(stop for route in routes for stop in route)
        whole = served == list(range(1, len(self.demands))) and len(routes) <= self.vehicles
        return whole and sum(map(self._cost, routes)) < math.inf

    def _cost(self, route: list[int]) -> float:
        legs = self.legs([0, *route], [*route, 0]).tolist()
        loads = np.cumsum(self.demands[route])
        in_order = all(self.pairs[stop] in route[at:] for at, stop in enumerate(route) if stop in self.pairs)
        if loads.max() > self.capacity or not in_order:
            return math.inf
        if self.windows is not None:
            clock = self.windows[0, 0]
            for stop, drive in zip([*route, 0], legs, strict=True):
                if clock + drive > self.windows[stop, 1]:
                    return math.inf
                clock = max(clock + drive, self.windows[stop, 0]) + self.service[stop]
        return sum(legs)


def names_in(folder: str) -> list[str]:
    """Return the instances of `fleet`, or of one folder of `sets`, smallest first."""
    return [name for name in _rows() if name.startswith(f"{folder}/")]


def row_of(name: str) -> tuple[Path, dict[str, str]]:
    """Return an instance's file, and its row of best.csv."""
    return _rows()[name]


@functools.cache
def _rows() -> dict[str, tuple[Path, dict[str, str]]]:
    rows = {}
    for root, prefix in ((data_folder("fleet"), "fleet/"), (data_folder("sets"), "")):
        with (root / "best.csv").open(newline="") as file:
            for row in sorted(csv.DictReader(file), key=lambda row: int(row["stops"])):
                rows[prefix + Path(row["file"]).with_suffix("").as_posix()] = root / row["file"], row
    return rows


@functools.cache
def load(name: str) -> Instance:
    path, row = row_of(name)
    scale = SCALES[row.get("rounding", "nearest 1")]
    data = (
        _pairs_file(path) if path.suffix == ".txt" else vrplib.read_instance(path, compute_edge_weights=False)
    )
    demands = np.asarray(data["demand"])
    places = np.asarray(data.get("node_coord", np.zeros((len(demands), 2))), dtype=float)
    matrix = data.get("edge_weight")
    if matrix is None and (scale > 1 or "time_window" in data):
        lengths = scale * np.linalg.norm(places[:, None] - places, axis=-1)
        matrix = np.floor(lengths) if row["rounding"].startswith("down") else np.rint(lengths)
    service = np.broadcast_to(data.get("service_time", 0), len(demands)) * scale
    service[0] = 0
    # A file that sets no limit gets twice the vehicles that its load needs: idle ones slow some solvers.
    enough = min(_MOST_VEHICLES, 2 * math.ceil(demands.sum() / data["capacity"]))
    return Instance(
        name=name,
        best=scale * float(row["best"]),
        scale=scale,
        places=places,
        matrix=None if matrix is None else np.asarray(matrix, dtype=np.int64),
        demands=demands,
        capacity=int(data["capacity"]),
        vehicles=int(data.get("vehicles", enough)),
        windows=scale * np.asarray(data["time_window"]) if "time_window" in data else None,
        service=service,
        pairs=data.get("pairs", {}),
    )


def _pairs_file(path: Path) -> dict[str, Any]:
    """Read the form of Li and Lim: a row is id, x, y, load, earliest, latest, service, pickup, delivery."""
    vehicles, capacity = map(int, path.read_text().split()[:2])
    rows = np.loadtxt(path, skiprows=1, dtype=np.int64)
    return {
        "vehicles": vehicles,
        "capacity": capacity,
        "node_coord": rows[:, 1:3],
        "demand": rows[:, 3],
        "time_window": rows[:, 4:6],
        "service_time": rows[:, 6],
        "pairs": {int(row[0]): int(row[8]) for row in rows if row[8]},
    }


def windows_request(path: Path) -> dict[str, Any]:
    """Read a count, a matrix with service times inside, and a window for each stop."""
    words = [word for line in path.read_text().splitlines() for word in line.partition("#")[0].split()]
    count, numbers = int(words[0]), np.array(words[1:], dtype=float)
    matrix, windows = numbers[: count * count], numbers[count * count :].reshape(count, 2)
    return {"matrix": matrix.reshape(count, count), "stops": [{"window": w} for w in windows.tolist()]}
