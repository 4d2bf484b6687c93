"""The method against nearest neighbour, which the paper found slower and never better."""

import functools
import timeit
from collections.abc import Callable

import numpy as np

from tourline.experiments.findings import Finding, Plot, Track
from tourline.experiments.matrices import KINDS, method_cost, nearest_neighbour_cost
from tourline.solver.tsp.greedy import nearest_neighbour
from tourline.solver.tsp.local_sequence import local_sequence
from tourline.solver.tsp.space import Space, matrix_space

_SIZES = (10, 20, 40, 100, 200)
_TIMED_SIZES = (100, 300, 1000, 3000)
_REPEATS = 9


def against_nearest_neighbour(seed: int, trials: int, track: Track) -> Finding:
    rng = np.random.default_rng(seed)
    ratios = {}
    for kind, stops in track([(kind, stops) for kind in KINDS for stops in _SIZES], "Tour quality"):
        matrices = (KINDS[kind](rng, stops) for _ in range(trials))
        ratios[kind, stops] = np.array(
            [method_cost(costs) / nearest_neighbour_cost(costs) for costs in matrices]
        )
    rows = [
        [
            kind,
            *(
                f"{ratios[kind, stops].mean():.2f} ({(ratios[kind, stops] > 1).mean():.0%})"
                for stops in _SIZES
            ),
        ]
        for kind in KINDS
    ]
    everything = np.concatenate(list(ratios.values()))
    lines = {kind: [ratios[kind, stops].mean() for stops in _SIZES] for kind in KINDS}
    return Finding(
        "quality",
        "The method's cost over nearest neighbour's: mean (share that it loses)",
        ["Matrix", *(f"{stops} stops" for stops in _SIZES)],
        rows,
        f"Nearest neighbour was better on {(everything > 1).sum():,} of {len(everything):,} matrices.",
        Plot("Method / nearest neighbour, mean", _SIZES, lines, (1.0, "equal cost"), log_x=True),
    )


def running_times(seed: int, track: Track) -> Finding:
    rng = np.random.default_rng(seed)
    rivals: dict[str, Callable[[Space], object]] = {
        "method": local_sequence,
        "nearest neighbour": nearest_neighbour,
    }
    lines: dict[str, list[float]] = {}
    for stops in track(_TIMED_SIZES, "Running time"):
        for kind in ("directed", "symmetric"):
            space = matrix_space(KINDS[kind](rng, stops))
            for name, build in rivals.items():
                seconds = min(timeit.repeat(functools.partial(build, space), number=1, repeat=_REPEATS))
                lines.setdefault(f"{kind}: {name}", []).append(1000 * seconds)
    directed, symmetric = (
        lines[f"{kind}: method"][-1] / lines[f"{kind}: nearest neighbour"][-1]
        for kind in ("directed", "symmetric")
    )
    return Finding(
        "time",
        f"Milliseconds to build a tour, best of {_REPEATS}",
        ["", *(f"{stops:,} stops" for stops in _TIMED_SIZES)],
        [[name, *(f"{ms:.3f}" for ms in times)] for name, times in lines.items()],
        f"At {_TIMED_SIZES[-1]:,} stops the method takes {directed:.1f} times as long as nearest neighbour "
        f"on directed costs, and {symmetric:.1f} times on symmetric ones.",
        Plot("Milliseconds", _TIMED_SIZES, lines, log_x=True, log_y=True),
    )
