"""What one added stop does to a plan of 200 stops and 10 like vans."""

from statistics import fmean, median
from typing import Any

import numpy as np

import tourline
from benchmarks.common import table

DAYS, ADDITIONS = 4, 5


def _stop(rng: np.random.Generator, timed: bool) -> dict[str, Any]:
    x, y = rng.integers(20_000, size=2).tolist()
    opens = 3600 * int(rng.integers(6))
    times = {"window": [opens, opens + 10_800], "service_s": 300} if timed else {}
    return {"x": x, "y": y, "demand": int(rng.integers(1, 10))} | times


def one_day(seed: int) -> list[tuple[int, float, float]]:
    """Return, for each addition, the stops moved, and the cost and time beside a new job's."""
    rng, timed = np.random.default_rng(seed), seed % 2 == 1
    stops = [{"x": 10_000, "y": 10_000}, *(_stop(rng, timed) for _ in range(200))]
    vans = [{"capacity": int(0.11 * sum(stop.get("demand", 0) for stop in stops))}] * 10
    request = {"stops": stops, "vehicles": vans, "travel": {"speed_kmh": 30}, "options": {"seed": seed}}
    before, rows = tourline.solve(request), []
    for _ in range(ADDITIONS):
        changed = request | {"stops": [*stops, _stop(rng, timed)]}
        steady, free = tourline.solve(changed, start_from=before), tourline.solve(changed)
        if steady.unassigned:
            raise SystemExit(f"day {seed} has no room for the added stop")
        rows.append(
            (len(steady.moved), 100 * (steady.cost / free.cost - 1), steady.elapsed_s / free.elapsed_s)
        )
    return rows


def summary(days: list[list[tuple[int, float, float]]]) -> str:
    moved, dearer, times = zip(*(row for day in days for row in day), strict=True)
    rows = [
        ["Other stops moved", median(moved), max(moved)],
        [
            "Cost over a new job's",
            f"{median(dearer):.2f}% (mean {fmean(dearer):.2f}%)",
            f"{max(dearer):.2f}%",
        ],
        ["Time, as a share of a new job's", f"{median(times):.2f}", f"{max(times):.2f}"],
    ]
    return table([f"{len(moved)} additions", "Median", "Worst"], rows)
