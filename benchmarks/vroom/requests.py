"""Requests in VROOM's form: generated days in a city, and the ORTEC instances."""

import math
from typing import Any

import numpy as np

from benchmarks.fleets.instances import load

Json = dict[str, Any]
HOUR = 3600
_CITY_M, _DEPOTS = 24_000, 2
_TASKS_PER_VEHICLE = {"roomy": 12, "tight": 25}  # a tight day has more work than its vehicles can do
_KINDS: list[Json] = [
    {"type": "van", "capacity": [120, 40], "skills": [1], "costs": {"fixed": 3000, "per_km": 20}},
    {
        "type": "truck",
        "capacity": [220, 70],
        "skills": [1, 2],
        "speed_factor": 0.8,
        "costs": {"fixed": 5000, "per_hour": 4500, "per_km": 35},
    },
    {"type": "car", "capacity": [70, 25], "speed_factor": 1.25, "costs": {"fixed": 1500, "per_hour": 3000}},
]


def request_named(name: str) -> Json:
    """A name is that of an ORTEC instance, or is like "tight-200-1": the kind of day, its tasks, a seed."""
    if "ORTEC" in name:
        return _ortec(name)
    kind, tasks, seed = name.split("-")
    rng = np.random.default_rng([int(tasks), int(seed), _TASKS_PER_VEHICLE[kind]])
    return _generated(rng, int(tasks), math.ceil(int(tasks) / _TASKS_PER_VEHICLE[kind]))


def _generated(rng: np.random.Generator, tasks: int, vehicles: int) -> Json:
    places = _DEPOTS + tasks * 9 // 10  # so some tasks share a place, and its set-up
    where = rng.permutation(_DEPOTS + np.arange(tasks) % (places - _DEPOTS)).tolist()
    pairs = tasks // 10

    def terms() -> Json:
        priority = int(rng.choice([0, 1, 5, 20], p=[0.6, 0.2, 0.15, 0.05]))
        return {"priority": priority, "skills": [[], [1], [2]][rng.choice(3, p=[0.8, 0.15, 0.05])]}

    def amount() -> list[int]:
        return [int(rng.integers(1, 13)), int(rng.integers(4))]

    jobs = [
        _task(rng, at, where[at], _windows(rng))
        | terms()
        | {"pickup" if at % 5 == 0 else "delivery": amount()}
        for at in range(2 * pairs, tasks)
    ]
    shipments = []
    for at in range(0, 2 * pairs, 2):
        opens = int(rng.integers(8 * HOUR, 13 * HOUR))
        pickup = _task(rng, at, where[at], [[opens, opens + 2 * HOUR]])
        delivery = _task(rng, at + 1, where[at + 1], [[opens, opens + 4 * HOUR]])
        shipments.append({"pickup": pickup, "delivery": delivery, "amount": amount()} | terms())
    crew = [_vehicle(at) for at in range(vehicles)]
    return {"vehicles": crew, "jobs": jobs, "shipments": shipments, "matrices": {"car": _city(rng, places)}}


def _city(rng: np.random.Generator, places: int) -> Json:
    """Half the places lie in a few districts. Ways are longer than straight lines, and not symmetric."""
    points, centres = rng.uniform(0, _CITY_M, (places, 2)), rng.uniform(0.15, 0.85, (6, 2)) * _CITY_M
    points[::2] = centres[rng.integers(6, size=places)][::2] + rng.normal(0, 1200, (places, 2))[::2]
    metres = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(1.25, 1.35, (places, places))
    return {
        "distances": metres.astype(int).tolist(),
        "durations": (2.2 * metres**0.7 / 1.3).astype(int).tolist(),
    }


def _windows(rng: np.random.Generator) -> list[list[int]]:
    early, late, any_time = (int(rng.integers(a * HOUR, b * HOUR)) for a, b in ((8, 11), (13, 16), (8, 15)))
    several = [[early, early + HOUR], [late, late + HOUR]]
    return [[], [[any_time, any_time + 2 * HOUR]], several][rng.choice(3, p=[0.2, 0.45, 0.35])]


def _task(rng: np.random.Generator, number: int, place: int, windows: list[list[int]]) -> Json:
    setup, service = 60 * int(rng.integers(1, 6)), 60 * int(rng.integers(3, 13))
    task = {"id": number, "location_index": place, "setup": setup, "service": service}
    return task | {"setup_per_type": {"truck": 2 * setup}} | ({"time_windows": windows} if windows else {})


def _vehicle(number: int) -> Json:
    begins, depot = (7 + number // 3 % 3) * HOUR + HOUR // 2, number % _DEPOTS
    breaks = [{"id": 1, "service": 1800, "time_windows": [[begins + 3 * HOUR, begins + 5 * HOUR]]}]
    if number % 2:
        breaks.append({"id": 2, "service": 600, "time_windows": [[begins + 6 * HOUR, begins + 7 * HOUR]]})
    ends = {"start_index": depot} | ({} if number % 5 == 4 else {"end_index": depot})
    shift = {"time_window": [begins, begins + 8 * HOUR], "breaks": breaks}
    return {"id": number} | _KINDS[number % len(_KINDS)] | ends | shift


def _ortec(name: str) -> Json:
    instance = load(name)
    assert instance.windows is not None
    windows, service, loads = instance.windows.tolist(), instance.service.tolist(), instance.demands.tolist()
    van = {"start_index": 0, "end_index": 0, "capacity": [instance.capacity], "time_window": windows[0]}
    jobs = [
        {
            "id": at,
            "location_index": at,
            "service": service[at],
            "delivery": [loads[at]],
            "time_windows": [windows[at]],
        }
        for at in range(1, len(loads))
    ]
    vehicles = [{"id": at} | van for at in range(instance.vehicles)]
    return {
        "vehicles": vehicles,
        "jobs": jobs,
        "matrices": {"car": {"durations": instance.full_matrix.tolist()}},
    }
