"""The local sequence kernel beside a plain compiled loop that takes the same steps."""

import re
import timeit
from functools import partial

import numba
import numpy as np

from benchmarks.common import table
from benchmarks.tours.instances import road_like_costs, uniform_costs
from tourline.solver.tsp.local_sequence import insert_stops, local_sequence
from tourline.solver.tsp.space import matrix_space

_VECTOR_ARITHMETIC = re.compile(r"\bv?(?:sub|cmp\w*)pd\b|\bf(?:sub|cm\w+)\S*\s.*\.2d|\bf(?:sub|cm\w+)\.2d")


@numba.njit
def plain_loop(costs: np.ndarray) -> np.ndarray:
    tour = np.empty(len(costs), np.int64)
    tour[0], tour[1] = 1, 0
    for stop in range(2, len(costs)):
        least, position, tail = np.inf, 0, tour[stop - 1]
        for index in range(stop):
            head = tour[index]
            detour = costs[tail, stop] + costs[stop, head] - costs[tail, head]
            if detour < least:
                least, position = detour, index
            tail = head
        for index in range(stop, position, -1):
            tour[index] = tour[index - 1]
        tour[position] = stop
    return tour


def report() -> None:
    rows = []
    for size in 1000, 5000:
        for kind, costs in ("road-like", road_like_costs(size)), ("uniform", uniform_costs(size)):
            space = matrix_space(costs)
            if not np.array_equal(plain_loop(costs), local_sequence(space).tour):
                raise SystemExit(f"the tours differ on {size} {kind} stops")
            calls = partial(plain_loop, costs), partial(local_sequence, space)
            times = np.array([timeit.repeat(call, number=1, repeat=100_000 // size) for call in calls])
            (plain_s, ours_s), best = np.median(times, axis=1), times.min(axis=1)
            ratios = f"{plain_s / ours_s:.1f}×", f"{best[0] / best[1]:.1f}×"
            rows.append([size, kind, f"{1e3 * plain_s:.2f} ms", f"{1e3 * ours_s:.2f} ms", *ratios])
    print(table(["Stops", "Costs", "Plain loop", "Kernel", "Speed-up", "On the best runs"], rows))
    # Code loaded from the cache cannot be inspected, so the kernel is compiled once more.
    ours = numba.jit(insert_stops.signatures, **insert_stops.targetoptions)(insert_stops.py_func)
    print(f"\nVector instructions: {_vectors(ours)} in the kernel, {_vectors(plain_loop)} in the loop.")


def _vectors(compiled: numba.core.dispatcher.Dispatcher) -> int:
    return len(_VECTOR_ARITHMETIC.findall(compiled.inspect_asm(compiled.signatures[0])))
