"""A small day whose times can be worked out by hand: vans drive 10 m, or units, a second."""

from urllib.parse import quote


def day(**more):
    """`east` is at `a` at 100 s and at `b` at 260 s, and works 60 s at each. `west` serves `c`."""
    return {
        "stops": [
            {"id": "depot", "x": 0, "y": 0},
            {
                "id": "a",
                "x": 1000,
                "y": 0,
                "service_s": 60,
                "demand": 2,
                "window": [0, 200],
                "vehicle": "east",
            },
            {
                "id": "b",
                "x": 2000,
                "y": 0,
                "service_s": 60,
                "demand": 3,
                "window": [250, 900],
                "vehicle": "east",
            },
            {"id": "c", "x": -1000, "y": 0, "demand": 1, "vehicle": "west", "data": {"door": "west-secret"}},
        ],
        "vehicles": [{"id": "east", "capacity": 9}, {"id": "west", "capacity": 9}],
        "travel": {"speed_kmh": 36},
        "options": {"max_iterations": 20, "seed": 1},
    } | more


def link_path(job, vehicle):
    return f"/v1/jobs/{job['id']}/vehicles/{quote(vehicle, safe='')}/link"


def route_of(job, vehicle):
    return next(route for route in job["plan"]["routes"] if route["vehicle"] == vehicle)
