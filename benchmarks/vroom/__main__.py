"""Run with `python -m benchmarks.vroom [PART ...]`; all parts take about ten minutes on two cores.

Each solver has one core, and two instances are worked on at once.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from statistics import fmean
from typing import NamedTuple

from benchmarks.common import table
from benchmarks.fleets.instances import names_in
from benchmarks.vroom.requests import request_named
from benchmarks.vroom.solvers import HIGHEST_EFFORT, Result, by_tourline, by_vroom
from tourline.planner.fleet import warm_up

_SEEDS = {"50": 6, "200": 2, "1000": 1}  # for each kind of day
_MOST_S = 30.0  # for Tourline, however long VROOM takes
_LARGE_EFFORT = 1  # at 1,000 tasks, where VROOM's highest would take some half an hour


class Race(NamedTuple):
    vroom: Result
    whole: Result
    tenth: Result


def race(name: str, large_effort: int) -> Race:
    request = request_named(name)
    theirs = by_vroom(request, large_effort if "-1000-" in name else HIGHEST_EFFORT)
    return Race(theirs, *(by_tourline(request, min(_MOST_S, theirs.seconds / part)) for part in (1, 10)))


def _figures(pairs: list[tuple[Result, Result]]) -> list[str]:
    """Costs compare only where both plans serve as much."""
    better, worse = (sum(a.rank < b.rank for a, b in each) for each in (pairs, [p[::-1] for p in pairs]))
    savings = [1 - ours.cost / theirs.cost for ours, theirs in pairs if ours.rank[:2] == theirs.rank[:2]]
    return [
        f"{fmean(theirs.seconds for _, theirs in pairs):.2f} s",
        f"{fmean(ours.seconds for ours, _ in pairs):.2f} s",
        f"{better} / {len(pairs) - better - worse} / {worse}",
        f"{fmean(ours.priority - theirs.priority for ours, theirs in pairs):+.1f}",
        f"{fmean(theirs.unassigned - ours.unassigned for ours, theirs in pairs):+.1f}",
        f"{fmean(savings):.2%} on {len(savings)}" if savings else "none compare",
    ]


def _groups(part: str) -> dict[str, list[str]]:
    if part == "ortec":
        return {"ORTEC": [name for name in names_in("fleet") if "ORTEC" in name]}
    seeds = range(1, _SEEDS[part] + 1)
    return {f"{part}, {kind}": [f"{kind}-{part}-{seed}" for seed in seeds] for kind in ("roomy", "tight")}


def main() -> None:
    parts = [*_SEEDS, "ortec"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    parser.add_argument(
        "--large-effort",
        type=int,
        choices=range(HIGHEST_EFFORT + 1),
        default=_LARGE_EFFORT,
        help="VROOM's effort at 1,000 tasks",
    )
    given = parser.parse_args()
    chosen = given.parts or parts
    if unknown := set(chosen) - set(parts):
        parser.error(f"no part is called {min(unknown)}")
    groups = {label: names for part in chosen for label, names in _groups(part).items()}
    names = sorted((name for each in groups.values() for name in each), key=lambda name: "-1000-" not in name)
    warm_up()
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        races = dict(zip(names, pool.map(race, names, repeat(given.large_effort)), strict=True))
    groups["**All**"] = names
    header = ["VROOM", "Tourline", "Better / same / worse", "More priority", "More tasks", "Saving"]
    for title, field in ((f"VROOM's time, {_MOST_S:g} s at most", "whole"), ("A tenth of it", "tenth")):
        rows = [
            [label, *_figures([(getattr(races[name], field), races[name].vroom) for name in each])]
            for label, each in groups.items()
        ]
        print(table([title, *header], rows), end="\n\n")
    if "1000" in chosen:
        print(f"At 1,000 tasks VROOM ran at effort {given.large_effort}; elsewhere at {HIGHEST_EFFORT}.")


if __name__ == "__main__":
    main()
