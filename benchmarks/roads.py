"""Tourline beside OSRM's own trip service, on the same stops in Monaco and the same server.

Both orders are priced on one table. Both times run from the coordinates to a round trip with its geometry.
"""

import argparse
import os
import statistics
import time

import numpy as np

import tourline
from tests.support.osrm import ask, monaco_points, road_request, run_osrm
from tourline.travel.osrm import Endpoint, fetch_table


def trip(url, points):
    answer = ask(url, "trip", points, "&source=first&overview=full&geometries=geojson")
    order = np.argsort([waypoint["waypoint_index"] for waypoint in answer["waypoints"]])
    return [*order, order[0]]


def plan(points, **options):
    (route,) = tourline.solve(road_request(points, options=options)).routes
    return [int(visit.stop) for visit in route.visits]


def timed(work, *arguments, **options):
    began = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - began


def compare(url, points):
    """Return the table's time, then cost and time for the trip service, a short search and a default one."""
    table, table_s = timed(fetch_table, Endpoint(url), points, None, lambda: False)
    figures = [table_s]
    for order, seconds in (
        timed(trip, url, points),
        timed(plan, points, time_limit_s=0.02),
        timed(plan, points),
    ):
        if sorted(order[1:]) != list(range(len(points))):
            raise RuntimeError("a round trip missed a stop, so the costs cannot be compared")
        figures += [table.durations_s[order[:-1], order[1:]].sum(), seconds]
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stops", type=int, nargs="+", default=[10, 25, 50, 100, 250])
    parser.add_argument("--sets", type=int, default=5, help="sets of stops of each size")
    arguments = parser.parse_args()
    # The trip service's limit is raised so that it can compete; tables keep theirs and come in blocks.
    with run_osrm("--max-trip-size", str(max(arguments.stops))) as url:
        os.environ["TOURLINE_OSRM_URL"] = url
        for warm_up in (10, 60):
            plan(monaco_points(warm_up), time_limit_s=0.1)
        print(
            "| Stops | Trip: time | 0.02 s search: cost | time | Default search: cost | time | Table alone |"
        )
        print("|--:" * 7 + "|")
        for count in arguments.stops:
            runs = np.array([compare(url, monaco_points(count, seed)) for seed in range(arguments.sets)])
            table_s, trip_cost, trip_s, short_cost, short_s, full_cost, full_s = runs.T
            cells = [f"{count}", milliseconds(trip_s)]
            for cost, seconds in (short_cost, short_s), (full_cost, full_s):
                cells += [f"{np.mean(cost / trip_cost) - 1:+.1%}", milliseconds(seconds)]
            print(f"| {' | '.join(cells)} | {milliseconds(table_s)} |", flush=True)


def milliseconds(seconds):
    return f"{1000 * statistics.median(seconds):,.0f} ms"


if __name__ == "__main__":
    main()
