"""Requests, and ways to follow a job, that the service's tests share."""

import json
import random

# Example 1 of Gritsuk, Plechystyy, Morozov, Loktikova and Shadura (2021). The method gives 21; 19 is optimal.
EXAMPLE_1 = [
    [None, 3, 1, 7, 7, 1],
    [3, None, 7, 7, 9, 9],
    [1, 10, None, 7, 9, 1],
    [8, 7, 9, None, 6, 6],
    [9, 7, 8, 1, None, 1],
    [1, 9, 1, 1, 6, None],
]
TWO_STOPS = {"matrix": [[0, 4], [7, 0]]}


def scattered(count, seed=0, **options):
    draw = random.Random(seed)
    stops = [{"x": draw.randrange(10_000), "y": draw.randrange(10_000)} for _ in range(count)]
    return {"stops": stops, "options": options}


def two_vans():
    """Each van has its own side of the map, so every stop has one right vehicle."""
    stops = [
        {"id": f"{side}{n}", "x": sign * (100 + n), "y": n}
        for side, sign in (("w", -1), ("e", 1))
        for n in range(4)
    ]
    depots = [{"id": "west", "x": -100, "y": -9}, {"id": "east", "x": 100, "y": -9}]
    return {
        "stops": depots + [stop | {"service_s": 60} for stop in stops],
        "vehicles": [{"id": "w", "start": "west"}, {"id": "e", "start": "east"}],
        "travel": {"speed_kmh": 3.6},
        "options": {"time_limit_s": 0.05},
    }


def long_search(seconds=60):
    """A request whose search is still improving when its time is up."""
    return scattered(8000, time_limit_s=seconds)


def solved(http, request, path="/v1/jobs", **arguments):
    response = http.post(path, params={"wait": 60}, json=request, **arguments)
    assert response.status_code == 200, response.text
    assert response.json()["status"] == "solved", response.text
    return response.json()


def changed(http, job, **change):
    return solved(http, change, f"/v1/jobs/{job['id']}/changes")


def order(job, route=0):
    return [visit["stop"] for visit in job["plan"]["routes"][route]["visits"]]


def events(response):
    """Yield (event, id, data) from a stream of server-sent events."""
    fields = {}
    for line in response.iter_lines():
        name, _, value = line.partition(": ")
        if line:
            fields[name] = value
            continue
        if "data" in fields:
            yield fields["event"], fields.get("id"), json.loads(fields["data"])
        fields = {}
